import dataclasses
import pathlib

import pyspiel
import pytest

import ds_spiel
from ds_spiel import AgentConfig, FileError, NetworkValues, StateError
from ds_spiel.evaluation import match
from ds_spiel.learning import generation
from ds_spiel.learning.shards import Shard
from ds_spiel.public import identity
from tests.public import own_games

FILE_GAME = "efg_game(filename=game.efg)"
GENERATE = "generate", f"--game={FILE_GAME}", "--shard_size=4", "--iterations=5", "--processes=1"
TRAIN = "train", "--gin_param=TrainingConfig.epochs=1", "--gin_param=Architecture.width=8"

MAKERS = {
    "efg": lambda prize: pyspiel.load_efg_game(own_games.pennies_efg(prize)),
    "matrix": lambda prize: own_games.matrix([[prize, -1], [-1, 1]]),
    "turn-based": lambda prize: pyspiel.convert_to_turn_based(MAKERS["matrix"](prize)),
    "python": own_games.Pennies,
}


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_games_of_one_name_are_told_apart_by_their_trees(make):
    game, twin, other = make(3), make(3), make(7)
    for one, heads in ((game, 1 / 3), (other, 1 / 5)):  # 2 / (prize + 3)
        policy = dict(ds_spiel.make_bot(one, 0).get_policy(one.new_initial_state()))
        assert policy[0] == pytest.approx(heads, abs=0.01)
    bot = ds_spiel.make_bot(game, 0, AgentConfig(iterations=2))
    assert bot.step(twin.new_initial_state()) in (0, 1)
    with pytest.raises(StateError, match=r"another game.*with another tree"):
        bot.step(other.new_initial_state())


def test_a_registered_games_string_is_enough():
    assert identity.stamp(ds_spiel.load_game("leduc_poker")) == {}


def save_game(prize):
    """Changes the file as between two commands, which share no process."""
    pathlib.Path("game.efg").write_text(own_games.pennies_efg(prize))
    generation._load.cache_clear()
    match.set_up.cache_clear()


@pytest.mark.slow
def test_stored_work_follows_the_game_and_not_its_file(request):
    command = request.getfixturevalue("ds_spiel")
    playing = "match", f"--game={FILE_GAME}", "--agent=uniform", "--hands=4", "--workdir=m"
    save_game(3)
    command.text(*playing)
    command.text(*GENERATE, "--shards=2", "--workdir=w")
    command.text(*TRAIN, "--workdir=w")
    save_game(7)
    assert "game_digest" in command.error(*playing)
    assert "game_digest" in command.error(*GENERATE, "--shards=3", "--workdir=w")
    assert "was another game" in command.error(*TRAIN, "--workdir=w")

    config = AgentConfig(depth_limit=1, value_function=NetworkValues("w/network.safetensors"))
    with pytest.raises(FileError, match="another game"):
        ds_spiel.make_bot(ds_spiel.load_game(FILE_GAME), 0, config)
    pathlib.Path("game.efg").unlink()
    assert ds_spiel.make_bot(MAKERS["efg"](3), 0, config).player_id() == 0


@pytest.mark.slow
def test_shards_with_no_digest_mix_with_new_ones(ds_spiel):
    save_game(3)
    ds_spiel.text(*GENERATE, "--shards=1", "--workdir=w")
    shard = Shard.read(path := pathlib.Path("w/shards/shard_000000.safetensors"))
    settings = {key: value for key, value in shard.settings.items() if key != "game_digest"}
    assert settings != shard.settings
    path.write_bytes(dataclasses.replace(shard, settings=settings, version=1).to_bytes())
    assert ds_spiel.json(*GENERATE, "--shards=2", "--workdir=w")["new_shards"] == 1
    ds_spiel.text(*TRAIN, "--workdir=w")
    assert pathlib.Path("w/network.safetensors").exists()
