"""The value function: what a depth-limited lookahead knows of the game beyond its leaves."""

import abc
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, ClassVar, TypeAlias

import numpy as np

from ds_spiel.errors import ConfigError
from ds_spiel.kernels.arrays import Array, padded
from ds_spiel.public.interface import PublicGame, PublicState
from ds_spiel.search.leaf_jobs import LeafJobs

if TYPE_CHECKING:
    import torch

# Maps both players' ranges [2, batch, width] to their counterfactual values, of the same shape
# and in the game's units. Ranges may have any sum, zero included. Past a state's private states,
# ranges hold zeros and values are ignored, but must be finite.
Evaluator: TypeAlias = Callable[[Array], Array]
TensorEvaluator: TypeAlias = Callable[["torch.Tensor"], "torch.Tensor"]  # likewise, on a device


class ValueFunction(abc.ABC):
    """Estimates the values that solving a public state with given ranges would yield."""

    label: ClassVar[str] = "plugin's"  # in reports, where it is a game's baseline

    def description(self) -> str:
        """Names the function in results."""
        return type(self).__name__ if self.label == ValueFunction.label else self.label

    def for_game(self, game: PublicGame) -> "ValueFunction":
        """Returns the function to use in a game. The agent calls this once, before all else."""
        return self

    @abc.abstractmethod
    def covers(self, state: PublicState) -> bool:
        """Tells whether a lookahead that is past its depth limit may stop at this state."""

    @abc.abstractmethod
    def bind(self, states: Sequence[PublicState]) -> Evaluator:
        """Prepares a batch of states, which will be evaluated once an iteration."""

    def bind_on(
        self, states: Sequence[PublicState], device: "torch.device"
    ) -> TensorEvaluator | None:
        """As `bind`, on tensors that never leave a device. With None, the host values them."""
        return None

    def device_work(self, states: Sequence[PublicState]) -> int:
        """Returns how many states a network values in each evaluation, which a GPU could do."""
        return 0

    def for_omitted(self, states: Sequence[PublicState]) -> "ValueFunction | None":
        """Returns a cheaper function for the iterations that no average counts, if it has one."""
        return None

    def of_second_round(self) -> set[str]:
        """Returns the stored names of its parts for that round, if they alone serve there."""
        return set()


def checked(function: ValueFunction, states: Sequence[PublicState]) -> Evaluator:
    """Binds a function. Answers that are no values then raise."""
    bound, name = function.bind(states), type(function).__name__
    if isinstance(bound, LeafJobs):
        return bound
    if not callable(bound):
        raise ConfigError(f"{name}.bind returned {bound!r:.40}, not a function of the ranges")

    def evaluate_and_check(ranges: Array) -> Array:
        values = np.asarray(given := bound(ranges))
        if values.shape != ranges.shape or values.dtype.kind not in "fiu":
            what = f"the shape {values.shape}" if values.ndim else f"{given!r:.40}"
            raise ConfigError(
                f"the value function {name} returned {what}, not numbers of the ranges' shape "
                f"{ranges.shape}: both players, each leaf, and its private states"
            )
        if not np.isfinite(values).all():
            raise ConfigError(
                f"the value function {name} returned NaN or infinity; a range may be all zeros"
            )
        return values

    return evaluate_and_check


def values_at(
    function: ValueFunction, state: PublicState, ranges: Array | Sequence[Array]
) -> Array:
    """Returns the values [2, private] of one state, given each player's range [private]."""
    batch = np.zeros((2, 1, padded(max(state.sizes))), np.float32)
    for player, size in enumerate(state.sizes):
        batch[player, 0, :size] = ranges[player][:size]
    return checked(function, [state])(batch)[:, 0, : max(state.sizes)]
