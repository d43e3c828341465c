"""A strategy as a table of information states, which is how OpenSpiel stores and scores one."""

from typing import TypeAlias

import numpy as np
import pyspiel

from ds_spiel.errors import UnsupportedGameError
from ds_spiel.public import openspiel
from ds_spiel.search.strategy import Strategy

Table: TypeAlias = dict[str, list[tuple[int, float]]]


def tabulate(strategy: Strategy) -> Table:
    """Returns each legal action's probability at every information state of a small game."""
    table: Table = {}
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


def openspiel_exploitability(game: pyspiel.Game, table: Table) -> float:
    """Returns OpenSpiel's own figure for a table."""
    return float(pyspiel.exploitability(game, table))
