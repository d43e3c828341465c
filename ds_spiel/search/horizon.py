"""How wide and how deep a lookahead is."""

import abc
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, TypeAlias

from ds_spiel.kernels.arrays import Array
from ds_spiel.public.interface import Edge, PublicState
from ds_spiel.public.payoff import Payoff
from ds_spiel.search.value_function import ValueFunction
from ds_spiel.system.validation import Count

# To the end of the game, to the end of the round, or so many actions.
DepthLimit: TypeAlias = Literal["game", "round"] | Count


class Menu(abc.ABC):
    """Picks the actions of a sparse lookahead."""

    ignores_chance: ClassVar[bool] = False  # whether states of one `pattern` get the same actions

    @abc.abstractmethod
    def actions(self, state: PublicState, depth: int) -> Sequence[int]:
        """Returns legal actions, in order, for a decision `depth` actions below the root."""


class Merge(abc.ABC):
    """All outcomes of a chance node as one coarser state, which both players enter alike."""

    state: PublicState
    # [slots, 1 + outcomes] uint16: a private state, then its entry in `state` after each outcome.
    # The outcomes must come to a multiple of four.
    members: Array
    weight: float  # of one outcome
    size_in_bytes: int  # that it keeps alive

    @property
    @abc.abstractmethod
    def payoff(self) -> Payoff | None:
        """The part of the result that is paid at the chance node itself."""

    @abc.abstractmethod
    def values_after(self, edge: Edge, values: Array, opponent_range: Array) -> Array:
        """Turns a player's values at `state` into those after a real outcome.

        The range [private] is the other player's, after that outcome.
        """


class Abstraction(abc.ABC):
    """Makes later rounds of a lookahead cheaper. The agent's own next move never uses it."""

    @abc.abstractmethod
    def merge(self, state: PublicState) -> Merge | None:
        """Returns the coarser form of what follows a chance node, or None to keep it."""

    def suits(self, root: PublicState) -> bool:
        """Tells whether a lookahead from this state should use it at all."""
        return True


@dataclass(frozen=True, kw_only=True)
class Horizon:
    """A menu, a depth limit, and the value function that takes over there."""

    menu: Menu | None = None  # None considers every action
    depth_limit: DepthLimit = "game"
    value_function: ValueFunction | None = None
    abstraction: Abstraction | None = None

    def from_roots(self, roots: Sequence[PublicState]) -> "Horizon":
        """Returns this horizon, less an abstraction that does not suit these roots."""
        suits = self.abstraction is None or all(map(self.abstraction.suits, roots))
        return self if suits else replace(self, abstraction=None)

    def actions(self, state: PublicState, depth: int) -> Sequence[int]:
        """Returns the actions to consider at a decision `depth` actions below the root."""
        return state.legal_actions() if self.menu is None else self.menu.actions(state, depth)

    def stops_at(self, state: PublicState, root_round: int, depth: int) -> bool:
        """Tells whether a state that is not terminal is a leaf."""
        if self.depth_limit == "game":
            return False
        assert self.value_function is not None
        beyond = (
            state.round > root_round if self.depth_limit == "round" else depth >= self.depth_limit
        )
        return beyond and self.value_function.covers(state)

    def merge(self, chance: PublicState, root_round: int) -> Merge | None:
        """Returns what stands for all outcomes of a chance node, or None to follow each."""
        # A value function cannot read merged states, so there must be no leaf below.
        coarse = chance.round > root_round and self.depth_limit == "game"
        return self.abstraction.merge(chance) if self.abstraction and coarse else None

    @property
    def ignores_chance(self) -> bool:
        """Tells whether states of one `pattern` get the same tree. Leaves could differ."""
        return self.depth_limit == "game" and (self.menu is None or self.menu.ignores_chance)
