import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ds_spiel.public.matrix import matrix_table
from ds_spiel.public.payoff import Payoff


@given(rows=st.integers(1, 40), columns=st.integers(1, 40), batch=st.integers(1, 10))
def test_the_kernel_multiplies_as_numpy_does(rows, columns, batch):
    generator = np.random.default_rng([rows, columns, batch])
    matrix = generator.normal(size=(rows, columns))
    first, second = generator.random((batch, rows)), generator.random((batch, columns))
    payoff = Payoff(matrix_table(matrix), (3.0, 0.0))
    np.testing.assert_allclose(payoff.values(0, second), 3 * second @ matrix.T, atol=1e-4)
    np.testing.assert_allclose(payoff.values(1, first), -3 * first @ matrix, atol=1e-4)
