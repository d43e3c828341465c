"""How wide and how deep a lookahead is."""

import abc
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from ds_spiel.arrays import Array
from ds_spiel.public.interface import PublicState
from ds_spiel.values.interface import ValueFunction

# To the end of the game, to the end of the round, or so many actions.
DepthLimit: TypeAlias = Literal["game", "round"] | int


class Menu(abc.ABC):
    """Picks the actions of a sparse lookahead."""

    @abc.abstractmethod
    def actions(self, state: PublicState, depth: int) -> Sequence[int]:
        """Returns legal actions, in order, for a decision `depth` actions below the root."""


class Merge(NamedTuple):
    """A coarser form of a public state, in which both players' private states share buckets."""

    state: PublicState
    # [private] of steps.MEMBER: each one's bucket, and the weight of its reach and value there.
    members: Array


class Abstraction(abc.ABC):
    """Makes later rounds of a lookahead cheaper. The agent's own next move never uses it."""

    @abc.abstractmethod
    def merge(self, state: PublicState) -> Merge | None:
        """Returns the coarser form of a decision that follows chance, or None to keep it."""


@dataclass(frozen=True, kw_only=True)
class Horizon:
    """A menu, a depth limit, and the value function that takes over there."""

    menu: Menu | None = None  # None considers every action
    depth_limit: DepthLimit = "game"
    value_function: ValueFunction | None = None
    abstraction: Abstraction | None = None

    def actions(self, state: PublicState, depth: int) -> Sequence[int]:
        """Returns the actions to consider at a decision `depth` actions below the root."""
        return state.legal_actions() if self.menu is None else self.menu.actions(state, depth)

    def stops_at(self, state: PublicState, root: PublicState, depth: int) -> bool:
        """Tells whether a state that is not terminal is a leaf."""
        if self.depth_limit == "game":
            return False
        assert self.value_function is not None
        beyond = (
            state.round > root.round if self.depth_limit == "round" else depth >= self.depth_limit
        )
        return beyond and self.value_function.covers(state)
