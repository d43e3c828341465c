import dataclasses
import pickle

import pytest
import safetensors

import ds_spiel
from ds_spiel import AgentConfig, ConfigError, FileError, NetworkValues
from ds_spiel.agent import shipped
from ds_spiel.values.weights import FORMAT, Weights
from tests import helpers

LEDUC_WEIGHTS = shipped.files("networks")["leduc_poker"]


def agent_with(game, weights):
    config = AgentConfig(depth_limit="round", iterations=2, value_function=NetworkValues(weights))
    return helpers.exploitability(game, config)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("game", "gin_file", "limit"),
    [
        ("leduc_poker", "leduc_network", 0.005),
        ("nolimit_leduc", "nolimit_leduc_network", 0.25),
    ],
)
def test_the_shipped_networks_play_almost_unexploitably(ds_spiel, game, gin_file, limit):
    results = ds_spiel.json("exploitability", f"--game={game}", f"--gin_file={gin_file}")
    assert results["exploitability"] <= limit


@pytest.mark.slow
def test_the_network_really_carries_the_second_round(tmp_path):
    weights = Weights.read(LEDUC_WEIGHTS)
    blank = dataclasses.replace(
        weights, parameters={k: 0 * v for k, v in weights.parameters.items()}
    )
    (path := tmp_path / "blank").write_bytes(blank.to_bytes())
    config = AgentConfig(depth_limit="round", iterations=200, value_function=NetworkValues(path))
    assert helpers.exploitability("leduc_poker", config) > 0.3


def test_weights_say_what_they_are():
    with safetensors.safe_open(LEDUC_WEIGHTS, "numpy") as file:
        metadata = file.metadata()
    assert (metadata["game"], metadata["encoding"]) == ("leduc_poker", "leduc-1")
    assert int(metadata["samples"]) > 1000 > 1e-2 > float(metadata["validation_loss"])


def test_workers_need_no_copy_of_the_file(tmp_path):
    (path := tmp_path / "copy").write_bytes(LEDUC_WEIGHTS.read_bytes())
    sent = pickle.dumps(NetworkValues(path))
    path.unlink()
    assert pickle.loads(sent).loaded[str(path)].digest() == Weights.read(LEDUC_WEIGHTS).digest()


def test_weights_of_another_game_are_refused():
    with pytest.raises(FileError, match="leduc_poker holds a network for another game"):
        agent_with("nolimit_leduc", "leduc_poker")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda data: b"", "is empty"),
        (lambda data: data[:-9], "truncated"),
        (lambda data: data.replace(b'"format_version": "1"', b'"format_version": "2"'), "upgrade"),
        (lambda data: data.replace(b"leduc-1", b"leduc-0"), "encoding leduc-0"),
        (lambda data: data.replace(b'width\\": 1', b'width\\": 2'), "its own architecture"),
        (lambda data: FORMAT._replace(kind="shard").to_bytes({}, {}), "is a shard file"),
    ],
)
def test_a_bad_file_is_named(tmp_path, change, cause):
    (path := tmp_path / "bad.safetensors").write_bytes(change(LEDUC_WEIGHTS.read_bytes()))
    with pytest.raises(FileError, match=f"bad.safetensors.*{cause}"):
        agent_with("leduc_poker", path)


def test_a_round_with_no_network_is_named():
    game = ds_spiel.load_game("leduc_poker")
    bot = ds_spiel.make_bot(
        game, 0, AgentConfig(depth_limit="round", value_function=NetworkValues())
    )
    with pytest.raises(ConfigError, match=r"no network for round 1.*generate --round=1"):
        bot.step(helpers.state_after(game, [0, 1]))
