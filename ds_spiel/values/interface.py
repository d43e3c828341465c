"""The value function: what a depth-limited lookahead knows of the game beyond its leaves."""

import abc
from collections.abc import Callable, Sequence
from typing import TypeAlias

from ds_spiel.arrays import Array
from ds_spiel.public.interface import PublicGame, PublicState

# Maps both players' ranges [2, batch, width] to their counterfactual values, of the same shape
# and in the game's units. Ranges may have any sum, zero included. Past a state's private states,
# ranges hold zeros and values are ignored, but must be finite.
Evaluator: TypeAlias = Callable[[Array], Array]


class ValueFunction(abc.ABC):
    """Estimates the values that solving a public state with given ranges would yield."""

    def for_game(self, game: PublicGame) -> "ValueFunction":
        """Returns the function to use in a game. The agent calls this once, before all else."""
        return self

    @abc.abstractmethod
    def covers(self, state: PublicState) -> bool:
        """Tells whether a lookahead that is past its depth limit may stop at this state."""

    @abc.abstractmethod
    def bind(self, states: Sequence[PublicState]) -> Evaluator:
        """Prepares a batch of states, which will be evaluated once an iteration."""

    def bind_for_omitted(self, states: Sequence[PublicState]) -> Evaluator | None:
        """Returns a cheaper evaluator for the iterations that no average counts, if it has one."""
        return None
