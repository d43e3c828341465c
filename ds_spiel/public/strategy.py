"""A strategy that is known for every private state, which is what evaluation needs of a player."""

import abc
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pyspiel

from ds_spiel.kernels.arrays import Array, normalized
from ds_spiel.public import openspiel
from ds_spiel.public.interface import Path, PublicGame, PublicState


class Decision(NamedTuple):
    """A strategy at one public state."""

    actions: Sequence[int]  # OpenSpiel's ids, in order; all others have probability zero
    probabilities: Array  # [actions, private]


class Strategy(abc.ABC):
    """A fixed way to play both seats of a game."""

    def __init__(self, game: PublicGame) -> None:
        self.game = game

    @abc.abstractmethod
    def decision(self, player: int, path: Path) -> Decision:
        """Returns the strategy of every private state at one of the player's public decisions."""

    def state_at(self, path: Path) -> PublicState:
        """Returns the public state at the end of a path."""
        return self.game.state_at(path)

    def action_probabilities(self, state: pyspiel.State, player: int) -> dict[int, float]:
        """Returns the player's strategy at an OpenSpiel state, over the actions it considered."""
        path, private = self.game.locate(openspiel.decision_of(self.game.game, state, player))
        actions, probabilities = self.decision(player, path)
        legal = self.state_at(path).legal_mask(actions)
        rows = range(len(actions)) if legal is None else np.flatnonzero(legal[:, private]).tolist()
        return {actions[row]: float(probabilities[row, private]) for row in rows}


class UniformStrategy(Strategy):
    """Takes each legal action equally often."""

    def decision(self, player: int, path: Path) -> Decision:
        state = self.state_at(path)
        actions = state.legal_actions()
        if (legal := state.legal_mask(actions)) is not None:
            return Decision(actions, normalized(legal.T).T)
        return Decision(
            actions, np.broadcast_to(1 / len(actions), (len(actions), state.sizes[player]))
        )


class RuleStrategy(Strategy):
    """Takes the action that a rule picks from public knowledge alone."""

    def __init__(self, game: PublicGame, rule: Callable[[PublicState, Path], int]) -> None:
        super().__init__(game)
        self._rule = rule

    def decision(self, player: int, path: Path) -> Decision:
        state = self.state_at(path)
        action = state.canonical_action(self._rule(state, path))
        return Decision([action], np.ones((1, state.sizes[player])))
