"""The first round's cache, on a game that can be scored exactly."""

import dataclasses
import pathlib
import pickle

import numpy as np
import pytest

import ds_spiel
from ds_spiel import AgentConfig, ConfigError, FileError, FirstRoundCache, NetworkValues
from ds_spiel.agent import first_round, registry
from ds_spiel.games.holdem import CheckDownValues
from ds_spiel.learning.common_lines import cache_file
from tests import helpers

GAME, LONG = "nolimit_leduc", 400
AGENT = AgentConfig(
    iterations=(10, 200), depth_limit="round", value_function=NetworkValues("nolimit_leduc_2")
)


def built(folder, lines=1000):
    content = cache_file(helpers.public_game(GAME), AGENT, lines=lines, iterations=LONG)
    (path := folder / "cache.safetensors").write_bytes(content)
    return FirstRoundCache(path)


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    return built(tmp_path_factory.mktemp("cache"))


def agent(**changes):
    return dataclasses.replace(AGENT, **changes)


def strategy(game=GAME, **changes):
    return registry.make_strategy(registry.load_game(game), agent(**changes))


def test_it_plays_the_first_round_as_an_agent_that_thinks_longer(cache):
    quick, slow = strategy(first_round_cache=cache), strategy(iterations=(LONG, 200))
    decisions = [line for line, found in cache.lines.items() if found.decision]
    assert {seat for seat, _ in decisions} == {0, 1}
    for line in decisions:
        assert quick.decision(*line).actions == slow.decision(*line).actions
        np.testing.assert_allclose(quick.decision(*line)[1], slow.decision(*line)[1], atol=1e-6)


@pytest.mark.slow
def test_the_whole_agent_is_about_as_sound_as_that_one(cache):
    configs = agent(), agent(first_round_cache=cache), agent(iterations=(LONG, 200))
    without, cached, slow = (helpers.exploitability(GAME, config) for config in configs)
    assert cached < 1.25 * slow < without / 3


def test_a_short_cache_holds_the_way_to_each_line_and_the_rest_is_solved_in_play(cache, tmp_path):
    short = built(tmp_path, lines=4)
    assert list(short.lines) == list(cache.lines)[:4]
    for seat, path in short.lines:
        before = {(seat, path[:depth]) for depth in range(len(path))}
        assert before & set(cache.lines) <= set(short.lines)
    line = next(line for line, found in [*cache.lines.items()][4:] if found.decision)
    assert strategy(first_round_cache=short).decision(*line)[1].sum(axis=0) == pytest.approx(1)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"iterations": (11, 200)}, "iterations"),
        ({"gadget": "max_margin"}, "gadget"),
        ({"value_function": NetworkValues("nolimit_leduc")}, "value_function"),
        ({"game": helpers.poker(stack="1300 1300")}, "another game"),
    ],
)
def test_it_is_refused_where_anything_differs(cache, changes, cause):
    config = agent(first_round_cache=cache, **{k: v for k, v in changes.items() if k != "game"})
    with pytest.raises(ConfigError, match=f"was made.*{cause}"):
        registry.complete_config(helpers.public_game(changes.get("game", GAME)), config)


def test_later_rounds_and_the_clock_do_not_count(cache):
    hurried = strategy(first_round_cache=cache, iterations=(10, 7), threads=1).with_iterations([2])
    expected = strategy(first_round_cache=cache).decision(0, ())
    np.testing.assert_equal(hurried.decision(0, ()), expected)


def test_only_the_networks_of_the_flop_count_for_the_shipped_cache():
    def fits(*weights):
        leaves = NetworkValues(weights, fallback=CheckDownValues())
        config = AgentConfig(value_function=leaves)
        return (
            registry.complete_config(helpers.public_game("hunl"), config).first_round_cache
            != "none"
        )

    assert fits("hunl_before_flop_2", "hunl_flop_2", "hunl_before_turn", "hunl_turn")
    assert not fits("hunl_before_flop_2", "hunl_flop", "hunl_before_turn_2", "hunl_turn_2")
    assert not fits("hunl_flop_2", "hunl_before_turn_2", "hunl_turn_2")


def test_a_copy_needs_no_file(tmp_path):
    original = strategy(first_round_cache=built(tmp_path, lines=2))
    pickled = pickle.dumps(original)
    (tmp_path / "cache.safetensors").unlink()
    np.testing.assert_equal(pickle.loads(pickled).decision(0, ()), original.decision(0, ()))


def test_a_damaged_file_is_named(cache, tmp_path):
    tensors, metadata = first_round.FORMAT.read(pathlib.Path(cache.path))
    cut = first_round.FORMAT.to_bytes({"numbers": tensors["numbers"][:50]}, metadata)
    (path := tmp_path / "cut.safetensors").write_bytes(cut)
    with pytest.raises(FileError, match=r"cut\.safetensors is damaged"):
        FirstRoundCache(path)


@pytest.mark.slow
def test_a_recipe_builds_one_and_no_journal_mixes_agents_with_and_without(ds_spiel):
    words = "--gin_file=leduc_network", "--gin_param=AgentConfig.iterations=5"
    pathlib.Path("build.gin").write_text(
        "run.experiment = @CommonLines()\nCommonLines.game = 'leduc_poker'\n"
        "CommonLines.iterations = 50\n"
    )
    path = ds_spiel.json("run", "build.gin", *words, "--workdir=c")["path"]
    match = "match", "--game=leduc_poker", "--hands=2", "--processes=1", "--workdir=w", *words
    ds_spiel.json(
        *match,
        "--gin_param=AgentConfig.first_round_cache=@FirstRoundCache()",
        f"--gin_param=FirstRoundCache.path='{path}'",
    )
    assert "first_round_cache" in ds_spiel.error(*match)


@pytest.mark.parametrize("game", ["hunl", "hulh"])
def test_the_shipped_caches_fit_the_default_agents(game):
    def lines(config):
        return registry.make_strategy(ds_spiel.load_game(game), config).settings.first_round

    assert (1, ()) in lines(None)
    assert (1, ()) in lines(AgentConfig(abstraction="none"))  # which only the turn uses
    assert not lines(AgentConfig(first_round_cache="none"))
    assert not lines(AgentConfig(variant="dcfr"))
