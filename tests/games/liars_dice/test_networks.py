import pytest

from ds_spiel import AgentConfig, FileError, NetworkValues, load_game, make_bot
from ds_spiel.values.weights import Weights
from tests.releases.fixtures import Release, bindings


@pytest.mark.parametrize(
    "parameters", ["dice_sides=4", "dice_sides=5", "", "numdice=2,dice_sides=3"]
)
def test_each_game_takes_its_own_shipped_network(parameters):
    game = load_game(f"liars_dice({parameters})")
    state = game.new_initial_state()
    while state.is_chance_node():
        state.apply_action(0)
    sides, dice = (game.get_parameters()[key] for key in ("dice_sides", "numdice"))
    policies = [
        make_bot(
            game, 0, AgentConfig(depth_limit=2, iterations=20, value_function=NetworkValues(name))
        ).get_policy(state)
        for name in ("liars_dice_*", f"liars_dice_{dice}x{sides}")
    ]
    assert policies[0] == policies[1]


@pytest.mark.slow
def test_the_shipped_agent_is_all_but_unexploitable(ds_spiel):
    words = "--game=liars_dice(dice_sides=4)", "--gin_file=liars_dice_shipped"
    assert ds_spiel.json("exploitability", *words)["exploitability"] <= 0.005


@pytest.mark.parametrize("parameters", ["numdice=5", "bidding_rule=reset-quantity"])
def test_a_game_with_no_shipped_network_is_told_how_to_get_one(parameters):
    config = AgentConfig(depth_limit=2, value_function=NetworkValues("liars_dice_*"))
    with pytest.raises(FileError, match=r"none of liars_dice_1x4, .* ds-spiel selfplay"):
        make_bot(load_game(f"liars_dice({parameters})"), 0, config)


@pytest.mark.slow
def test_self_play_goes_on_from_release_1s_weights(ds_spiel, tmp_path):
    path = Release(1).folder / "dice" / "network.safetensors"
    old = Weights.read(path)
    toy = bindings(
        f"Architecture.depth={old.architecture.depth}",
        f"Architecture.width={old.architecture.width}",
        "Generate.shards=2",
        "Generate.shard_size=100",
        "AgentConfig.iterations=10",
        "TrainingConfig.epochs=3",
    )
    words = f"--game={old.game}", f"--start_from={path}", "--generations=2", "--processes=1"
    reports = ds_spiel.json("selfplay", *words, *toy, f"--workdir={tmp_path}")["reports"]
    assert reports[0]["error"] < reports[0]["error_before"]
    assert Weights.read(tmp_path / "round_0.safetensors").encoding == old.encoding
