"""The paper's deep counterfactual value network."""

import contextlib
import itertools
from collections.abc import Iterator

import torch
from torch import Tensor, nn

from ds_spiel.arrays import Array
from ds_spiel.errors import ConfigError
from ds_spiel.values.encoding import Inputs
from ds_spiel.values.weights import Architecture

_WORTH_THREADS = 50_000_000  # multiplications in one batch


class ValueNetwork(nn.Module):
    """Buckets both ranges, applies a feedforward network, and makes its values sum to zero."""

    def __init__(self, architecture: Architecture, features: int, buckets: int) -> None:
        super().__init__()
        self.buckets = buckets
        widths = [2 * buckets + features, *[architecture.width] * architecture.depth]
        hidden = [(nn.Linear(*pair), nn.PReLU()) for pair in itertools.pairwise(widths)]
        self.layers = nn.Sequential(*itertools.chain(*hidden), nn.Linear(widths[-1], 2 * buckets))
        self.size = sum(parameter.numel() for parameter in self.parameters())

    def forward(self, inputs: Inputs[Tensor], ranges: Tensor) -> Tensor:
        """Maps ranges [batch, 2, slots], each summing to one, to values in stakes, shaped alike."""
        bucketed = ranges.new_zeros(len(ranges), 2, self.buckets).scatter_add(
            2, inputs.buckets, ranges
        )
        outputs = self.layers(torch.cat([bucketed.flatten(1), inputs.features], dim=1))
        values = zero_sum(outputs.unflatten(1, (2, self.buckets)), bucketed)
        return values.gather(2, inputs.buckets) * inputs.live


def zero_sum(values: Tensor, ranges: Tensor) -> Tensor:
    """Takes half the sum of both players' expected values from each value. [batch, 2, any]."""
    return values - (values * ranges).sum(dim=(1, 2), keepdim=True) / 2


def huber_sum(values: Tensor, targets: Tensor, live: Tensor) -> Tensor:
    """Returns the Huber loss (δ = 1), summed over live slots."""
    return (nn.functional.huber_loss(values, targets, reduction="none") * live).sum()


def choose_device(name: str) -> torch.device:
    """Returns the named device if it works. `auto` prefers an accelerator."""
    if name == "auto":
        name = (
            "cuda"
            if torch.cuda.is_available()
            else "mps"
            if torch.backends.mps.is_available()
            else "cpu"
        )
    try:
        return torch.zeros(1, device=name).device
    except (AssertionError, ImportError, RuntimeError):
        raise ConfigError(
            f"torch has no device {name!r} on this machine; use 'cpu' or 'auto'"
        ) from None


@contextlib.contextmanager
def threads_for(multiplications: int) -> Iterator[None]:
    """Keeps small work on one thread. On a busy machine, more would be far slower."""
    threads = torch.get_num_threads()
    torch.set_num_threads(threads if multiplications > _WORTH_THREADS else 1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


def on_device(inputs: Inputs[Array], device: torch.device) -> Inputs[Tensor]:
    """Moves encoded states to a device."""
    return Inputs(*(torch.as_tensor(array, device=device) for array in inputs))


def estimate(network: nn.Module, inputs: Inputs[Tensor], ranges: Tensor) -> Tensor:
    """Maps ranges [batch, 2, width] of any sum to values in stakes, both by private state."""
    by_slot = ranges.gather(2, inputs.private_states) * inputs.live
    totals = by_slot.sum(dim=2, keepdim=True)
    # An empty range still needs values, and a uniform one is the neutral stand-in.
    weights = torch.where(totals > 0, by_slot, inputs.live)
    values = network(inputs, weights / weights.sum(dim=2, keepdim=True)) * totals.flip(1)
    return torch.zeros_like(ranges).scatter_add(2, inputs.private_states, values)
