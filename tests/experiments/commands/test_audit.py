"""`audit`, held to exact exploitability in small hold'em games."""

import json
import pathlib

import pyspiel
import pytest
from open_spiel.python.policy import Policy

import ds_spiel as api
from ds_spiel.games.holdem import BetMenu
from ds_spiel.games.holdem.opponents.street_costs import FewRaises
from ds_spiel.games.holdem.rules.names import nolimit_leduc
from tests import helpers

GAME = nolimit_leduc(ante=1, stack=4, abstraction="fullgame")
ALL = [f"--gin_param=Audit.{name}='all'" for name in ("responses", "endgame_responses", "later")]
EXACT = *ALL, "--gin_param=Audit.negligible_pct=0", "--gin_param=Audit.target_pct=0.02"


def audit(ds_spiel, game, *words):
    rows = ds_spiel.json("audit", f"--game={game}", "--processes=1", *EXACT, *words)
    return {row["measure"]: row for row in rows}


class FoldsTheLastRound(Policy):
    """An equilibrium, but for a leak: once the board is out, it folds to any bet."""

    def __init__(self, game):
        super().__init__(game, [0, 1])
        self._solved = api.solve_game(game, iterations=2000)

    def action_probabilities(self, state, player_id=None):
        cards = sum(move.player == pyspiel.PlayerId.CHANCE for move in state.full_history())
        if cards == 3 and 0 in state.legal_actions():
            return {0: 1.0}
        return self._solved.action_probabilities(state)


@pytest.mark.parametrize("agent", ["uniform", "always_call"])
def test_a_game_of_one_street_costs_its_exploitability(ds_spiel, agent):
    game = helpers.poker(numRounds=1, numBoardCards="0 0", bettingAbstraction="fcpa")
    truth = ds_spiel.json("exploitability", f"--game={game}", f"--agent={agent}")["exploitability"]
    row = audit(ds_spiel, game, f"--agent={agent}")["a hand"]
    assert row["mbb/g"] == pytest.approx(truth * 1000 / max(helpers.public_game(game).rules.blinds))


def test_a_planted_leak_is_found_on_its_street_and_the_floor_is_far_below(ds_spiel):
    name = f"{__name__}:FoldsTheLastRound"
    rows = audit(ds_spiel, GAME, f"--agent={name}", "--spots=12", "--endgames=1", "--floor")
    truth = 1000 * api.exploitability(GAME, FoldsTheLastRound(api.load_game(GAME)))
    assert rows["exact, from round 1 on"]["mbb/g"] == pytest.approx(truth, rel=1e-4)
    assert rows["round 1"]["mbb/g"] < 2 > rows["floor: a hand"]["mbb/g"]
    # A full best response wins more, since it also steers the hand to that street.
    assert 50 * rows["floor: a hand"]["mbb/g"] < rows["round 2"]["mbb/g"] < truth


def test_a_street_of_poor_play_is_priced_with_the_rest_solved(ds_spiel):
    """A player who folds to every bet loses the ante in either seat."""
    row = audit(ds_spiel, GAME, "--agent=always_fold", "--streets=0")["round 1"]
    assert row["mbb/g"] == pytest.approx(1000, abs=1)


def test_unsafe_play_costs_more_than_its_streets_show(ds_spiel):
    words = "--spots=8", "--endgames=1", "--gin_param=AgentConfig.iterations=1000"
    unsafe = audit(ds_spiel, GAME, *words, "--gin_param=AgentConfig.gadget='unsafe'")
    config = api.AgentConfig(iterations=1000, gadget="unsafe")
    truth = 1000 * api.exploitability(GAME, config)
    assert unsafe["exact, from round 1 on"]["mbb/g"] == pytest.approx(truth, rel=1e-4)
    assert truth > unsafe["a hand"]["mbb/g"]
    assert truth > 20 * audit(ds_spiel, GAME, *words)["exact, from round 1 on"]["mbb/g"]


def test_spots_can_be_held_to_some_pots(ds_spiel):
    words = "--agent=uniform", "--streets=1", "--spots=6", "--least_pot=4", "--most_pot=5"
    audit(ds_spiel, GAME, *words, "--workdir=w")
    _, *points = map(json.loads, pathlib.Path("w/points.jsonl").read_text().splitlines())
    assert [point["figures"]["pot"] for point in points] == [4] * 6


def test_a_responder_runs_out_of_sized_raises():
    menu, state = FewRaises(BetMenu(raises=[0.5]), raises=1), helpers.public_game("hunl").root()
    assert menu.actions(state, 0) == [0, 1, 200]
    assert menu.actions(state.child(200), 1) == [0, 1, 400]
    assert menu.actions(state.child(200).child(400), 2) == [0, 1, 1200, 20_000]


def test_it_goes_on_and_draws(ds_spiel):
    words = "--agent=uniform", "--workdir=w"
    audit(ds_spiel, GAME, *words, "--spots=2")
    before = pathlib.Path("w/points.jsonl").read_text()
    assert audit(ds_spiel, GAME, *words, "--spots=3") == audit(
        ds_spiel, GAME, words[0], "--spots=3"
    )
    assert pathlib.Path("w/points.jsonl").read_text().startswith(before)
    assert pathlib.Path("w/plot.png").exists()
    other = "audit", f"--game={GAME}", "--agent=always_call", "--workdir=w", *EXACT
    assert "another study" in ds_spiel.error(*other)


@pytest.mark.slow
def test_a_flop_is_priced_down_to_the_networks(ds_spiel):
    words = (
        "--agent=always_call",
        "--streets=1",
        "--spots=1",
        "--gin_param=Audit.responses=@BetMenu()",
    )
    (row,) = ds_spiel.json("audit", "--game=hunl(stack=1000)", "--processes=1", *words)
    assert row["%_of_pot"] > 10
