"""Situations from the leaves of an agent that has no networks yet, with noise for their error."""

from collections.abc import Hashable, Sequence
from typing import TypeVar

import numpy as np

from ds_spiel.agent.settings import Settings
from ds_spiel.agent.strategy import ResolvingStrategy
from ds_spiel.kernels.arrays import Array
from ds_spiel.learning.own_play import no_leaves_in
from ds_spiel.public.interface import Observation, Path, PublicGame, PublicState
from ds_spiel.search.value_function import Evaluator, ValueFunction, checked
from ds_spiel.values.situations import Situation, Situations, Stage

_Item = TypeVar("_Item")
_MOST_BARREN_GAMES = 200
_EXPLORATION = 0.25  # how much of each move is uniform, so that rare lines are seen too


class LeafSampler(ValueFunction):
    """Stands in for an agent's value function, and keeps what it is asked.

    It adds a fresh error to each game's answers, as a network would, so that games differ.
    """

    def __init__(
        self,
        game: PublicGame,
        situations: Situations,
        agent: Settings,
        noise: float,
        generator: np.random.Generator,
    ) -> None:
        """`noise` is in stakes."""
        self._game, self._situations, self._noise = game, situations, noise
        self._generator = generator
        self._inner, self._agent = agent.value_function, agent.with_leaves(self)
        self._asked: list[tuple[Sequence[PublicState], Array]] = []

    def sample(self, stage: Stage, count: int, per_game: int, group_size: int) -> list[Situation]:
        """Plays games until it has so many situations. A group shares the outcome of chance."""
        found: list[Situation] = []
        barren = 0
        while len(found) < count:
            self._asked.clear()
            self._play(stage.round)
            picked = self._pick(stage, min(per_game, count - len(found)), group_size)
            found += picked
            barren = 0 if picked else barren + 1
            if barren == _MOST_BARREN_GAMES:
                raise no_leaves_in(stage)
        return found

    def covers(self, state: PublicState) -> bool:
        return self._inner.covers(state)

    def bind(self, states: Sequence[PublicState]) -> Evaluator:
        inner = checked(self._inner, states)
        stakes = np.array([[self._situations.stake(state)] for state in states])
        seed = self._generator.integers(2**63)

        def evaluate(ranges: Array) -> Array:
            self._asked.append((states, ranges.copy()))
            errors = np.random.default_rng(seed).normal(0, self._noise, ranges.shape)
            return np.asarray(inner(ranges) + errors * stakes * ranges[::-1].sum(-1, keepdims=True))

        return evaluate

    def _play(self, round_index: int) -> None:
        """Follows one line, re-solving at each decision, until the round's network is of no use."""
        strategy, state = ResolvingStrategy(self._game, self._agent), self._game.root()
        path: Path = ()
        while not state.is_terminal() and (state.round < round_index or not round_index):
            actor, actions = state.current_player(), None
            if actor >= 0:
                considered, probabilities = strategy.decision(actor, path)
                odds = probabilities.mean(axis=1) + _EXPLORATION / len(considered)
                actions = [int(self._generator.choice(considered, p=odds / odds.sum()))]
            edge = (
                self._any_of(state.edges(actions)) if actions else state.any_edge(self._generator)
            )
            state, path = edge.child, (*path, edge.observation)

    def _pick(self, stage: Stage, count: int, group_size: int) -> list[Situation]:
        picked: list[Situation] = []
        outcomes: dict[Hashable, Observation] = {}
        for _ in range(10 * count if self._asked else 0):
            states, batch = self._any_of(self._asked)
            leaf = self._any_of(range(len(states)))
            state = states[leaf]
            ranges = [batch[player, leaf, : state.sizes[player]] for player in (0, 1)]
            too_late = stage.round and state.round > stage.round
            if state.is_chance_node() and not stage.auxiliary and not too_late:
                group = self._situations.group_of(state), len(picked) // group_size
                if group_size == 1 or group not in outcomes:
                    outcomes[group] = state.any_edge(self._generator).observation
                edge = state.edge(outcomes[group])
                state = edge.child
                ranges = [edge.carry(player, ranges[player]) for player in (0, 1)]
            # A player's values count for something only where the opponent's range is not empty.
            if self._situations.stage_of(state) == stage and any(map(np.any, ranges)):
                picked.append(self._situations.capture(state, ranges))
            if len(picked) == count:
                break
        return picked

    def _any_of(self, items: Sequence[_Item]) -> _Item:
        return items[int(self._generator.integers(len(items)))]
