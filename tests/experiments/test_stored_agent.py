"""An agent is resolved once, stored whole, and never swapped for another in silence."""

import dataclasses
import functools
import json
import pathlib
import shlex
import shutil
from dataclasses import dataclass

import numpy as np
import pytest
import torch

from ds_spiel import AgentConfig, ExactValues, FileError, NetworkValues, migrations
from ds_spiel.agent import registry, shipped
from ds_spiel.evaluation.contest import Contest
from ds_spiel.experiments.base import configuration
from ds_spiel.games.holdem import BetMenu, defaults
from ds_spiel.plugins import Menu, ValueFunction
from ds_spiel.system.stored_settings import as_data, first_difference
from ds_spiel.system.workers import Workers

KUHN = "exploitability", "--game=kuhn_poker"
AGAIN = "run", "w/operative_config.gin"


def change_generic_defaults(monkeypatch, **changes):
    changed = dataclasses.replace(registry._GENERIC_CONFIG, **changes)
    monkeypatch.setattr(registry, "_GENERIC_CONFIG", changed)


def test_an_operative_config_repeats_its_run_after_a_default_has_changed(ds_spiel, monkeypatch):
    words = *KUHN, "--gin_param=AgentConfig.iterations=20", "--gin_param=AgentConfig.depth_limit=1"
    first = ds_spiel.json(*words, "--workdir=w")
    for changes in ({"value_function": ExactValues(iterations=2)}, {"variant": "hybrid"}):
        change_generic_defaults(monkeypatch, **changes)
        assert ds_spiel.json(*AGAIN) == first != ds_spiel.json(*words)


@pytest.mark.slow
def test_a_hunl_match_goes_on_as_it_began_after_its_defaults_have_changed(ds_spiel, monkeypatch):
    words = "match", "--game=hunl", "--opponent=always_call", "--processes=1"
    words += "--gin_param=AgentConfig.iterations=[300, 4]", "--hands=2"
    whole = ds_spiel.json(*words, "--hands=4")
    ds_spiel.json(*words, "--workdir=w")
    monkeypatch.setattr(defaults, "MIDDLE_ROUND_MENU", BetMenu(first=[2]))
    others = tuple(name[:-2] for name in defaults.HUNL_NETWORKS)
    monkeypatch.setattr(defaults, "HUNL_NETWORKS", others)
    error = ds_spiel.error(*words, "--workdir=w")
    assert "agent.menu[1].first" in error
    cure = shlex.split(error.partition("go on with: ds-spiel")[2])
    assert ds_spiel.json(*cure, "--hands=4")["aivat_mean"] == whole["aivat_mean"]


def test_a_finished_result_is_kept_when_other_settings_take_its_folder(ds_spiel):
    def run(iterations):
        return ds_spiel.json(
            *KUHN, f"--gin_param=AgentConfig.iterations={iterations}", "--workdir=w"
        )

    first, second, _, _ = run(2), run(3), run(4), run(4)
    ds_spiel.error(*KUHN, "--policy_out=.", "--workdir=w")
    kept = sorted(pathlib.Path("w").glob("earlier_*_results.json"))
    assert [json.loads(path.read_text()) for path in kept] == [first, second]
    assert ds_spiel.json("run", "w/earlier_1_operative_config.gin") == first


def test_a_player_from_a_gin_file_is_stored_with_the_run(ds_spiel):
    (path := pathlib.Path("weak.gin")).write_text("AgentConfig.iterations = 2")
    words = "match", "--game=kuhn_poker", "--opponent=deepstack:weak.gin", "--hands=20"
    first = ds_spiel.json(*words, "--processes=1", "--workdir=w")
    path.write_text("AgentConfig.iterations = 3")
    assert "opponent.iterations = 2, not 3" in ds_spiel.error(*words, "--workdir=w")
    path.unlink()
    assert ds_spiel.json(*AGAIN)["aivat_mean"] == first["aivat_mean"]


def test_weights_that_have_changed_do_not_pass_for_the_stored_ones(ds_spiel):
    shutil.copy(shipped.files("networks")["leduc_poker"], "mine")
    words = "exploitability", "--game=leduc_poker", "--gin_file=leduc_network", "--workdir=w"
    words += "--gin_param=AgentConfig.iterations=2", "--gin_param=NetworkValues.weights='mine'"
    assert ds_spiel.json(*words) == ds_spiel.json(*AGAIN)
    shutil.copy(shipped.files("networks")["leduc_poker_2"], "mine")
    assert "mine has changed" in ds_spiel.error(*AGAIN)


def test_a_binding_that_the_stored_parts_would_hide_is_refused(ds_spiel):
    ds_spiel.json(*KUHN, "--gin_param=AgentConfig.depth_limit=1", "--workdir=w")
    error = ds_spiel.error(*AGAIN, "--gin_param=ExactValues.iterations=1")
    assert "bind default_value_function/ExactValues.iterations" in error


@dataclass(frozen=True)
class FirstFew(Menu):
    count: int

    def actions(self, state, depth):
        return state.legal_actions()[: self.count]


def test_a_plugins_own_default_part_is_stored_by_its_import_path(ds_spiel, monkeypatch):
    change_generic_defaults(monkeypatch, menu=FirstFew(1))
    first = ds_spiel.json(*KUHN, "--workdir=w")
    change_generic_defaults(monkeypatch, menu=FirstFew(2))
    assert configuration.configure(None, AGAIN[1:], [], {}).config.menu == FirstFew(1)
    assert ds_spiel.json(*AGAIN) == first != ds_spiel.json(*KUHN)


class Zeros(ValueFunction):
    def __init__(self, setting):
        self.setting = setting

    def covers(self, state):
        return True

    def bind(self, states):
        return np.zeros_like


def linear(seed):
    torch.manual_seed(seed)
    return torch.nn.Linear(2, 2)


@pytest.mark.parametrize(
    "make",
    [
        lambda n: pathlib.Path(f"table_{n}"),
        lambda n: [1, n],
        lambda n: {(0, 1): n},
        lambda n: {"a", str(n)},
        lambda n: np.arange(3) * n,
        lambda n: Zeros(n),
        lambda n: {"threads": n},
        lambda n: [*range(5000), n],
        lambda n: functools.partial(max, n),
        lambda n: (np.tanh, np.exp)[n - 1],
        lambda n: (linear, change_generic_defaults)[n - 1],
        linear,
    ],
    ids=range(12),
)
def test_a_users_value_function_goes_on_only_as_itself(make, tmp_path):
    def play(number, hands):
        contest = Contest("kuhn_poker", hands, 0, Workers(processes=1), tmp_path / "hands.jsonl")
        agent = AgentConfig(iterations=2, depth_limit=1, value_function=Zeros(make(number)))
        return contest.play(contest.match(agent, "uniform"))

    play(1, 2)
    assert play(1, 4).hands == 4
    with pytest.raises(FileError, match=r"agent\.value_function\."):
        play(2, 6)


def test_a_closure_plays_but_does_not_go_on(tmp_path):
    def play():
        contest = Contest("kuhn_poker", 2, 0, Workers(processes=1), tmp_path / "hands.jsonl")
        agent = AgentConfig(iterations=2, depth_limit=1, value_function=Zeros(lambda: 0))
        return contest.play(contest.match(agent, "uniform"))

    assert play().hands == 2
    with pytest.raises(FileError, match=r"<lambda> cannot be stored"):
        play()


def test_version_1_knew_a_users_part_by_its_name():
    wanted = as_data({"menu": FirstFew(1), "fallback": Zeros(0)})

    def difference(**stored):
        stored = {"menu": {"class": "FirstFew", "count": 1}, "fallback": "Zeros"} | stored
        return first_difference(migrations.settings_1(stored, wanted), wanted)

    assert difference() is None
    assert "menu.count" in difference(menu={"class": "FirstFew", "count": 2})
    assert "fallback" in difference(fallback="Ones")


def test_a_digest_alone_finds_a_shipped_network():
    (digest,) = as_data(NetworkValues("leduc_poker"))["weights"]
    assert list(NetworkValues(digest).loaded) == ["leduc_poker"]
