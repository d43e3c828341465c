"""`generate` and `train`, with the faults that a long run meets."""

import dataclasses
import errno
import pathlib
import shutil
import subprocess

import numpy as np
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from ds_spiel.learning.shards import Shard
from tests import helpers
from tests.command_line import SCRIPT, contents, wait_for

GENERATE = "generate", "--game=leduc_poker", "--shard_size=50", "--iterations=50", "--processes=1"
TINY = "--gin_param=Architecture.depth=2", "--gin_param=Architecture.width=32"
TRAIN = "train", "--data_dir=data", *TINY, "--gin_param=TrainingConfig.batch_size=20"


def epochs(count):
    return f"--gin_param=TrainingConfig.epochs={count}"


@pytest.fixture
def data(ds_spiel):
    ds_spiel.text(*GENERATE, "--shards=4", "--data_dir=data")
    return pathlib.Path("data")


def killed_once(words, condition):
    with subprocess.Popen([SCRIPT, *words], stderr=subprocess.PIPE) as process:
        try:
            wait_for(condition)
        finally:
            process.kill()
        # The pipe closes only when the workers have gone too.
        process.communicate(timeout=60)
    assert process.returncode < 0


def test_generate_says_the_cost_first_and_makes_only_what_is_missing(ds_spiel, data):
    assert "4 shards to make, 1 at a time: about" in ds_spiel.stderr.splitlines()[0]
    assert "MB of disk" in ds_spiel.stderr
    before, stamp = contents(data), (data / "shard_000000.safetensors").stat().st_mtime_ns
    (data / "shard_000002.safetensors").unlink()
    assert ds_spiel.json(*GENERATE, "--shards=5", "--data_dir=data")["new_shards"] == 2
    assert contents(data).items() > before.items()
    assert (data / "shard_000000.safetensors").stat().st_mtime_ns == stamp


def test_generate_counts_all_that_the_folder_holds(ds_spiel):
    ds_spiel.text(*GENERATE, "--shards=3", "--shard_size=10", "--data_dir=small")
    again = ds_spiel.json(*GENERATE, "--shards=1", "--shard_size=10", "--data_dir=small")
    assert (again["situations"], again["new_shards"]) == (30, 0)


@pytest.mark.slow
def test_a_killed_generate_finishes_with_the_same_shards(ds_spiel):
    words = *GENERATE, "--shards=60", "--iterations=300"
    killed_once(
        [*words, "--processes=2", "--data_dir=a"], lambda: list(pathlib.Path().glob("a/shard*"))
    )
    pathlib.Path("a/.shard_000059.safetensors.4194000.partial").write_text("half")
    assert 0 < ds_spiel.json(*words, "--data_dir=a")["new_shards"] < 60
    ds_spiel.text(*words, "--data_dir=b")
    assert contents("a") == contents("b")


@pytest.mark.slow
def test_commands_that_share_a_folder_keep_their_own_records(ds_spiel):
    ds_spiel.text(*GENERATE, "--shards=2", "--workdir=w")
    ds_spiel.text(*TRAIN, epochs(1), "--data_dir=w/shards", "--workdir=w")
    ds_spiel.text("run", "w/generate_operative_config.gin", "--workdir=again")
    ds_spiel.text("run", "w/operative_config.gin", "--workdir=again")
    assert contents("again/shards") == contents("w/shards")
    assert (
        pathlib.Path("again/network.safetensors").read_bytes()
        == pathlib.Path("w/network.safetensors").read_bytes()
    )


@pytest.mark.slow
def test_training_learns_and_reports_beside_a_baseline(ds_spiel, data):
    results = ds_spiel.json(*TRAIN, epochs(60), "--workdir=w")
    assert results["validation_loss"] < results["baseline_loss"] / 3
    errors = np.abs(Shard.read(data / "shard_000000.safetensors").values)
    assert results["baseline_loss"] == pytest.approx(
        np.where(errors < 1, errors**2 / 2, errors - 0.5).mean()
    )
    curve = [point.value for point in EventAccumulator("w").Reload().Scalars("loss/validation")]
    assert (np.argmin(curve) + 1, results["samples"]) == (results["best_epoch"], 150)


@pytest.mark.slow
def test_neither_streaming_nor_a_kill_changes_the_weights(ds_spiel, data):
    killed_once(
        [*TRAIN, epochs(10_000), "--workdir=killed"],
        pathlib.Path("killed/checkpoint.safetensors").exists,
    )
    for folder, memory in (("killed", 100), ("whole", 100), ("streamed", 0)):
        ds_spiel.text(*TRAIN, epochs(40), f"--workdir={folder}", f"--memory_megabytes={memory}")
    weights = {
        pathlib.Path(f, "network.safetensors").read_bytes() for f in ("killed", "whole", "streamed")
    }
    assert len(weights) == 1
    other = ds_spiel.error(*TRAIN, "--workdir=whole", "--gin_param=TrainingConfig.seed=1")
    assert "checkpoint.safetensors holds training with other settings (seed = 0, not 1)" in other


@pytest.mark.slow
def test_liars_dice_trains_and_plays(ds_spiel):
    game = "liars_dice(dice_sides=2)"
    toy = (
        f"Generate.game='{game}'",
        "Generate.shards=4",
        "Generate.shard_size=500",
        "Generate.processes=1",
    )
    toy += "TrainingConfig.epochs=30", "TrainingConfig.batch_size=100", "Architecture.width=64"
    ds_spiel.text("run", "liars_dice_training", "--workdir=w", *(f"--gin_param={x}" for x in toy))
    agent = (
        "--gin_file=liars_dice_network",
        "--gin_param=NetworkValues.weights='w/network.safetensors'",
    )
    quick = "--gin_param=AgentConfig.iterations=100"
    assert ds_spiel.json("exploitability", f"--game={game}", *agent, quick)["exploitability"] < 0.06


def test_an_earlier_round_is_labelled_with_the_later_rounds_network(ds_spiel):
    game = helpers.poker(
        numRounds=4, numBoardCards="0 1 1 0", firstPlayer="1 1 1 1", stack="300 300"
    )
    generate = *GENERATE, f"--game={game}", "--shards=2", "--shard_size=5"
    assert "need the network of round 2" in ds_spiel.error(
        *generate, "--round=1", "--data_dir=first"
    )
    ds_spiel.text(*generate, "--round=2", "--data_dir=data")
    assert ds_spiel.json(*TRAIN, epochs(1), "--workdir=w")["baseline"] == "check-down"
    later = "--networks=w/network.safetensors"
    assert ds_spiel.json(*generate, "--round=1", later, "--data_dir=first")["new_shards"] == 2
    assert "no network for round 3" in ds_spiel.error(*generate, "--round=2", later, "--data_dir=x")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda shard: b"", "is empty; delete it"),
        (lambda shard: shard.to_bytes()[:-20], "is truncated"),
        (
            lambda shard: dataclasses.replace(shard, values=shard.values * np.nan).to_bytes(),
            "has NaN",
        ),
        (lambda shard: dataclasses.replace(shard, keys=shard.keys[:0]).to_bytes(), "is empty"),
        (
            lambda shard: dataclasses.replace(
                shard, settings=shard.settings | {"iterations": 7}
            ).to_bytes(),
            "holds situations of other settings (iterations = 7, not 50)",
        ),
    ],
)
def test_a_bad_shard_is_named_by_both_commands(ds_spiel, data, change, cause):
    path = data / "shard_000001.safetensors"
    path.write_bytes(change(Shard.read(path)))
    before = contents(data)
    assert f"{path} {cause}" in ds_spiel.error(*GENERATE, "--data_dir=data")
    assert f"{path} {cause}" in ds_spiel.error(*TRAIN, "--workdir=w")
    assert contents(data) == before


def test_a_full_disk_is_named_before_the_work_or_during_it(ds_spiel, data, monkeypatch, capfd):
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "disk_usage", lambda path: shutil._ntuple_diskusage(1, 1, 0))
        assert "data is too full" in ds_spiel.error(*GENERATE, "--data_dir=data")

    def write_half(path, content, write=pathlib.Path.write_bytes):
        write(path, content[:10])
        raise OSError(errno.ENOSPC, "No space left on device")

    before = contents(data)
    monkeypatch.setattr(pathlib.Path, "write_bytes", write_half)
    error = ds_spiel.error(*GENERATE, "--data_dir=data", after_lines=1)
    assert "shard_000004.safetensors: No space left on device; make room" in error
    assert contents(data) == before


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([*GENERATE], "--workdir or --data_dir"),
        ([*GENERATE, "--data_dir=x", "--round=0"], "rounds [1]"),
        ([*GENERATE, "--data_dir=x", "--resolve_share=2"], "resolve_share"),
        ([*GENERATE, "--data_dir=x", "--ray_address=127.0.0.1"], "HOST:PORT"),
        ([*TRAIN], "--workdir"),
        ([*TRAIN, "--workdir=w", "--data_dir=."], "holds 0 shards"),
        ([*TRAIN, "--workdir=w", "--device=cuda:99"], "no device 'cuda:99'"),
        ([*TRAIN, "--workdir=w", "--gin_param=TrainingConfig.learning_rate=1e30"], "lower"),
    ],
)
def test_bad_settings_get_one_line(ds_spiel, data, words, cause):
    assert cause in ds_spiel.error(*words)
