"""A strategy as a table of information states, which is how OpenSpiel stores and scores one."""

from typing import TypeAlias

import numpy as np
import pyspiel

from ds_spiel.errors import UnsupportedGameError
from ds_spiel.public import openspiel
from ds_spiel.public.interface import Path, PublicGame
from ds_spiel.public.strategy import Decision, Strategy

PolicyTable: TypeAlias = dict[str, list[tuple[int, float]]]


def tabulate(strategy: Strategy) -> PolicyTable:
    """Returns each legal action's probability at every information state of a small game."""
    if (shared := shared_string(strategy.game.game)) is not None:
        raise UnsupportedGameError(
            f"the strategy cannot be stored by information state string: both have {shared!r}"
        )
    table: PolicyTable = {}
    seen = set()
    for state in openspiel.decisions(strategy.game.game):
        string, player = state.information_state_string(), state.current_player()
        if (key := (string, player, strategy.game.locate(state))) in seen:
            continue
        seen.add(key)
        considered = strategy.action_probabilities(state, player)
        row = [(action, considered.get(action, 0.0)) for action in state.legal_actions()]
        known = table.setdefault(string, row)
        if len(known) != len(row) or not np.allclose(known, row, atol=1e-6):
            raise UnsupportedGameError(
                "the strategy cannot be stored by information state string: OpenSpiel has "
                f"imperfect recall here, and gives {string!r} to states that the agent tells apart"
            )
    return table


class TabularStrategy(Strategy):
    """A table on the public tree. Where that merges information states, the first one counts."""

    def __init__(self, game: PublicGame, table: PolicyTable) -> None:
        super().__init__(game)
        self._decisions: dict[Path, Decision] = {}
        for state in openspiel.decisions(game.game):
            path, private = game.locate(state)
            public = self.state_at(path)
            if path not in self._decisions:
                actions, size = list(public.legal_actions()), public.sizes[public.current_player()]
                self._decisions[path] = Decision(actions, np.zeros((len(actions), size)))
            listed, probabilities = self._decisions[path]
            if not probabilities[:, private].any():
                for action, probability in table[state.information_state_string()]:
                    probabilities[listed.index(public.canonical_action(action)), private] += (
                        probability
                    )

    def decision(self, player: int, path: Path) -> Decision:
        return self._decisions[path]


def shared_string(game: pyspiel.Game) -> str | None:
    """Returns an information state string under which both players act, if there is one."""
    actors: dict[str, int] = {}
    for state in openspiel.decisions(game):
        string, player = state.information_state_string(), state.current_player()
        if actors.setdefault(string, player) != player:
            return str(string)
    return None


def openspiel_exploitability(game: pyspiel.Game, *tables: PolicyTable) -> float:
    """Returns OpenSpiel's own figure for one table, or for each player's."""
    root = game.new_initial_state()
    responses = (
        pyspiel.TabularBestResponse(game, seat, other)
        for seat, other in enumerate((tables[-1], tables[0]))
    )
    return float(sum(one.value_from_state(root) for one in responses) - game.utility_sum()) / 2
