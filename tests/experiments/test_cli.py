import json
import pathlib
import shutil
import subprocess

import pyspiel
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from ds_spiel.experiments import catalogue
from ds_spiel.experiments.base import configuration, gin_files
from tests.command_line import SCRIPT
from tests.helpers import ROOT

KUHN = "exploitability", "--game=kuhn_poker"


@pytest.mark.parametrize("command", [*catalogue.COMMANDS, "run"])
def test_each_command_has_its_own_help(ds_spiel, command):
    assert command in ds_spiel.text("--help")
    text = ds_spiel.text(command, "--help")
    assert text.startswith(f"usage: ds-spiel {command}")
    assert all(flag in text for flag in ("--gin_file", "--gin_param", "--workdir", "--json"))


@pytest.mark.slow
def test_the_installed_script_prints_only_json(tmp_path):
    done = subprocess.run([SCRIPT, *KUHN, "--json"], capture_output=True, cwd=tmp_path, check=True)
    assert json.loads(done.stdout)["exploitability"] <= 0.0005
    assert b"Re-solving" in done.stderr


def test_openspiel_gives_the_written_policy_the_same_figure(ds_spiel):
    quick = "--gin_param=AgentConfig.iterations=30"
    results = ds_spiel.json("exploitability", "--game=leduc_poker", quick, "--policy_out=a/p.json")
    table = json.loads(pathlib.Path("a/p.json").read_text())
    table = {key: [tuple(pair) for pair in row] for key, row in table.items()}
    theirs = pyspiel.exploitability(pyspiel.load_game("leduc_poker"), table)
    assert results["exploitability"] == pytest.approx(theirs, rel=1e-4)


def test_a_work_folder_repeats_its_run(ds_spiel):
    first = ds_spiel.json(
        *KUHN,
        "--gin_file=exact_leaves",
        "--gin_param=AgentConfig.iterations=9",
        "--gin_param=AgentConfig.depth_limit=1",
        "--workdir=w",
    )
    assert json.loads(pathlib.Path("w/results.json").read_text()) == first
    point = EventAccumulator("w").Reload().Scalars("results/exploitability")[0]
    assert point.value == pytest.approx(first["exploitability"])
    assert ds_spiel.json("run", "w/operative_config.gin") == first != ds_spiel.json(*KUHN)


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_gin_files_work_however_they_were_saved(ds_spiel, tmp_path, encoding, newline):
    (folder := tmp_path / "elsewhere").mkdir()
    texts = {
        "main.gin": "include 'part.gin'  # beside it\nAgentConfig.variant = 'cfr_plus'",
        "part.gin": "# réglages\nAgentConfig.iterations = 7\nAgentConfig.variant = 'hybrid'\n",
    }
    for name, text in texts.items():
        (folder / name).write_bytes(text.replace("\n", newline).encode(encoding))
    bindings = "--gin_param=AgentConfig.iterations=7", "--gin_param=AgentConfig.variant='cfr_plus'"
    assert ds_spiel.json(*KUHN, "--gin_file=elsewhere/main.gin") == ds_spiel.json(*KUHN, *bindings)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["exploit"], "did you mean exploitability"),
        (["exploitability"], "which game"),
        ([*KUHN, "--gaem=x"], "gaem"),
        ([*KUHN, "stray"], "stray"),
        (["exploitability", "--game=[bold]x"], "unknown game '[bold]x'"),
        (["exploitability", "--game=kuhn_poker(x=1)"], "cannot load"),
        (["exploitability", "--game=kuhn_poker(players=3)"], "3 players"),
        (
            ["exploitability", "--game=universal_poker(blind=100 50,stack=60 1200)"],
            "blind is larger",
        ),
        (["exploitability", "--game=universal_poker(numRanks=14)"], "numRanks must be"),
        (["exploitability", "--game=universal_poker(numRounds=3)"], "numBoardCards must list 3"),
        (["exploitability", "--game=universal_poker(numSuits=1,numRanks=2)"], "too few cards"),
        (["exploitability", "--game=hunl"], "too big"),
        ([*KUHN, "--gin_param=AgentConfig.iteration=5"], "Did you mean iterations"),
        ([*KUHN, "--gin_param=AgentConfg.iterations=5"], "Did you mean AgentConfig"),
        ([*KUHN, "--gin_param=AgentConfig.iterations='5'"], "must be an integer"),
        ([*KUHN, "--gin_param=BetMenu.first='pot'"], "BetMenu.first must be"),
        ([*KUHN, "--gin_param=AgentConfig.gadget=unsafe"], "quotes"),
        ([*KUHN, "--gin_param=AgentConfig.iterations=[1,"], "gin_param"),
        ([*KUHN, "--gin_param=AgentConfig.iterations=%MANY"], "%MANY"),
        ([*KUHN, "--gin_param=AgentConfig.value_function=@ExactValues"], "ValueFunction"),
        ([*KUHN, "--gin_param=AgentConfig.value_function=@ExactValues()"], "never be asked"),
        ([*KUHN, "--gin_file=missing"], "no gin file 'missing'"),
        ([*KUHN, "--policy_out=."], "folder"),
        ([*KUHN, "--workdir=/dev/null/w"], "cannot write"),
        (["run", "exact_leaves"], "names no experiment"),
    ],
)
def test_bad_input_gets_one_line(ds_spiel, words, cause):
    assert cause in ds_spiel.error(*words)


def test_a_fault_in_a_gin_file_is_placed(ds_spiel):
    pathlib.Path("a.gin").write_text("include 'exact_leaves'\n\nAgentConfig.iteration = 3\n")
    assert "a.gin, line 3" in ds_spiel.error(*KUHN, "--gin_file=a.gin")
    pathlib.Path("b.gin").write_text("include 'b.gin'\n")
    assert "includes itself" in ds_spiel.error(*KUHN, "--gin_file=b.gin")


def test_a_bare_run_lists_the_experiments(ds_spiel):
    assert {"tour", "leduc_speed"} <= set(ds_spiel.json("run"))


@pytest.mark.parametrize("name", gin_files.shipped_files())
def test_every_shipped_file_configures(name):
    runs = name in gin_files.shipped_experiments()
    command = None if runs else catalogue.COMMANDS["exploitability"]
    experiment = configuration.configure(command, [name], [], {})
    assert isinstance(experiment, catalogue.Exploitability) != runs


def test_no_two_shipped_files_share_a_name():
    assert len(gin_files.shipped_files()) == len(list(gin_files.SHIPPED.rglob("*.gin")))


def test_a_shipped_file_includes_shipped_ones_whatever_the_working_directory_holds(ds_spiel):
    pathlib.Path("token_training.gin").write_text("not gin")
    assert configuration.configure(None, ["hunl_networks"], [], {}).links
    assert "token_training.gin" in ds_spiel.error(*KUHN, "--gin_file=token_training")


@pytest.mark.parametrize(
    "words",
    [
        ["exploitability", "--game=leduc_poker", "--gin_file=leduc_network"],
        ["match", "--game=leduc_poker", "--agent=deepstack:leduc_network", "--hands=2"],
        ["lbr", "--hands=2"],
        ["play"],
        ["acpc", "127.0.0.1", "1"],
        ["generate", "--game=hunl", "--round=1", "--networks=hunl_before_turn", "--data_dir=d"],
        ["run", "turn_loss", "--workdir=w"],
    ],
    ids=lambda words: words[0],
)
def test_the_device_reaches_the_networks(ds_spiel, words):
    assert "no device 'cuda:99'" in ds_spiel.error(*words, "--device=cuda:99")


@pytest.mark.slow
def test_workers_play_on_the_device_as_the_kernel_does(ds_spiel):
    words = "match", "--game=leduc_poker", "--gin_file=leduc_network", "--hands=400"
    words += "--gin_param=AgentConfig.iterations=5", "--processes=2"
    kernel, device = (ds_spiel.json(*words, f"--device={name}") for name in ("cpu", "cpu:0"))
    assert kernel["aivat_mean"] != device["aivat_mean"]
    assert kernel["aivat_mean"] == pytest.approx(device["aivat_mean"], abs=0.01)


@pytest.mark.slow
def test_hunl_v1_is_the_agent_that_release_1_stored(ds_spiel):
    shutil.copytree(ROOT / "tests" / "releases" / "1" / "hunl_match", "w")
    stored = pathlib.Path("w/hands.jsonl").read_text()
    words = "match", "--game=hunl", "--opponent=always_call", "--hands=2", "--workdir=w"
    ds_spiel.text(*words, "--gin_file=hunl_v1", "--gin_param=AgentConfig.iterations=4")
    assert pathlib.Path("w/hands.jsonl").read_text() == stored


@pytest.mark.slow
@pytest.mark.parametrize("way", ["--gin_file=", "--agent=deepstack:"])
def test_a_match_of_release_1_goes_on_with_the_agent_that_began_it(ds_spiel, way):
    def match(folder, hands, agent):
        words = "match", "--game=leduc_poker", f"--hands={hands}", "--processes=1", way + agent
        results = ds_spiel.json(*words, f"--workdir={folder}")
        return results["aivat_mean"]

    match("w", 2, "leduc_network_v1")
    assert match("w", 4, "leduc_network") == match("old", 4, "leduc_network_v1")
    assert match("w", 4, "leduc_network") != match("new", 4, "leduc_network")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "output"),
    [
        (["match", "--game=hunl", "--opponent=always_call", "--hands={}"], "hands.jsonl"),
        (["match", "--game=hulh", "--opponent=always_call", "--hands={}"], "hands.jsonl"),
        (
            ["generate", "--game=hunl", "--round=2", "--resolve_share=1", "--shards={}"],
            "shards/shard_000003.safetensors",
        ),
    ],
    ids=["hunl", "hulh", "shards"],
)
def test_work_of_release_1s_default_agent_goes_on_with_it_in_workers_too(ds_spiel, words, output):
    def run(folder, count, *more):
        quick = ["--shard_size=1", "--iterations=2"] * (words[0] == "generate")
        quick += "--gin_param=AgentConfig.iterations=3", f"--workdir={folder}"
        ds_spiel.json(*(word.format(count) for word in words), *quick, *more)
        content = pathlib.Path(folder, output).read_bytes() if count > 2 else b""
        return sorted(line.partition(b'"thinking"')[0] for line in content.splitlines())

    old, total = "--gin_param=AgentConfig.release=1", 4 if words[0] == "generate" else 6
    run("w", 2, old, "--processes=1")
    assert run("w", total, "--processes=2") == run("old", total, old, "--processes=1")
    assert run("w", total) != run("new", total, "--processes=1")


@pytest.mark.slow
def test_other_work_is_named_even_if_the_words_meant_nothing_to_release_1(ds_spiel):
    shutil.copytree(ROOT / "tests" / "releases" / "1" / "hunl", "w")
    assert "made with other settings" in ds_spiel.error("run", "played_error", "--workdir=w")


def test_a_release_yet_to_come_is_refused(ds_spiel):
    words = "exploitability", "--game=kuhn_poker", "--gin_param=AgentConfig.release=7"
    assert "release must be at most" in ds_spiel.error(*words)
