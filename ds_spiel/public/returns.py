"""Holds a public game's payoffs to OpenSpiel's returns, since a plugin writes its own."""

import numpy as np
import pyspiel

from ds_spiel.errors import UnsupportedGameError
from ds_spiel.public import identity
from ds_spiel.public.interface import PublicGame
from ds_spiel.public.strategy import UniformStrategy

_TOLERANCE = 1e-4  # of the largest payoff; tables have single precision
_TRIAL_GAMES = 50


def require_true_payoff(game: PublicGame, end: pyspiel.State) -> None:
    """Raises unless the public tree pays what OpenSpiel does in a finished game."""
    theirs = end.returns()[0]
    with np.errstate(all="ignore"):
        ours = game.payoff_in(end) + game.game.utility_sum() / 2
    scale = min(game.game.max_utility() - game.game.min_utility(), max(abs(theirs), 1) * 10)
    if not abs(ours - theirs) <= _TOLERANCE * scale + 1e-6 * abs(theirs):
        raise UnsupportedGameError(
            f"the plugin for {identity.name_of(game.game)} pays player 0 {ours:.6g} where "
            f"OpenSpiel pays {theirs:.6g}, after the history {end.history()}; mend its payoffs, "
            "or override PublicGame.payoff_in if they are means over chance"
        )


def require_true_payoffs(game: PublicGame) -> None:
    """Tries that on some random games, which are the same each time."""
    generator, uniform = np.random.default_rng(0), UniformStrategy(game)
    for _ in range(_TRIAL_GAMES):
        state = game.game.new_initial_state()
        while not state.is_terminal():
            if state.is_chance_node():
                actions = [outcome for outcome, odds in state.chance_outcomes() if odds > 0]
            else:
                actions = list(uniform.action_probabilities(state, state.current_player()))
            state.apply_action(actions[generator.integers(len(actions))])
        require_true_payoff(game, state)
