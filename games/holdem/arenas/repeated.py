"""The plugin for `repeated_poker`: the agent plays each hand as a game of its own."""

import copy
import functools
import json
import re
from typing import Any

import numpy as np
import pyspiel

from ds_spiel.agent import registry
from ds_spiel.agent.bot import StrategyBot
from ds_spiel.agent.config import AgentConfig
from ds_spiel.agent.registry import GamePlugin
from ds_spiel.errors import StateError, UnsupportedGameError
from ds_spiel.games.holdem.rules import parameters
from ds_spiel.public import openspiel
from ds_spiel.public.strategy import Strategy
from ds_spiel.public.transport import Packed


class RepeatedPokerBot(StrategyBot):
    """Follows the stacks, blinds and button from hand to hand."""

    def __init__(
        self,
        game: pyspiel.Game,
        player_id: int,
        config: AgentConfig | None,
        generator: np.random.Generator,
    ) -> None:
        if game.num_players() != 2:
            raise UnsupportedGameError(f"repeated_poker has {game.num_players()} players, not two")
        self._game, self._config = game, config
        self._parameters = dict(game.get_parameters()["universal_poker_game_string"])
        del self._parameters["name"]
        with openspiel.explained(game), openspiel.quiet_stderr():
            first_hand = game.new_initial_state()
        self._strategy_for = functools.lru_cache(maxsize=3)(self._make_strategy)
        super().__init__(self._strategy_at(first_hand), player_id, generator)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (Packed(self._game), self._player_id, self._config, self._generator)

    def __deepcopy__(self, memo: dict[int, Any]) -> "RepeatedPokerBot":
        generator = copy.deepcopy(self._generator, memo)
        return RepeatedPokerBot(self._game, self._player_id, self._config, generator)

    def get_policy(self, state: pyspiel.State) -> list[tuple[int, float]]:
        self.restart_at(state)
        if state.current_player() != self._player_id:
            raise StateError(f"it is not player {self._player_id}'s turn")
        strategy, table = self._strategy_at(state), _table(state)
        cards = 2 * self._parameters.get("numHoleCards", 1) + len(table["board_cards"]) // 2
        moves = cards + len(re.findall("[fcr]", table["betting_history"]))
        hand = strategy.game.game.new_initial_state()
        for action in state.history()[-moves:]:
            hand.apply_action(action)
        return list(
            strategy.action_probabilities(hand, state.player_to_seat(self._player_id)).items()
        )

    def restart_at(self, state: pyspiel.State) -> None:
        openspiel.require_same_game(self._game, state)

    def clone(self) -> "RepeatedPokerBot":
        clone = RepeatedPokerBot(
            self._game, self._player_id, self._config, self._generator.spawn(1)[0]
        )
        clone._strategy_for = self._strategy_for
        return clone

    def _strategy_at(self, state: pyspiel.State) -> Strategy:
        """OpenSpiel sets the blinds and order of every hand, the first too, by the button."""
        table, button = _table(state), state.dealer_seat()
        later_rounds = self._parameters.get("numRounds", 2) - 1
        lists = {
            "blind": table["blinds"],
            "stack": table["starting_stacks"],
            "firstPlayer": [button + 1, *[2 - button] * later_rounds],
        }
        return self._strategy_for(*((name, " ".join(map(str, row))) for name, row in lists.items()))

    def _make_strategy(self, *changes: tuple[str, str]) -> Strategy:
        game = pyspiel.load_game("universal_poker", self._parameters | dict(changes))
        return registry.make_strategy(game, self._config)


def _table(state: pyspiel.State) -> dict[str, Any]:
    """Returns the hand's record. Read only its public fields: it holds both players' cards too."""
    return dict(json.loads(json.loads(state.to_json())["current_universal_poker_json"]))


def _check_parameters(given: dict[str, Any]) -> None:
    parameters.require_universal_poker()
    inner = given.get("universal_poker_game_string")
    if isinstance(inner, dict) and inner.get("name") == "universal_poker":
        parameters.check_parameters(inner)


PLUGIN = GamePlugin(bot=RepeatedPokerBot, check_parameters=_check_parameters)
