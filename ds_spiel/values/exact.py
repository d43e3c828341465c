"""Exact leaves: solve the rest of the game. With them, the search is CFR-D proper."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ds_spiel.kernels.arrays import Array, normalized
from ds_spiel.public.interface import PublicState
from ds_spiel.search.horizon import Horizon, Menu
from ds_spiel.search.lookahead import Lookahead
from ds_spiel.search.solver import Solver
from ds_spiel.search.value_function import Evaluator, ValueFunction
from ds_spiel.search.variants import VARIANTS
from ds_spiel.system.validation import Count, check_types


@dataclass(frozen=True, kw_only=True)
class ExactValues(ValueFunction):
    """Solves each leaf to the end of the game, and returns best-response values.

    Those are right even for private states of zero reach, which CFR-D needs in order to converge.
    """

    iterations: Count = 100  # of DCFR, for each evaluation
    menu: Menu | None = None  # None considers every action

    label = "exact"

    def __post_init__(self) -> None:
        check_types(self)

    def covers(self, state: PublicState) -> bool:
        return not state.is_chance_node()

    def bind(self, states: Sequence[PublicState]) -> Evaluator:
        lookahead = Lookahead(states, Horizon(menu=self.menu))
        sizes = np.array([state.sizes for state in states]).T  # [2, batch]
        size = sizes.max()
        live = np.arange(size) < sizes[..., None]

        def evaluate(ranges: Array) -> Array:
            # A player whose range is empty still needs an opponent who plays sensibly.
            solver = Solver(lookahead, normalized(ranges[..., :size]) * live, VARIANTS["dcfr"])
            solver.run(self.iterations)
            opponent_totals = ranges[::-1].sum(axis=-1, keepdims=True)
            values = np.zeros_like(ranges)  # a caller's padding need not be this CPU's
            values[..., :size] = solver.evaluate(best_response=True)[..., :size] * opponent_totals
            return values

        return evaluate
