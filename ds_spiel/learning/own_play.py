"""Situations that the agent's searches ask about, as it plays itself."""

import functools
import itertools
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ds_spiel.agent.settings import Settings
from ds_spiel.agent.strategy import ResolvingStrategy
from ds_spiel.errors import ConfigError
from ds_spiel.kernels.arrays import Array, normalized
from ds_spiel.public.interface import Edge, Observation, Path, PublicGame, PublicState
from ds_spiel.search.solver import LeafHistory
from ds_spiel.system.validation import Share, check_types
from ds_spiel.values.situations import Situation, Situations, Stage

_MOST_BARREN_GAMES = 200
_KEPT_SEARCHES = 40  # of the first round, which every game repeats
_KEPT_ITERATIONS = 256  # of each search


@dataclass(frozen=True, kw_only=True)
class Exploration:
    """How far self-play strays from the agent's own lines. Each field is a probability."""

    random_action: Share = 0.15  # that a move is any on the menu
    odd_action: Share = 0.03  # that it is any legal one, such as a bet of an odd size
    random_leaf: Share = 0.25  # that a leaf is picked with no regard to how often it is reached
    random_iteration: Share = 0.3  # that an iteration is, with none to its weight in the average
    mean_ranges: Share = 0.2  # that a leaf has its mean ranges, as it would if it were played
    played: Share = 0.0  # that a game is plain play, and gives its real ranges in place of leaves

    def __post_init__(self) -> None:
        check_types(self)


class _Asked(NamedTuple):
    """What one search sent to a leaf."""

    state: PublicState
    history: LeafHistory
    mean: Array  # [2, width]
    reach: float  # the root of the chance of getting there, which evens out rare and common lines


class OwnPlay:
    """One agent's games. What it draws follows from the generator alone, whatever is cached."""

    def __init__(
        self, game: PublicGame, situations: Situations, agent: Settings, exploration: Exploration
    ) -> None:
        self._strategy, self._situations = ResolvingStrategy(game, agent), situations
        self._exploration = exploration
        self._kept = functools.lru_cache(_KEPT_SEARCHES)(self._search)

    def sample(
        self,
        stage: Stage,
        count: int,
        per_search: int,
        group_size: int,
        generator: np.random.Generator,
    ) -> list[Situation]:
        """Plays until it has so many situations. A group shares the outcome of chance."""
        found: list[Situation] = []
        barren, played = 0, self._exploration.played
        while len(found) < count:
            if played and generator.random() < played:
                drawn = self._played(stage, generator)
            else:
                drawn = self._leaves(stage, per_search, group_size, generator)
            new = list(itertools.islice(drawn, count - len(found)))
            found, barren = found + new, 0 if new else barren + 1
            if barren == _MOST_BARREN_GAMES:
                raise no_leaves_in(stage)
        return found

    def _leaves(
        self, stage: Stage, per_search: int, group_size: int, generator: np.random.Generator
    ) -> Iterator[Situation]:
        """Follows one game, and yields situations from each search that stops at the stage."""
        for state, path in self._play(generator):
            if stage.round and state.round >= stage.round:
                return
            if state.is_chance_node():
                continue
            search = self._search if state.round else self._kept
            asked = search(state.current_player(), path)
            asked = [leaf for leaf in asked if self._leads_to(leaf.state, stage)]
            outcomes: dict[Hashable, Observation] = {}
            for index in range(per_search if asked else 0):
                leaf, ranges = self._pick(asked, generator)
                if leaf.is_chance_node() and not stage.auxiliary:
                    group = self._situations.group_of(leaf), index // group_size
                    if group not in outcomes:
                        outcomes[group] = leaf.likely_edge(generator).observation
                    edge = leaf.edge(outcomes[group])
                    leaf, ranges = edge.child, [edge.carry(p, ranges[p]) for p in (0, 1)]
                if any(map(np.any, ranges)):
                    yield self._situations.capture(leaf, ranges)

    def _played(self, stage: Stage, generator: np.random.Generator) -> Iterator[Situation]:
        """Deals a real game, with no exploration, and yields where it meets the stage."""
        strategy, seen = self._strategy, 0
        history = strategy.game.game.new_initial_state()
        while not history.is_terminal():
            if history.is_chance_node():
                moves = dict(history.chance_outcomes())
            else:
                whole = strategy.game.locate(history)[0]
                for path in (whole[:length] for length in range(seen, len(whole) + 1)):
                    if self._situations.stage_of(state := strategy.state_at(path)) == stage:
                        ranges = [strategy.record(player, path).own_range for player in (0, 1)]
                        yield self._situations.capture(state, ranges)
                        if stage.round:  # only a game of one round meets its stage again
                            return
                seen = len(whole) + 1
                moves = strategy.action_probabilities(history, history.current_player())
            history.apply_action([*moves][_choose(np.array([*moves.values()]), 0, generator)])

    def _play(self, generator: np.random.Generator) -> Iterator[tuple[PublicState, Path]]:
        state = self._strategy.game.root()
        path: Path = ()
        while not state.is_terminal():
            yield state, path
            if state.is_chance_node():
                edge = state.likely_edge(generator)
            else:
                edge = self._act(state, path, generator)
            state, path = edge.child, (*path, edge.observation)

    def _leads_to(self, leaf: PublicState, stage: Stage) -> bool:
        own = self._situations.stage_of(leaf)
        return own == stage or (own is not None and own.auxiliary and own.round == stage.round)

    def _search(self, player: int, path: Path) -> list[_Asked]:
        solver, asked = self._strategy.search_at(player, path), []
        for index, state in enumerate(solver.lookahead.leaves):
            weights, ranges = solver.leaf_history(index)
            mean, step = (
                np.einsum("i,piw->pw", weights, ranges),
                -(-len(weights) // _KEPT_ITERATIONS),
            )
            thinned = LeafHistory(normalized(weights[::step]), ranges[:, ::step].copy())
            asked.append(_Asked(state, thinned, mean, float(np.sqrt(mean.sum(axis=1).prod()))))
        return asked

    def _pick(
        self, asked: list[_Asked], generator: np.random.Generator
    ) -> tuple[PublicState, list[Array]]:
        odds = self._exploration
        state, (weights, by_iteration), ranges, _ = asked[
            _choose(np.array([leaf.reach for leaf in asked]), odds.random_leaf, generator)
        ]
        if generator.random() >= odds.mean_ranges:
            ranges = by_iteration[:, _choose(weights, odds.random_iteration, generator)]
        return state, [ranges[player, :size] for player, size in enumerate(state.sizes)]

    def _act(self, state: PublicState, path: Path, generator: np.random.Generator) -> Edge:
        actor = state.current_player()
        if generator.random() < self._exploration.odd_action:
            legal = state.legal_actions()  # thousands of bet sizes, of which the low ones matter
            action = legal[int((len(legal) + 1) ** generator.random()) - 1]
        else:
            actions, probabilities = self._strategy.decision(actor, path)
            shares = (probabilities * self._strategy.record(actor, path).own_range).sum(axis=1)
            action = actions[_choose(shares, self._exploration.random_action, generator)]
        edges = state.edges([action])
        return edges[int(generator.integers(len(edges)))]


def _choose(weights: Array, at_random: float, generator: np.random.Generator) -> int:
    odds = (1 - at_random) * normalized(weights) + at_random / len(weights)
    return int(generator.choice(len(odds), p=odds / odds.sum()))


def no_leaves_in(stage: Stage) -> ConfigError:
    """Returns the error for an agent that never asks about a stage."""
    return ConfigError(
        f"the agent's lookaheads have no leaves in {stage}; set AgentConfig.depth_limit, or set "
        "resolve_share to 0"
    )
