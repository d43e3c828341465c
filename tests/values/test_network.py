import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from ds_spiel import ConfigError, registry
from ds_spiel.values import network
from ds_spiel.values.encoding import Inputs
from ds_spiel.values.training_config import TrainingConfig
from ds_spiel.values.weights import Architecture
from tests import helpers

TINY = Architecture(depth=2, width=8)


def random_inputs(generator, batch=3, slots=6, buckets=4):
    shape = batch, 2, slots
    live = np.ones(shape, np.float32)
    live[..., -1] = 0
    features = generator.normal(size=(batch, 2)).astype(np.float32)
    return Inputs(
        features,
        np.tile(np.arange(slots), (batch, 2, 1)),
        generator.integers(buckets, size=shape),
        live,
    )


def test_the_default_is_the_papers_network():
    module = network.ValueNetwork(Architecture(), features=1, buckets=1000)
    linear = [layer for layer in module.layers if isinstance(layer, torch.nn.Linear)]
    assert [layer.in_features for layer in linear] == [2001] + [500] * 7
    assert linear[-1].out_features == 2000
    assert sum(isinstance(layer, torch.nn.PReLU) for layer in module.layers) == 7
    assert [TrainingConfig().learning_rate_in(epoch) for epoch in (0, 199, 200)] == [
        1e-3,
        1e-3,
        1e-4,
    ]


def test_a_known_error_gives_the_loss_computed_by_hand():
    errors, live = torch.tensor([0.5, -3.0, 0.0, 99.0]), torch.tensor([1.0, 1, 1, 0])
    assert network.huber_sum(errors + 7, torch.full((4,), 7.0), live) == 0.125 + 2.5


@given(seed=st.integers(0, 2**32), scale=st.floats(1e-6, 1e3), sparsity=st.floats(0, 1))
def test_values_sum_to_zero_for_any_input(seed, scale, sparsity):
    generator = np.random.default_rng(seed)
    inputs = network.on_device(random_inputs(generator), torch.device("cpu"))
    torch.manual_seed(seed)
    weights = scale * generator.random((3, 2, 6)) * (generator.random((3, 2, 6)) > sparsity)
    ranges = torch.tensor(weights, dtype=torch.float32) * inputs.live
    values = network.estimate(network.ValueNetwork(TINY, 2, 4), inputs, ranges)
    assert values.isfinite().all()
    assert (values * ranges).sum(dim=(1, 2)).abs().max() <= 1e-5 * scale**2


def test_the_zero_sum_layer_passes_gradients():
    values, ranges = torch.rand(2, 1, 2, 3, dtype=torch.float64, requires_grad=True)
    assert torch.autograd.gradcheck(network.zero_sum, (values, ranges))


def test_values_scale_with_the_opponents_range_alone():
    inputs = network.on_device(random_inputs(np.random.default_rng(0)), torch.device("cpu"))
    module, ranges = network.ValueNetwork(TINY, 2, 4), torch.rand(3, 2, 6)
    plain = network.estimate(module, inputs, ranges)
    scaled = network.estimate(module, inputs, ranges * torch.tensor([[2.0], [5.0]]))
    torch.testing.assert_close(scaled, plain * torch.tensor([[5.0], [2.0]]))


def test_everything_stays_on_the_chosen_device():
    # Torch refuses to mix meta tensors with others, as it does a GPU's.
    device = network.choose_device("meta")
    situations, encoding = registry.learning(helpers.public_game("leduc_poker"))
    inputs = network.on_device(encoding.encode_all(situations.states), device)
    module = network.ValueNetwork(TINY, encoding.features, encoding.buckets).to(device)
    values = network.estimate(module, inputs, torch.ones(30, 2, 16, device=device))
    network.huber_sum(values[..., :5], inputs.live, inputs.live).backward()
    assert {values.device, *(parameter.grad.device for parameter in module.parameters())} == {
        device
    }


def test_auto_prefers_an_accelerator(monkeypatch):
    asked = []
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch, "zeros", lambda *_, device: asked.append(device) or torch.ones(1))
    network.choose_device("auto")
    assert asked == ["cuda"]


@pytest.mark.parametrize("name", ["cuda:99", "abacus"])
def test_a_missing_device_is_named(name):
    with pytest.raises(ConfigError, match=f"{name}.*use 'cpu'"):
        network.choose_device(name)
