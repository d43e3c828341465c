"""A work folder has one writer, and no command replaces a file that it did not write."""

import pathlib
import subprocess

import pytest

from tests.command_line import SCRIPT, wait_for
from tests.experiments.commands.mock_slumbot import Mock
from tests.releases.fixtures import Release

MATCH = "match", "--game=hunl", "--agent=always_call", "--hands=2", "--processes=1"
SCORE = "exploitability", "--game=kuhn_poker", "--gin_param=AgentConfig.iterations=2"
SOLVE = "solve", "--board=Ks7d2c9h4s", "--pot=2", "--effective_stack=2", "--iterations=1"
GENERATE = "generate", "--game=leduc_poker", "--shards=2", "--shard_size=4", "--iterations=2"
TRAIN = "train", "--gin_param=TrainingConfig.epochs=1", "--gin_param=Architecture.width=4"
STORED = Release(2).folder
STUDY = "run", Release(1).folder / "settings" / "study.gin"
SELFPLAY = "selfplay", "--game=kuhn_poker", f"--gin_file={STORED}/settings/selfplay.gin"
SELFPLAY += "--generations=1", "--processes=1"
WEIGHTS = STORED / "selfplay" / "leduc_poker_2.safetensors"


@pytest.mark.slow
def test_a_second_command_is_refused_until_the_first_is_gone(ds_spiel):
    words = "match", "--game=kuhn_poker", "--agent=uniform", "--processes=1", "--workdir=w"
    journal, config = pathlib.Path("w/hands.jsonl"), pathlib.Path("w/operative_config.gin")
    with subprocess.Popen([SCRIPT, *words, "--hands=10000000"]) as first:
        try:
            wait_for(journal.exists)
            before = config.read_text()
            for second in ([*words, "--opponent=always_call"], [*SCORE, "--workdir=w/../w"]):
                assert "in use by another command" in ds_spiel.error(*second)
            assert "in use" in ds_spiel.error(*GENERATE, "--data_dir=w")
            assert config.read_text() == before
        finally:
            first.kill()
    assert ds_spiel.json(*words, "--hands=2")["opponent"] == "uniform"


@pytest.mark.parametrize(
    ("words", "name", "other"),
    [
        (MATCH, "hands.log", "My notes\n"),
        (MATCH, "hands.log", STORED / "hunl_match" / "hands.log"),
        (MATCH, "hands.log", STORED / "slumbot" / "hands.log"),
        ((*MATCH, "--log=w/a.log"), "a.log", STORED / "slumbot" / "hands.log"),
        ((*MATCH, "--phh=w/a.phhs"), "a.phhs", STORED / "slumbot" / "hands.phhs"),
        *(((*MATCH, f"--plot=w/a.{kind}"), f"a.{kind}", "a photo") for kind in ("pdf", "jpg")),
        ((*MATCH, "--plot=w/a.png"), "a.png", STORED / "selfplay" / "plot.png"),
        ((*SOLVE, "--plot=w/a.svg"), "a.svg", "<svg/>"),
        (SCORE, "results.json", '{"accuracy": 0.9}'),
        (SCORE, "operative_config.gin", "train.steps = 5\n"),
        ((*SCORE, "--policy_out=w/a.json"), "a.json", '{"board": "Ks7d2c"}'),
        (TRAIN, "network.safetensors", WEIGHTS),
        (SELFPLAY, "round_0.safetensors", WEIGHTS),
        (SELFPLAY, "plot.png", STORED / "selfplay" / "plot.png"),
        (STUDY, "table.md", "# My table\n"),
        (STUDY, "plot.png", "a photo"),
    ],
    ids=lambda one: one if isinstance(one, str) and "." in one[-12:] else "",
)
@pytest.mark.slow
def test_anothers_file_is_left_alone_and_the_commands_own_is_replaced(ds_spiel, words, name, other):
    if words is TRAIN:
        ds_spiel.text(*GENERATE, "--processes=1", "--workdir=w")
    content = other.encode() if isinstance(other, str) else other.read_bytes()
    (path := pathlib.Path("w", name)).parent.mkdir(exist_ok=True)
    path.write_bytes(content)
    for _ in range(2):  # what a refused run leaves must not make the file its own
        assert f"{path} is in the way" in ds_spiel.error(*words, "--workdir=w")
    assert path.read_bytes() == content
    path.unlink()
    ds_spiel.text(*words, "--workdir=w")
    ds_spiel.text(*words, "--workdir=w")
    assert path.read_bytes() != content


def test_hands_that_were_added_to_a_log_are_not_lost(ds_spiel):
    with Mock().serving() as url:
        words = "slumbot", f"--url={url}", "--agent=always_call", "--hands=2", "--workdir=w"
        ds_spiel.text(*words)
        with pathlib.Path("w/hands.log").open("a") as log:
            log.write("STATE:0:f:AsKs|2c2d:50|-50:you|deepstack\n")
        assert "is in the way" in ds_spiel.error(*words)


@pytest.mark.parametrize(
    ("words", "name", "text"),
    [
        (["replay"], "a.log", "STATE:0:" + "r100" * 30_000),
        (["replay"], "a.phh", "variant = 'NT'\nactions = [\n" + "0,\n" * 40_000 + "]"),
        (["run"], "a.gin", "AgentConfig.iterations = [" + "1," * 60_000 + "]"),
        (["match", "--game"], "a.game", "numRounds = 2\n" * 80_000),
    ],
    ids=range(4),
)
def test_a_line_or_a_list_past_all_real_use_is_refused(ds_spiel, words, name, text):
    pathlib.Path(name).write_text(text)
    assert "the limit of" in ds_spiel.error(*words, name)
