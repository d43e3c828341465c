"""Heads-up limit hold'em, with its shipped networks."""

import pathlib

import numpy as np
import pyspiel
import pytest

import ds_spiel
from ds_spiel import AgentConfig, NetworkValues
from ds_spiel.agent import registry
from ds_spiel.games.holdem import CheckDownValues
from ds_spiel.games.holdem.defaults import HULH_NETWORKS
from ds_spiel.values.situations import Stage
from tests import helpers
from tests.experiments.commands.dealer import dealing, serving

QUICK = "--gin_param=AgentConfig.iterations=4"
ACES, TRASH, FLOP = [51, 50], [0, 5], [44, 25, 2]
COMPETITION = """GAMEDEF
limit
numPlayers = 2
numRounds = 4
blind = 10 5
raiseSize = 10 10 20 20
firstPlayer = 2 1 1 1
maxRaises = 3 4 4 4
numSuits = 4
numRanks = 13
numHoleCards = 2
numBoardCards = 0 3 1 1
END GAMEDEF
"""


def hulh(**changes):
    parameters = ds_spiel.load_game("hulh").get_parameters() | changes
    return pyspiel.load_game("universal_poker", parameters)


def policy_at(game, history, config=None):
    state = helpers.state_after(game, history)
    return dict(ds_spiel.make_bot(game, state.current_player(), config).get_policy(state))


def test_the_alias_is_the_competitions_game(tmp_path):
    (path := tmp_path / "limit.game").write_text(COMPETITION)
    assert ds_spiel.load_game(str(path)).get_parameters() == hulh().get_parameters()


def test_the_dealer_raises_aces_and_folds_trash_with_every_action_on_the_menu():
    aces, trash = (policy_at(hulh(), history) for history in ([*TRASH, *ACES], [*ACES, *TRASH]))
    assert list(aces) == list(trash) == [0, 1, 2]
    assert min(aces[2], trash[0]) > 0.95


@pytest.mark.parametrize(
    ("path", "stake", "most"),
    [((1, 1), 10, 210), ((2, 2, 2, 1), 40, 240), ((2, 1, (2, 25, 44), 1, 2, 1), 30, 190)],
)
def test_the_most_that_can_still_be_bet_stands_for_the_stack(path, stake, most):
    betting = helpers.public_state_at(helpers.public_game("hulh"), path).betting
    assert (betting.stake, betting.stake_share) == (stake, stake / most)
    while betting.legal_actions():
        betting = betting.child(betting.legal_actions()[-1])
    assert betting.stake == most


@pytest.mark.parametrize(
    "changes",
    [{"blind": "100 50", "raiseSize": "100 100 200 200"}, {"bettingAbstraction": "fullgame"}],
)
def test_the_networks_serve_other_chips(changes):
    history, config = [*ACES, *TRASH, 2, 1, *FLOP], AgentConfig(iterations=6)
    assert policy_at(hulh(**changes), history, config) == pytest.approx(
        policy_at(hulh(), history, config), abs=1e-3
    )


@pytest.mark.parametrize("changes", [{"raiseSize": "10 10 10 10"}, {"maxRaises": "3 4 0 0"}])
def test_other_limits_check_down_and_refuse_the_networks(changes):
    assert registry.make_strategy(hulh(**changes)).settings.value_function == CheckDownValues()
    with pytest.raises(ds_spiel.FileError, match="another game"):
        ds_spiel.make_bot(
            hulh(**changes), 0, AgentConfig(value_function=NetworkValues(HULH_NETWORKS))
        )


def test_a_feedforward_network_sees_hands_in_order_of_strength():
    game = helpers.public_game("hulh")
    assert registry.encoder_of(game, Stage(2), "feedforward").name == "holdem-strength-order-1"


@pytest.mark.slow
def test_it_beats_a_caller_and_its_log_replays(ds_spiel):
    words = "--game=hulh", "--hands=8", "--processes=1", "--gin_param=AgentConfig.iterations=30"
    results = ds_spiel.json("match", *words, "--opponent=always_call", "--log=hands.log")
    assert results["aivat_mean"] > 200
    replayed = ds_spiel.json("replay", "hands.log")
    assert replayed["players"]["deepstack"]["chips"] == pytest.approx(results["mean"] * 8 / 100)
    assert "%" in ds_spiel.text("replay", "hands.log", "--hand=0", QUICK)


@pytest.mark.slow
def test_lbr_wins_the_blinds_of_a_folder_and_meets_the_agent(ds_spiel):
    words = "lbr", "--game=hulh", "--hands=2", "--processes=1"
    assert ds_spiel.json(*words, "--agent=always_fold")["mean"] == 750
    assert np.isfinite(ds_spiel.json(*words, QUICK)["aivat_mean"])


@pytest.mark.slow
def test_it_plays_at_a_dealer(ds_spiel):
    with serving(dealing(hulh(), 4)) as (port, dealt):
        results = ds_spiel.json("acpc", "127.0.0.1", port, "--game=hulh", "--log=hands.log", QUICK)
    assert (results["hands"], results["chips"]) == (4, dealt.result())
    assert ds_spiel.json("replay", "hands.log")["players"]["opponent"]["chips"] == -dealt.result()


@pytest.mark.slow
def test_a_person_plays_it(ds_spiel, monkeypatch):
    typed = iter(["raise", "call"] * 40)
    monkeypatch.setattr("builtins.input", lambda: next(typed))
    words = "--game=hulh", "--hands=2", "--seed=0", "--log=hands.log", QUICK
    assert ds_spiel.json("play", *words)["hands"] == 2
    assert "r" in pathlib.Path("hands.log").read_text().splitlines()[-1].split(":")[2]
