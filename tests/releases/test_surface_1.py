"""All that release 1 offered by name is still there. Later versions may only add to it."""

import builtins
import importlib
import inspect
import json
import os
import pathlib
import socket
import statistics
import subprocess
from concurrent.futures import ThreadPoolExecutor

import gin
import pyspiel
import pytest

from ds_spiel import AgentConfig, NetworkValues, load_game, make_bot, make_policy
from tests.command_line import SCRIPT
from tests.releases import surface
from tests.releases.fixtures import Release, bindings, entries

RELEASE = Release(1)
stored = RELEASE.stored
SURFACE = stored("surface.json")

# It builds few configurables, so any gin file may go with it.
TINY_SOLVE = "solve", "--board=Ks7d2c9h4s", "--pot=2", "--effective_stack=0", "--iterations=1"


def public(name):
    module, _, attribute = name.rpartition(".")
    if not module:
        return getattr(builtins, name)
    assert attribute in importlib.import_module(module).__all__
    return getattr(importlib.import_module(module), attribute)


def breaks(parameters, function):
    return surface.breaks(surface.signature_in(parameters), inspect.signature(function))


@pytest.mark.parametrize(("name", "value"), SURFACE["constants"].items())
def test_constants(name, value):
    assert public(name) == value


@pytest.mark.parametrize("name", SURFACE["functions"])
def test_functions(name):
    assert breaks(SURFACE["functions"][name], public(name)) == []


@pytest.mark.parametrize("name", SURFACE["classes"])
def test_classes(name):
    kind, was = public(name), SURFACE["classes"][name]
    assert [base for base in was["bases"] if not issubclass(kind, public(base))] == []
    if was["parameters"] is not None:  # errors have no signature
        assert breaks(was["parameters"], kind) == []
    assert {*was["attributes"], *was["methods"]} - surface.members_of(kind) == set()
    broken = {name: breaks(text, getattr(kind, name)) for name, text in was["methods"].items()}
    assert {name: causes for name, causes in broken.items() if causes} == {}
    # A field may become a property, but neither may become a method.
    fields = surface.signature_in(was["parameters"] or "").parameters
    attributes = set(was["attributes"]) - set(fields)  # a field's default may be a function
    assert [name for name in attributes if inspect.isfunction(getattr(kind, name, None))] == []
    # A new abstract method would stop every plugin's subclass from being built.
    assert set(getattr(kind, "__abstractmethods__", ())) - set(was["abstract"]) == set()


@pytest.mark.parametrize(
    ("later", "fits"),
    [
        ("a=..., b=..., new=..., *, other=..., c=...", True),
        ("b, a=..., *, c=...", False),
        ("a, new=..., b=..., *, c=...", False),
        ("a, *, b=..., c=...", False),
        ("a, b, *, c=...", False),
        ("a, b=...", False),
        ("a, b=..., *, c=..., new", False),
    ],
)
def test_only_a_compatible_signature_passes(later, fits):
    old, new = map(surface.signature_in, ("a, b=..., *, c=...", later))
    assert (surface.breaks(old, new) == []) == fits


def test_a_bot_has_its_documented_methods():
    game, config = load_game("kuhn_poker"), AgentConfig(iterations=10)
    state, bot = game.new_initial_state().child(2).child(0), make_bot(game, 0, config, seed=0)
    bot.restart()
    bot.restart_at(state)
    policy, action = bot.clone().step_with_policy(state)
    assert {action, bot.step(state)} <= set(state.legal_actions())
    assert dict(policy) == dict(bot.get_policy(state))
    assert dict(policy) == make_policy(game, config).action_probabilities(state)


@pytest.mark.parametrize("command", SURFACE["flags"])
def test_commands_and_flags(ds_spiel, command):
    flags = surface.flags_in(ds_spiel.text(command, "--help"))
    assert set(SURFACE["flags"][command]) - flags == set()


@pytest.mark.parametrize("name", [name for name in SURFACE["json"] if name != "acpc"])
@pytest.mark.slow
def test_json_keys(ds_spiel, monkeypatch, name):
    monkeypatch.setattr("builtins.input", lambda *prompt: "call")
    was = SURFACE["json"][name]
    assert set(was["keys"]) - surface.keys_of(ds_spiel.json(*was["words"].split())) == set()


def deal_one_fold(server):
    connection, _ = server.accept()
    connection.settimeout(60)
    with connection, connection.makefile("rb") as lines:
        assert lines.readline() == b"VERSION:2.0.0\r\n"
        connection.sendall(b"MATCHSTATE:0:0::AsKs|\r\nMATCHSTATE:0:0:f:AsKs|\r\n")


def test_json_keys_of_acpc(ds_spiel):
    was = SURFACE["json"]["acpc"]
    with socket.create_server(("127.0.0.1", 0)) as server, ThreadPoolExecutor(1) as pool:
        server.settimeout(60)
        dealt = pool.submit(deal_one_fold, server)
        results = ds_spiel.json(*was["words"].format(port=server.getsockname()[1]).split())
        dealt.result()
    assert set(was["keys"]) - surface.keys_of(results) == set()
    assert results["chips"] == 50


@pytest.mark.parametrize("name", SURFACE["gin_configurables"])
def test_gin_configurables(ds_spiel, name):
    # Gin checks each name as it reads it. In a scope that nothing uses, the value is idle.
    texts = [
        f"idle/{module}{name}.{parameter} = None"
        for parameter in SURFACE["gin_configurables"][name]
        for module in ("", "ds_spiel.")
    ]
    ds_spiel.json(*TINY_SOLVE, *bindings(*texts, f"idle/run.experiment = @{name}()"))


@pytest.mark.parametrize("name", ["NoSuchClass.seed", "AgentConfig.no_such_field"])
def test_gin_checks_names_even_in_an_idle_scope(ds_spiel, name):
    error = ds_spiel.error(*TINY_SOLVE, *bindings(f"idle/{name} = None"))
    assert name.partition(".")[0] in error


@pytest.mark.parametrize("name", SURFACE["gin_files"])
def test_shipped_gin_files(ds_spiel, name):
    pathlib.Path("mine.gin").write_text(f"include '{name}.gin'\n")
    configs = set()
    for spelling in (name, f"{name}.gin", "mine.gin"):
        ds_spiel.json(*TINY_SOLVE, f"--gin_file={spelling}")
        configs.add(gin.config_str())
    assert len(configs) == 1


@pytest.mark.parametrize(("name", "game"), SURFACE["networks"].items())
def test_shipped_networks(name, game):
    game = load_game(game)
    config = AgentConfig(depth_limit="round", value_function=NetworkValues(name))
    assert make_bot(game, 0, config).provides_policy()  # weights of another game are refused


@pytest.mark.parametrize("alias", SURFACE["aliases"])
def test_game_aliases(alias):
    was = pyspiel.load_game(SURFACE["aliases"][alias])
    assert load_game(alias).get_parameters() == was.get_parameters()


@pytest.mark.parametrize(
    ("game", "player"),
    [(game, player) for game, players in SURFACE["players"].items() for player in players],
)
def test_player_names(ds_spiel, game, player):
    words = f"--game={game}", "--agent=uniform", f"--opponent={player}", "--hands=1"
    results = ds_spiel.json("match", *words, "--processes=1", *bindings("AgentConfig.iterations=2"))
    assert (results["opponent"], results["hands"]) == (player, 1)


def uniform_bot(game, player_id):
    """The `module:factory` among the players."""
    return pyspiel.make_uniform_random_bot(player_id, 0)


@pytest.mark.parametrize("setting", SURFACE["lbr_settings"])
def test_lbr_settings(ds_spiel, setting):
    words = "--agent=always_fold", "--hands=1", "--processes=1"
    assert ds_spiel.json("lbr", f"--setting={setting}", *words)["setting"] == setting


@pytest.mark.parametrize(
    ("field", "choice"),
    [(field, one) for field, choices in SURFACE["agent_choices"].items() for one in choices],
)
def test_agent_choices(field, choice):
    assert getattr(AgentConfig(**{field: choice}), field) == choice


PLUGIN = """
from ds_spiel.plugins import GamePlugin, PublicGame


class BlindDice(PublicGame):
    {in_class}

    def __init__(self, game):
        self.derived = GamePlugin().public_game(game)
        super().__init__(game)
        {in_init}

    def root(self):
        return self.derived.root()

    def locate(self, state):
        return self.derived.locate(state)

    def trace(self, state):
        return self.derived.trace(state)

    def has_at_most(self, public_states):
        return self.derived.has_at_most(public_states)


PLUGIN = GamePlugin(public_game=BlindDice, aliases=dict(blind_dice="liars_dice(dice_sides=2)"))
"""


@pytest.mark.parametrize(
    ("in_class", "in_init"),
    [("big_blind = 4", ""), ("", "self.big_blind = 4")],
    ids=["on the class", "on the instance"],
)
@pytest.mark.slow
def test_a_plugin_with_a_big_blind_is_scored_in_mbb(tmp_path, in_class, in_init):
    (tmp_path / "blind_dice.py").write_text(PLUGIN.format(in_class=in_class, in_init=in_init))
    (record := tmp_path / "blind_dice-1.dist-info").mkdir()
    (record / "METADATA").write_text("Name: blind-dice\nVersion: 1\n")
    (record / "entry_points.txt").write_text("[ds_spiel.games]\nliars_dice = blind_dice:PLUGIN\n")
    # Each hand is worth one point either way, so an odd number cannot have a mean of zero.
    words = "match", "--game=blind_dice", "--hands=3", "--processes=1", "--workdir=w", "--json"
    printed = subprocess.check_output(
        [SCRIPT, *words, *bindings("AgentConfig.iterations=10")],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
    )
    points = statistics.mean(hand["payoff"] for hand in entries(tmp_path / "w" / "hands.jsonl"))
    results = json.loads(printed)
    assert (results["unit"], results["mean"]) == ("mbb/g", pytest.approx(1000 * points / 4))
