"""`selfplay`, with the faults that a long run meets."""

import pathlib

import numpy as np
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from ds_spiel.agent import shipped
from ds_spiel.learning.shards import Shard
from ds_spiel.values.weights import Weights
from tests import helpers
from tests.experiments.commands.test_learning import killed_once

TOY = {
    "Generate.shards": 2,
    "Generate.shard_size": 100,
    "Generate.iterations": 50,
    "Generate.leaves_per_game": 20,
    "AgentConfig.iterations": 20,
    "Architecture.depth": 2,
    "Architecture.width": 32,
    "TrainingConfig.batch_size": 20,
    "TrainingConfig.epochs": 5,
    "TrainingConfig.learning_rate": 0.005,
    "Lesson.first_epochs": 5,
}


def selfplay(*words, game="leduc_poker", **changes):
    settings = TOY | {key.replace("__", "."): value for key, value in changes.items()}
    bindings = (f"--gin_param={key}={value}" for key, value in settings.items())
    return ["selfplay", f"--game={game}", "--processes=1", "--workdir=w", *bindings, *words]


def digest(path):
    return Weights.read(pathlib.Path(path)).digest()


def without_time(results):
    return [report | {"core_hours": None} for report in results["reports"]]


@pytest.mark.slow
def test_it_learns_from_none_and_then_from_its_own_play(ds_spiel):
    results = ds_spiel.json(*selfplay("--generations=3", "--start_from=none", Lesson__window=2))
    first, _, last = reports = results["reports"]
    assert [report["situations"] for report in reports] == [200, 400, 400]
    assert first["error_before"] is None
    assert last["error"] < last["error_before"]
    assert digest(results["weights"]["leduc_poker_2"]) == digest(
        "w/generation_003/leduc_poker_2/network.safetensors"
    )

    shards = [
        Shard.read(
            pathlib.Path(f"w/generation_00{number}/leduc_poker_2/{part}/shard_000000.safetensors")
        )
        for number, part in ((1, "shards"), (2, "shards"), (2, "validation"))
    ]
    assert [shard.settings["resolve_share"] for shard in shards] == [0, 0.9, 0.9]
    assert shards[1].settings["agent"]["value_function"]["weights"] == [
        "#" + digest("w/generation_001/leduc_poker_2/network.safetensors")
    ]
    assert len({shard.settings["seed"] for shard in shards}) == 3
    curve = (
        EventAccumulator("w")
        .Reload()
        .Scalars("error_by_thousandths_of_a_core_hour/leduc_poker_2/new")
    )
    assert [(point.step, point.value) for point in curve] == [
        (round(1000 * report["core_hours"]), pytest.approx(report["error"])) for report in reports
    ]


@pytest.mark.slow
def test_a_worse_generation_does_not_replace_the_best(ds_spiel):
    results = ds_spiel.json(*selfplay("--generations=1"))  # a tiny network against the shipped one
    assert [report["is_best"] for report in results["reports"]] == [False]
    assert digest("w/leduc_poker_2.safetensors") == digest(shipped.files("networks")["leduc_poker"])


@pytest.mark.slow
def test_kills_and_workers_change_nothing(ds_spiel):
    words = selfplay(
        "--generations=2", "--start_from=none", Generate__shards=6, TrainingConfig__epochs=30
    )
    whole = ds_spiel.json(*words, "--workdir=whole")
    for sign in ("generation_002/*/shards/shard*", "generation_002/*/checkpoint*"):
        killed_once([*words, "--processes=2"], lambda sign=sign: list(pathlib.Path("w").glob(sign)))
    assert without_time(ds_spiel.json(*words)) == without_time(whole)
    assert digest("w/leduc_poker_2.safetensors") == digest("whole/leduc_poker_2.safetensors")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("game", "networks"),
    [
        ("liars_dice(dice_sides=2)", ["round_0"]),
        (
            helpers.poker(
                numRounds=4, numBoardCards="0 1 1 0", firstPlayer="1 1 1 1", stack="400 400"
            ),
            ["round_3", "round_2", "round_1"],
        ),
    ],
    ids=["no plugin", "four rounds"],
)
def test_any_game_needs_no_settings_of_its_own(ds_spiel, game, networks):
    results = ds_spiel.json(*selfplay("--generations=2", game=game, Generate__shard_size=10))
    assert [report["network"] for report in results["reports"]] == 2 * networks


@pytest.mark.slow
def test_a_network_can_start_as_a_copy_of_a_later_one(ds_spiel):
    game = helpers.poker(numRounds=3, numBoardCards="0 1 1", firstPlayer="1 1 1", stack="400 400")
    settings = {
        "Selfplay.lessons": "[@early/Lesson(), @late/Lesson()]",
        "Generate.shard_size": 10,
        "early/Generate.round": 1,
        "late/Generate.round": 2,
        "early/Lesson.first_copy_of": "'round_2'",
        "early/TrainingConfig.learning_rate": 0,
        "early/TrainingConfig.final_learning_rate": 0,
    }
    weights = ds_spiel.json(*selfplay("--generations=1", game=game, **settings))["weights"]
    late, early = (Weights.read(pathlib.Path(weights[f"round_{index}"])) for index in (2, 1))
    assert early.round == 1
    np.testing.assert_equal(early.parameters, late.parameters)

    # A run that goes on from these weights keeps the network's own.
    again = "--workdir=again", f"--start_from={weights['round_1']},{weights['round_2']}"
    ds_spiel.json(*selfplay("--generations=1", *again, game=game, **settings))
    trained = Weights.read(pathlib.Path("again/generation_001/round_1/network.safetensors"))
    np.testing.assert_equal(trained.parameters, early.parameters)


@pytest.mark.slow
def test_hunls_earlier_networks_are_labelled_by_the_best_later_ones(ds_spiel):
    words = "--gin_file=hunl_selfplay_toy_scale", "--processes=1", "--workdir=w"
    results = ds_spiel.json("selfplay", "--game=hunl", *words)
    names = [report["network"] for report in results["reports"]]
    assert names == ["hunl_turn_2", "hunl_before_turn_2", "hunl_flop_2", "hunl_before_flop_2"]
    for count, name in enumerate(names):
        shard = Shard.read(pathlib.Path(f"w/generation_001/{name}/shards/shard_000000.safetensors"))
        later = sorted("#" + digest(results["weights"][other]) for other in names[:count])
        assert (shard.settings["networks"] or {}).get("weights", []) == later


@pytest.mark.slow
def test_another_run_is_not_mixed_in(ds_spiel):
    ds_spiel.text(*selfplay("--generations=1"))
    assert "another self-play run (seed = 0, not 1)" in ds_spiel.error(*selfplay("--seed=1"))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["selfplay", "--game=leduc_poker"], "--workdir"),
        (selfplay("--start_from=nolimit_leduc"), "another game"),
        (selfplay("--start_from=hunl_turn"), "no lesson is left"),
        (selfplay(Lesson__window=0), "window must be at least 1"),
        (selfplay(Lesson__first_copy_of="'leduc_poker_2'"), "must be a later network"),
        (selfplay(Exploration__odd_action=2), "odd_action must be at most 1"),
        (selfplay(Architecture__kind="'tokens'"), "no encoder"),
        (selfplay(Selfplay__lessons="[@Lesson(), @Lesson()]"), "same name"),
        (
            [
                "selfplay",
                "--game=hunl",
                "--workdir=w",
                "--gin_param=Selfplay.lessons=[@flop/Lesson()]",
            ],
            "later stage",
        ),
    ],
)
def test_bad_settings_are_refused_before_the_work(ds_spiel, words, cause):
    assert cause in ds_spiel.error(*words)
    assert not list(pathlib.Path().glob("w/generation*"))
