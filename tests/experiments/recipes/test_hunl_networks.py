"""The chain of networks, and `ds-spiel values`."""

import json
import pathlib

import numpy as np
import pytest
import scipy.special

from ds_spiel.agent import shipped
from ds_spiel.games.holdem import SolveConfig, Spot, solve
from ds_spiel.values.weights import Architecture, Weights

TURN = {"id": "turn", "board": "Qs8d3s2h", "pot": 4000, "effective_stack": 18_000}
TURN |= {"range0": "22+,A2s+,K9s+,T9s,ATo+", "range1": "uniform"}
FLOP = TURN | {"id": 7, "board": "Qs8d3s"}


def values_of(ds_spiel, spots, *words):
    pathlib.Path("spots.json").write_text(json.dumps(spots))
    return ds_spiel.json("values", "spots.json", *words)


@pytest.mark.slow
def test_the_toy_chain_builds_every_network_and_resumes(ds_spiel):
    words = "run", "hunl_networks", "--gin_file=hunl_toy_scale", "--workdir=w"
    words += ("--gin_param=Generate.processes=1",)
    results = ds_spiel.json(*words)
    known = shipped.files("networks")
    for name in ("hunl_before_flop", "hunl_flop", "hunl_before_turn", "hunl_turn"):
        built, original = (
            Weights.read(pathlib.Path(f"w/{name}.safetensors")),
            Weights.read(known[name]),
        )
        assert (built.stage, built.architecture) == (original.stage, original.architecture)
    pathlib.Path("w/hunl_flop.safetensors").unlink()
    assert ds_spiel.json(*words) == results
    assert "Solving situations" not in ds_spiel.stderr

    more = "--gin_file=hunl_paper_network", "--gin_param=paper/TrainingConfig.epochs=1"
    turn, paper = ds_spiel.json(*words, *more).values()
    assert (turn, paper["baseline_loss"]) == (results["hunl_turn"], turn["baseline_loss"])
    assert Weights.read(pathlib.Path(paper["weights"])).architecture == Architecture()
    assert "Solving situations" not in ds_spiel.stderr


def test_a_link_must_follow_those_that_it_uses(ds_spiel):
    words = "run", "hunl_networks", "--gin_param=NetworkChain.links=[@flop/Link()]"
    assert "hunl_flop needs hunl_before_turn" in ds_spiel.error(*words, "--workdir=w")
    assert "needs a --workdir" in ds_spiel.error(*words)


def test_all_shipped_weights_are_small():
    assert sum(path.stat().st_size for path in shipped.files("networks").values()) < 25e6


def test_a_turns_values_are_far_nearer_the_solved_ones_than_check_down_is(ds_spiel):
    solved = solve(Spot(**TURN), SolveConfig(target_pct=0.3)).expected_values

    def loss(*words):
        (result,) = values_of(ds_spiel, TURN, *words)
        assert [list(values) for values in result["values"]] == [list(values) for values in solved]
        pairs = zip(result["values"], solved, strict=True)
        errors = [ours[hand] - theirs[hand] for ours, theirs in pairs for hand in ours]
        return scipy.special.huber(1, np.array(errors) / 2000).mean()

    check_down = loss("--gin_param=AgentConfig.value_function=@CheckDownValues()")
    assert loss() < min(0.015, check_down / 5)


def test_values_scale_with_the_chips(ds_spiel):
    small = FLOP | {"pot": 4, "effective_stack": 18}
    large, scaled = values_of(ds_spiel, [FLOP, small])
    assert (large["id"], len(large["values"][1])) == (7, 1176)
    assert large["values"][0]["QhQc"] > 4000 > 0 > large["values"][0]["7h6h"]
    assert scaled["values"][1] == pytest.approx(
        {k: v / 1000 for k, v in large["values"][1].items()}
    )
    assert "Player 1:" in ds_spiel.text("values", "spots.json")


def test_with_nothing_behind_the_values_are_the_equities(ds_spiel):
    spot = TURN | {"effective_stack": 0}
    (result,) = values_of(ds_spiel, spot)
    assert result["values"][0] == pytest.approx(solve(Spot(**spot)).expected_values[0], abs=20)


def test_a_deep_spot_gets_a_warning_and_a_river_an_error(ds_spiel):
    values_of(ds_spiel, TURN | {"pot": 10})
    assert ds_spiel.stderr.count("warning") == 1
    pathlib.Path("spots.json").write_text(json.dumps([TURN, TURN | {"board": "Qs8d3s2h2c"}]))
    assert "ds-spiel solve answers a river" in ds_spiel.error("values", "spots.json")
    assert "SPOTS.json" in ds_spiel.error("values")
