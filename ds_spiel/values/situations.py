"""Situations: public states with both ranges, on which value networks are trained."""

import abc
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyspiel

from ds_spiel.errors import ConfigError
from ds_spiel.kernels.arrays import Array, normalized
from ds_spiel.public.interface import Edge, PublicGame, PublicState
from ds_spiel.search.horizon import DepthLimit, Menu
from ds_spiel.search.leaf_jobs import LeafJobs
from ds_spiel.search.solver import Solver

Key: TypeAlias = tuple[int, ...]  # names a public state in a shard; equally long within a round


class Stage(NamedTuple):
    """Where one network serves: at a round's start, or at the chance node just before it."""

    round: int
    auxiliary: bool = False

    def __str__(self) -> str:
        return f"round {self.round}" + " (auxiliary)" * self.auxiliary


class Situation(NamedTuple):
    """A public state, and both players' ranges [private] on the state that `restore` gives."""

    key: Key
    ranges: tuple[Array, Array]


class Reduction(NamedTuple):
    """A state without the private states that neither range holds. Its solution is the same."""

    state: PublicState
    kept: Array  # [private]: each one's index in the whole state, for both players
    copy_strategy: Callable[[Solver, Solver], None]  # from its solver to the whole state's


class Situations(abc.ABC):
    """Which of a game's states networks value, and how to draw and store them."""

    @property
    @abc.abstractmethod
    def rounds(self) -> Sequence[int]:
        """The rounds that have a network each, in order."""

    @abc.abstractmethod
    def round_of(self, state: PublicState) -> int | None:
        """Returns the round whose network values the state, or None if none does."""

    @abc.abstractmethod
    def stake(self, state: PublicState) -> float:
        """Returns the unit of the state's values, in the game's own units."""

    @abc.abstractmethod
    def draw(self, round_index: int, generator: np.random.Generator) -> Situation:
        """Returns a random situation."""

    @abc.abstractmethod
    def capture(self, state: PublicState, ranges: Sequence[Array]) -> Situation:
        """Returns the situation at a state that a lookahead reached."""

    @abc.abstractmethod
    def restore(self, key: Key) -> PublicState:
        """Returns the state that a key names."""

    def label_tree(self, round_index: int) -> tuple[Menu | None, DepthLimit]:
        """Returns the menu and depth of the solves that label a round's situations."""
        return None, "game"

    def stage_of(self, state: PublicState) -> Stage | None:
        """Returns the stage whose network may value the state, or None if there is none."""
        round_index = self.round_of(state)
        return None if round_index is None else Stage(round_index)

    def group_of(self, state: PublicState) -> Hashable:
        """Returns a key shared by states that are cheap to value together.

        Chance nodes of one group must have the same outcomes, with the same sources and weights.
        """
        return state

    def draw_group(
        self, stage: Stage, count: int, generator: np.random.Generator
    ) -> list[Situation]:
        """Returns random situations, which the game may take from one group."""
        if stage.auxiliary:
            raise ConfigError("this game has no auxiliary networks")
        return [self.draw(stage.round, generator) for _ in range(count)]

    def classes(self, state: PublicState) -> Sequence[Array]:
        """Returns each player's [private]: a number shared by those that people name together."""
        return [np.arange(size) for size in state.sizes]

    def reduced(self, state: PublicState, ranges: Array) -> Reduction | None:
        """Returns a state that is quicker to solve for narrow ranges [2, private], if any."""
        return None

    def seats_in(self, other: pyspiel.Game) -> tuple[int, int] | None:
        """Returns the players' seats in another game whose networks fit this one, or else None."""
        return None

    def as_in(self, other: pyspiel.Game) -> Callable[[PublicState], PublicState]:
        """Returns what turns a state into the one that such a game's networks should see."""
        return lambda state: state

    def limits(self, states: Sequence[PublicState]) -> LeafJobs | None:
        """Returns jobs that move a network's values into what the rules allow, if it has any."""
        return None

    def limits_on(self, states: Sequence[PublicState], device: Any) -> Callable[..., Any] | None:
        """As `limits`, on a torch device: a map from ranges and values to values."""
        return None


class SmallGameSituations(Situations):
    """Lists every decision, all of which one network values, with ranges from random play."""

    def __init__(self, game: PublicGame) -> None:
        self.game = game
        self.states: list[PublicState] = []
        self.lines: dict[PublicState, tuple[Edge, ...]] = {}  # the edges from the root
        pending: list[tuple[PublicState, tuple[Edge, ...]]] = [(game.root(), ())]
        for state, line in pending:
            if state.current_player() >= 0 and self.round_of(state) is not None:
                self.states.append(state)
                self.lines[state] = line
            if not state.is_terminal():
                pending += ((edge.child, (*line, edge)) for edge in state.edges())
        self.indices = {state: index for index, state in enumerate(self.states)}

    @property
    def rounds(self) -> Sequence[int]:
        return (0,)

    def round_of(self, state: PublicState) -> int | None:
        return 0 if state.current_player() >= 0 else None

    def stake(self, state: PublicState) -> float:
        return float(self.game.game.max_utility() - self.game.game.min_utility()) / 2

    def draw(self, round_index: int, generator: np.random.Generator) -> Situation:
        state = self.states[generator.integers(len(self.states))]
        return self.capture(state, self.draw_ranges(state, generator))

    def draw_ranges(self, state: PublicState, generator: np.random.Generator) -> list[Array]:
        """Returns the ranges with which a random pair of strategies comes to the state."""
        above = self.game.root()
        ranges = [np.ones(size) for size in above.sizes]
        for edge in self.lines[state]:
            above, ranges = edge.child, randomly_carried(above, edge, ranges, generator)
        return ranges

    def capture(self, state: PublicState, ranges: Sequence[Array]) -> Situation:
        return Situation((self.indices[state],), (ranges[0], ranges[1]))

    def restore(self, key: Key) -> PublicState:
        return self.states[key[0]]


def randomly_carried(
    state: PublicState, edge: Edge, ranges: Sequence[Array], generator: np.random.Generator
) -> list[Array]:
    """Returns both ranges after an edge, under a strategy from nearly uniform to nearly pure."""
    actor, below = state.current_player(), [edge.carry(p, ranges[p]) for p in (0, 1)]
    if actor >= 0:
        actions, sharpness = state.legal_actions(), generator.uniform(0, 4)
        weights = generator.exponential(size=(len(actions), state.sizes[actor])) ** sharpness
        legal = state.legal_mask(actions)
        strategy = normalized((weights if legal is None else weights * legal).T).T
        below[actor] = edge.carry_action(actor, actions, strategy, ranges[actor])
    return below


def recursive_range(strengths: Array, generator: np.random.Generator) -> Array:
    """The paper's R(S, 1): splits the probability at random between the weaker and stronger half.

    Equal strengths are ordered at random.
    """
    order = np.lexsort((generator.random(len(strengths)), strengths))
    result, parts = np.zeros(len(order)), [(0, len(order), 1.0)]
    while parts:
        start, end, probability = parts.pop()
        if end - start == 1:
            result[order[start]] = probability
        else:
            middle, weaker = start + (end - start) // 2, probability * generator.random()
            parts += (start, middle, weaker), (middle, end, probability - weaker)
    return result
