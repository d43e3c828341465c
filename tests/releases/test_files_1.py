"""What release 1 stored still opens, gives the same answers, and can be taken further."""

import json
import pathlib
import shlex

import numpy as np
import pyspiel
import pytest
from open_spiel.python import policy
from open_spiel.python.algorithms import exploitability
from safetensors.numpy import load_file
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from ds_spiel.experiments.base import configuration
from ds_spiel.games import holdem
from ds_spiel.games.holdem.networks.situations import HoldemSituations
from tests.command_line import contents
from tests.releases.fixtures import Release, assert_holds, bindings, entries

RELEASE = Release(1)
stored = RELEASE.stored
SHA256 = "27687fe279c0c12d95f4211c5ff0a4c8496d33f835ec112286e21ad0d5ed8da5"

DICE = "liars_dice(dice_sides=3)"
GENERATE = {
    "leduc": ["--game=leduc_poker", "--shard_size=40", "--iterations=100"],
    "dice": [f"--game={DICE}", "--shard_size=40", "--iterations=100"],
    "hunl": ["--game=hunl", "--round=2", "--shard_size=2", "--iterations=20"],
}
TRAIN = {
    "leduc": ["--gin_file=settings/small.gin", "--data_dir=leduc/shards"],
    "dice": ["--gin_file=settings/small.gin", "--data_dir=dice/shards"],
    "hunl": ["--gin_file=settings/tokens.gin", "--data_dir=hunl/shards"],
    "hunl_feedforward": ["--gin_file=settings/small.gin", "--data_dir=hunl/shards"],
}
EPOCHS = 20  # that each checkpoint has done
MATCH = {
    "leduc_match": [
        "--game=leduc_poker",
        "--opponent=cfr:5",
        *bindings("AgentConfig.iterations=20"),
    ],
    "hunl_match": ["--game=hunl", "--opponent=always_call", *bindings("AgentConfig.iterations=4")],
}


def curve(folder, tag):
    return {point.step: point.value for point in EventAccumulator(folder).Reload().Scalars(tag)}


def test_the_fixtures_are_unchanged():
    RELEASE.assert_unchanged(SHA256)


@pytest.mark.parametrize("name", GENERATE)
@pytest.mark.slow
def test_generate_makes_only_the_missing_shard(ds_spiel, name):
    before, was = contents(f"{name}/shards"), stored(f"{name}/generate_results.json")
    words = *GENERATE[name], f"--shards={len(before) + 1}", "--processes=1"
    results = ds_spiel.json("generate", *words, f"--workdir={name}")
    situations = was["situations"] // len(before) * (len(before) + 1)
    assert (results["new_shards"], results["situations"]) == (1, situations)
    assert contents(f"{name}/shards").items() > before.items()
    # Old and new shards must make one data set.
    once = bindings("TrainingConfig.epochs=1")
    assert (
        ds_spiel.json("train", *TRAIN[name], *once, "--workdir=w")["samples"] == was["situations"]
    )


@pytest.mark.parametrize("name", TRAIN)
def test_weights_have_their_stored_loss_on_the_stored_shards(ds_spiel, name):
    frozen = bindings("TrainingConfig.epochs=1", "TrainingConfig.learning_rate=0")
    start = f"--start_from={name}/network.safetensors"
    results = ds_spiel.json("train", *TRAIN[name], *frozen, start, "--workdir=w")
    was = stored(f"{name}/results.json")
    assert results["baseline_loss"] == pytest.approx(was["baseline_loss"], rel=1e-4)
    # A few hold'em hands may change buckets.
    rel = 0.01 if name.startswith("hunl") else 1e-4
    assert results["validation_loss"] == pytest.approx(was["validation_loss"], rel=rel)


@pytest.mark.parametrize("name", GENERATE)
def test_a_finished_checkpoint_gives_the_stored_weights(ds_spiel, name):
    (path := pathlib.Path(name, "network.safetensors")).unlink()
    results = ds_spiel.json("train", *TRAIN[name], f"--workdir={name}")
    assert_holds(results, stored(f"{name}/results.json"), rel=1e-4)
    np.testing.assert_equal(load_file(path), load_file(RELEASE.folder / path))


@pytest.mark.parametrize("name", GENERATE)
def test_training_goes_on_from_the_stored_epoch(ds_spiel, name):
    more = bindings(f"TrainingConfig.epochs={EPOCHS + 2}")
    results = ds_spiel.json("train", *TRAIN[name], *more, f"--workdir={name}")
    losses, was = curve(name, "loss/training"), stored(f"{name}/results.json")
    assert list(losses) == [EPOCHS + 1, EPOCHS + 2]
    # An untrained network's loss is several times as large.
    assert losses[EPOCHS + 1] < 1.5 * was["training_loss"]
    assert results["validation_loss"] <= was["validation_loss"]


@pytest.mark.parametrize("name", ["hunl", "hunl_feedforward"])
def test_hunl_weights_give_the_stored_values(ds_spiel, monkeypatch, name):
    # The stored answers are the networks' own, and some of them are more than the rules allow.
    monkeypatch.setattr(HoldemSituations, "limits", lambda *_: None)
    network = bindings(
        "AgentConfig.value_function=@NetworkValues()",
        f"NetworkValues.weights='{name}/network.safetensors'",
    )
    (now,) = ds_spiel.json("values", "turn.json", *network)
    (was,) = stored(f"answers/{name}_values.json")
    for ours, theirs in zip(now["values"], was["values"], strict=True):
        assert ours.keys() == theirs.keys()
        errors = np.abs([ours[hand] - theirs[hand] for hand in theirs])
        # The mean leaves room for a few hands that change buckets.
        assert errors.mean() < 0.002 * stored("turn.json")["pot"]


@pytest.mark.parametrize("name", ["leduc_agent", "dice_agent"])
def test_an_operative_config_repeats_its_run_on_the_stored_weights(ds_spiel, name):
    now, was = ds_spiel.json("run", f"{name}/operative_config.gin"), stored(f"{name}/results.json")
    assert (now["game"], now["unit"]) == (was["game"], was["unit"])
    # CFR magnifies rounding.
    assert now["exploitability"] == pytest.approx(was["exploitability"], rel=0.01)


def test_a_policy_file_keeps_its_form(ds_spiel):
    (path := pathlib.Path("dice_agent/policy.json")).unlink()
    results, table = (
        ds_spiel.json("run", "dice_agent/operative_config.gin"),
        json.loads(path.read_text()),
    )
    assert table.keys() == stored(path).keys()
    game = pyspiel.load_game(DICE)
    tabular = policy.TabularPolicy(game)
    for state, row in table.items():
        for action, probability in row:
            tabular.policy_for_key(state)[action] = probability
    assert exploitability.exploitability(game, tabular) == pytest.approx(
        results["exploitability"], abs=1e-4
    )


@pytest.mark.parametrize("name", [*GENERATE, *MATCH, "study"])
def test_an_operative_config_finds_its_work_done(ds_spiel, name):
    results = ds_spiel.json("run", f"{name}/operative_config.gin", f"--workdir={name}")
    assert_holds(results, stored(f"{name}/results.json"), rel=1e-4)


@pytest.mark.parametrize("name", GENERATE)
def test_an_operative_config_finds_its_shards_made(ds_spiel, name):
    results = ds_spiel.json("run", f"{name}/generate_operative_config.gin", f"--workdir={name}")
    assert_holds(results, stored(f"{name}/generate_results.json") | {"new_shards": 0})


@pytest.mark.parametrize("name", MATCH)
def test_a_match_goes_on(ds_spiel, name):
    before = entries(f"{name}/hands.jsonl")
    words = "match", f"--gin_file={name}/operative_config.gin", f"--workdir={name}"
    # The thinking times in the result could not come from hands that were played again.
    assert_holds(ds_spiel.json(*words, f"--hands={len(before)}"), stored(f"{name}/results.json"))

    results = ds_spiel.json(*words, f"--hands={len(before) + 2}")
    hands = entries(f"{name}/hands.jsonl")
    assert hands[: len(before)] == before
    assert sorted(hand["number"] for hand in hands) == list(range(len(before) + 2))
    scale = {"chips/game": 1, "mbb/g": 10}[results["unit"]]
    for figure, key in (("mean", "payoff"), ("aivat_mean", "aivat")):
        assert results[figure] == pytest.approx(scale * np.mean([hand[key] for hand in hands]))


def test_a_match_refuses_to_mix_stored_hands_with_another_agents(ds_spiel):
    words = "match", *MATCH["leduc_match"], *bindings("AgentConfig.iterations=21")
    assert "iterations" in ds_spiel.error(*words, "--hands=8", "--workdir=leduc_match")
    assert entries("leduc_match/hands.jsonl") == entries(RELEASE.folder / "leduc_match/hands.jsonl")


@pytest.mark.parametrize("has_its_record", [True, False])
def test_the_refusal_of_todays_default_agent_says_how_to_go_on(ds_spiel, has_its_record):
    if not has_its_record:
        for name in ("operative_config.gin", "results.json"):
            pathlib.Path("hunl_match", name).unlink()
    words = "match", *MATCH["hunl_match"], "--hands=2", "--workdir=hunl_match"
    cause, cure = ds_spiel.error(*words).split(", or go on ")
    assert "holds another match (agent.margin = 0.0, not [" in cause
    given = shlex.split(cure.partition(": ")[2])
    results = ds_spiel.json(*(given[1:] if has_its_record else [*words, *given]))
    assert_holds(results, stored("hunl_match/results.json"))


@pytest.mark.parametrize("text", ["include 'hunl_v1.gin'", "AgentConfig.release = 1"])
def test_a_gin_file_that_names_its_agent_finds_its_work_done(ds_spiel, text):
    pathlib.Path("old.gin").write_text(text)
    words = "match", *MATCH["hunl_match"], "--hands=2", "--workdir=hunl_match"
    assert_holds(ds_spiel.json(*words, "--gin_file=old.gin"), stored("hunl_match/results.json"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("game", "name", "figure"),
    [("leduc_poker", "leduc_network_v1", 0.015), ("nolimit_leduc", "nolimit_leduc_network_v1", 1)],
)
def test_a_gin_file_may_include_one_that_is_no_longer_shipped(ds_spiel, game, name, figure):
    pathlib.Path("old.gin").write_text(f"include '{name}'")
    results = ds_spiel.json("exploitability", f"--game={game}", "--gin_file=old.gin")
    assert results["exploitability"] <= figure
    assert results["leaves"] == f"networks ({game})"


@pytest.mark.parametrize(
    ("name", "text", "iterations"),
    [
        ("hunl_match", "", (200, 200, 130, 500)),
        ("leduc_match", "include 'leduc_network'", (1000, 5000)),
    ],
)
@pytest.mark.usefixtures("ds_spiel")
def test_a_player_that_an_operative_config_names_is_read_as_it_was(name, text, iterations):
    pathlib.Path("mine.gin").write_text(text)
    config = pathlib.Path(name, "operative_config.gin")
    config.write_text(config.read_text().replace("'deepstack'", "'deepstack:mine.gin'"))
    match = configuration.configure(None, [str(config)], [], {})
    assert match.player("deepstack:mine.gin").agent.iterations == iterations


def test_a_study_goes_on(ds_spiel):
    path, was = pathlib.Path("study/points.jsonl"), stored("study/results.json")
    # Measuring again would give the same figure, so only a changed one shows that it was read.
    path.write_text(path.read_text().replace(repr(was[0]["exploitability_chips"]), "7.0"))
    before, more = entries(path), bindings("Soundness.iterations=[10, 100, 30]")
    first, second, new, last = ds_spiel.json("run", "settings/study.gin", *more, "--workdir=study")
    assert_holds([first, second, last], [was[0] | {"exploitability_chips": 7.0}, *was[1:]])
    assert new["iterations"] == 30
    assert entries(path)[:-1] == before


def test_a_hand_log_replays(ds_spiel):
    results = ds_spiel.json("replay", "hunl_match/hands.log")
    assert_holds(results, stored("answers/replay.json"))


def test_a_journal_gives_the_stored_hand_log(ds_spiel):
    def hands(path):
        return [line for line in path.read_text().splitlines() if not line.startswith("#")]

    (path := pathlib.Path("hunl_match/hands.log")).unlink()
    ds_spiel.json("run", "hunl_match/operative_config.gin", "--workdir=hunl_match")
    assert hands(path) == hands(RELEASE.folder / path)


def test_spots_have_their_stored_values(ds_spiel):
    spots = holdem.read_spots("spots.json")
    solutions = ds_spiel.json("solve", "spots.json", "--target_pct=0.02")
    for spot, now, was in zip(spots, solutions, stored("answers/solve.json"), strict=True):
        assert (spot.id, now["id"]) == (was["id"], was["id"])
        assert now["betting_nodes"] == was["betting_nodes"]
        # Both pairs of bounds hold the exact value, however the solver came to them.
        lows, highs = zip(now["value_bounds"], was["value_bounds"], strict=True)
        assert max(lows) <= min(highs) + 1e-5 * spot.pot
        assert highs[0] - lows[0] < 0.001 * spot.pot
