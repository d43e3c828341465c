"""Games that no game string names."""

import types

import numpy as np
import pyspiel

NFG = 'NFG 1 R "Uneven pennies" { "1" "2" } { 2 2 }\n\n3 -3 -1 1 -1 1 1 -1\n'


def kuhn_efg():
    return pyspiel.load_efg_game(pyspiel.get_kuhn_poker_efg_data())


def pennies_efg(prize):
    """Returns the text of matching pennies in which two heads win a prize."""
    return f"""EFG 2 R "Pennies" {{ "1" "2" }} ""
        p "" 1 1 "" {{ "H" "T" }} 0
        p "" 2 1 "" {{ "h" "t" }} 0
        t "" 1 "" {{ {prize} -{prize} }}
        t "" 2 "" {{ -1 1 }}
        p "" 2 1 "" {{ "h" "t" }} 0
        t "" 2 "" {{ -1 1 }}
        t "" 3 "" {{ 1 -1 }}
    """


def matrix(payoffs):
    return pyspiel.create_matrix_game(payoffs, (-np.array(payoffs)).tolist())


class Pennies(pyspiel.Game):
    """The same game, unregistered. Like many, it has a string only for the player to act."""

    def __init__(self, prize, string="player {}"):
        kind = pyspiel.GameType(
            short_name="own_pennies",
            long_name="Pennies",
            dynamics=pyspiel.GameType.Dynamics.SEQUENTIAL,
            chance_mode=pyspiel.GameType.ChanceMode.DETERMINISTIC,
            information=pyspiel.GameType.Information.IMPERFECT_INFORMATION,
            utility=pyspiel.GameType.Utility.ZERO_SUM,
            reward_model=pyspiel.GameType.RewardModel.TERMINAL,
            max_num_players=2,
            min_num_players=2,
            provides_information_state_string=True,
            provides_information_state_tensor=False,
            provides_observation_string=False,
            provides_observation_tensor=False,
        )
        super().__init__(kind, pyspiel.GameInfo(2, 0, 2, -prize, prize, 0.0, 2), {})
        self.prize, self.string = prize, string

    def new_initial_state(self):
        return _PenniesState(self)

    def make_py_observer(self, kind=None, parameters=None):
        """OpenSpiel's C++ reads a Python game's strings through this."""
        return types.SimpleNamespace(
            tensor=None,
            dict={},
            set_from=lambda state, player: None,
            string_from=lambda state, player: self.string.format(player),
        )


class _PenniesState(pyspiel.State):
    def __init__(self, game):
        super().__init__(game)
        self.coins = []

    def current_player(self):
        return pyspiel.PlayerId.TERMINAL if self.is_terminal() else len(self.coins)

    def is_terminal(self):
        return len(self.coins) == 2

    def _legal_actions(self, player):
        return [0, 1]

    def _apply_action(self, action):
        self.coins.append(action)

    def information_state_string(self, player=None):
        assert player in (None, self.current_player())
        return self.get_game().string.format(self.current_player())

    def returns(self):
        won = {(0, 0): self.get_game().prize, (1, 1): 1}.get(tuple(self.coins), -1)
        return [won, -won]

    def __str__(self):
        return str(self.coins)
