"""What release 2 stored still opens, gives the same answers, and can be taken further."""

import pathlib

import pytest

from ds_spiel.evaluation.players import PlayerSpec
from ds_spiel.experiments.base import configuration, gin_files, resolution
from ds_spiel.experiments.studies.table.harness import Server
from ds_spiel.experiments.table import store
from tests import helpers
from tests.command_line import contents
from tests.experiments.commands.mock_slumbot import Mock
from tests.experiments.table.helpers import call_down, clients, your_turn
from tests.releases.fixtures import Release, assert_holds, bindings, entries

RELEASE = Release(2)
stored = RELEASE.stored
SHA256 = "f96004e48d1f5d02ad5c3065d349a03c6616a8a9951b2ed909d7bd83daa52e6d"

MATCHES = "hunl_match", "hulh_match", "cached_match", "release_1_match", "capped_match"
FOUR_ITERATIONS = bindings("AgentConfig.iterations=4")


def again(ds_spiel, name, *settings):
    words = "run", f"{name}/operative_config.gin", f"--workdir={name}"
    return ds_spiel.json(*words, *bindings(*settings))


def test_the_fixtures_are_unchanged():
    RELEASE.assert_unchanged(SHA256)


@pytest.mark.parametrize("name", [*MATCHES, "selfplay", "slumbot"])
def test_an_operative_config_finds_its_work_done(ds_spiel, name):
    # The times in these results could not come from work that was done again.
    assert_holds(again(ds_spiel, name), stored(f"{name}/results.json"), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", MATCHES)
def test_a_match_goes_on(ds_spiel, name):
    before = entries(f"{name}/hands.jsonl")
    assert again(ds_spiel, name, "Match.hands=4")["hands"] == 4
    assert entries(f"{name}/hands.jsonl")[:2] == before
    assert ds_spiel.json("replay", f"{name}/hands.log")["hands"] == 4


def test_self_play_goes_on_from_its_stored_shards(ds_spiel):
    journal, shards = (
        pathlib.Path("selfplay/selfplay.jsonl"),
        "selfplay/generation_002/leduc_poker_2",
    )
    before, was = contents(f"{shards}/shards"), stored("selfplay/results.json")["reports"]
    # As if it had been killed before its last report.
    journal.write_text("".join(journal.read_text().splitlines(keepends=True)[:-1]))
    first, second, third = again(ds_spiel, "selfplay", "Selfplay.generations=3")["reports"]
    assert first == was[0] | {"exploitability": None}
    assert second["error"] == pytest.approx(was[1]["error"], rel=1e-3)
    assert third["situations"] == 3 * first["situations"]
    assert contents(f"{shards}/shards") == before


def test_a_first_round_cache_gives_its_stored_decision(ds_spiel):
    import ds_spiel as package

    game, cache = (
        package.load_game("hunl"),
        package.FirstRoundCache("cache/first_round.safetensors"),
    )
    state = game.new_initial_state().child(0).child(5).child(51).child(50)  # the button has aces

    def opening(**settings):
        return dict(package.make_bot(game, 1, package.AgentConfig(**settings)).get_policy(state))

    cached = opening(iterations=4, first_round_cache=cache)
    # It was solved for eight iterations.
    assert cached == pytest.approx(opening(iterations=8, first_round_cache="none"), abs=0.02)
    assert cached != pytest.approx(opening(iterations=4, first_round_cache="none"), abs=0.02)


def test_a_slumbot_match_goes_on(ds_spiel):
    journal = pathlib.Path("slumbot/hands.jsonl")
    before = entries(journal)
    with Mock().serving() as url:
        # The stored match names the port of its own mock.
        journal.write_text(journal.read_text().replace("28471", url.split(":")[2].split("/")[0], 1))
        results = again(ds_spiel, "slumbot", f"Slumbot.url='{url}'", "Slumbot.hands=5")
    assert (results["hands"], results["unknown_hands"]) == (5, 1)
    assert entries(journal)[: len(before)] == before
    for name in ("hands.log", "hands.phhs"):
        assert ds_spiel.json("replay", f"slumbot/{name}")["hands"] == 5


@pytest.mark.slow
@pytest.mark.usefixtures("ds_spiel")
def test_a_study_at_the_table_goes_on():
    server = Server(pathlib.Path("table"), ["--gin_file=table/operative_config.gin"])
    secrets = {name: link.split("/")[3] for name, link in server.links().items()}
    with server:
        assert {name: link.split("/")[3] for name, link in server.links().items()} == secrets
        _, bo = clients(server)
        assert your_turn(bo)["seen"]["you"]["cards"] == ["As", "4s"]
        call_down(bo)
        now = {one["name"]: one for one in server.stop()["participants"]}
    was = {one["name"]: one for one in stored("table/results.json")["participants"]}
    assert_holds(now["Ann"], was["Ann"])
    assert (was["Bo Ström"]["unfinished"], now["Bo Ström"]["unfinished"]) == (1, 0)


def test_a_table_in_a_default_folder_is_found_though_its_digest_is_another(ds_spiel):
    path = pathlib.Path("table/table.sqlite")
    game = helpers.public_game("hunl")
    spec = PlayerSpec("deepstack", resolution.agent_in("table/operative_config.gin", "hunl"))
    gin_files.clear()
    settings = {"game": str(game.game), "study": True, "agent": spec.stored(game)}
    assert store.holds(path, settings)
    assert not store.holds(path, settings | {"agent": PlayerSpec("deepstack").stored(game)})


@pytest.mark.usefixtures("ds_spiel")
def test_a_gin_file_with_a_game_definition_opens():
    pathlib.Path("mine").write_text(
        "GAMEDEF\nnolimit\nnumPlayers = 2\nnumRounds = 1\nstack = 900 900\nblind = 10 10\n"
        "firstPlayer = 1\nnumSuits = 2\nnumRanks = 3\nnumHoleCards = 1\nnumBoardCards = 0\n"
        "END GAMEDEF\n"
    )
    lines = "run.experiment = @Acpc()", "Acpc.gamedef = 'mine'", "Acpc.game = None"
    pathlib.Path("old.gin").write_text("\n".join(lines))
    assert "stack=900 900" in configuration.configure(None, ["old.gin"], [], {}).game


def test_an_agents_operative_config_repeats_its_run(ds_spiel):
    now = ds_spiel.json("run", "leduc_agent/operative_config.gin")
    assert_holds(now, stored("leduc_agent/results.json"), rel=0.01)  # CFR magnifies rounding


def test_a_solves_operative_config_repeats_its_run(ds_spiel):
    (now,), (was,) = (
        ds_spiel.json("run", "solve/operative_config.gin"),
        stored("answers/solve.json"),
    )
    assert now["betting_nodes"] == was["betting_nodes"]
    assert now["value_bounds"] == pytest.approx(was["value_bounds"], abs=0.04)
