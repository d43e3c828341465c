"""Release 2 had studies whose work the audit does. The text here is what it wrote for them."""

import json
import pathlib

import pytest

from ds_spiel.experiments.commands.audit import Audit
from ds_spiel.games.holdem import BetMenu
from tests.releases.fixtures import Release

RELEASE = Release(2)
RUN = "# Parameters for run:\nrun.experiment = @{}()\n"
QUICK_RESOLVES = """QuickResolves.agent = @AgentConfig()
QuickResolves.hands = 7
QuickResolves.hands_solved_anew = 10
QuickResolves.processes = None
QuickResolves.seed = 3
QuickResolves.target_pct = 0.3
""" + RUN.format("QuickResolves")
TURN_PLAY = """responses/BetMenu.bets = [2]
TurnPlay.agent = @AgentConfig()
TurnPlay.handed_on = False
TurnPlay.pots = (200, 40000)
TurnPlay.responses = @responses/BetMenu()
TurnPlay.seed = 2012
TurnPlay.turns = 8
""" + RUN.format("TurnPlay")
LEAF_COST = """LeafCost.agent = @AgentConfig()
LeafCost.flops = 6
LeafCost.least_played_pot = None
LeafCost.leaves = [@check_down/Leaves()]
LeafCost.pot = 7000
check_down/Leaves.function = @CheckDownValues()
check_down/Leaves.name = 'check-down'
""" + RUN.format("LeafCost")


@pytest.mark.parametrize(
    ("text", "fields"),
    [
        (QUICK_RESOLVES, {"streets": "2,3", "spots": 7, "seed": 3, "responses": BetMenu()}),
        (
            TURN_PLAY,
            {"spots": 0, "endgames": 8, "most_pot": 40000, "endgame_responses": BetMenu(bets=[2])},
        ),
        (LEAF_COST, {"streets": "1", "least_pot": 7000, "most_pot": None, "to_the_end": True}),
        ("include 'turn_play'\nTurnPlay.turns = 2", {"endgames": 2, "handed_on": False}),
        ("include 'played_flop_cost'\nLeafCost.pot = 900", {"least_pot": 800, "most_pot": 900}),
        ("include 'quick_resolves'", {"streets": "2,3"}),
    ],
)
def test_a_gin_file_runs_the_nearest_audit(ds_spiel, monkeypatch, text, fields):
    def settings(audit, output):
        assert audit.tasks()
        return {name: repr(getattr(audit, name)) for name in fields}

    monkeypatch.setattr(Audit, "run", settings)
    pathlib.Path("old.gin").write_text(text)
    assert ds_spiel.json("run", "old.gin") == {name: repr(one) for name, one in fields.items()}


@pytest.mark.parametrize(
    ("text", "header", "points", "measure"),
    [
        (
            QUICK_RESOLVES,
            {"class": "QuickResolves"},
            [({"hand": 0}, {"spots": [{"street": "river", "pct": pct} for pct in (1, 2)]})],
            "one re-solve: river",
        ),
        (
            TURN_PLAY,
            {"class": "TurnPlay"},
            [({"turn": at}, {"exploitability": 1 + at}) for at in (0, 1)],
            "exact, from turn on",
        ),
        (
            LEAF_COST,
            {"class": "LeafCost", "leaves": [{"name": "check-down"}]},
            [({"flop": at, "leaves": 0}, {"pct": 1 + at}) for at in (0, 1)],
            "check-down: flop",
        ),
    ],
)
def test_a_work_folder_gives_its_figures_and_keeps_them(ds_spiel, text, header, points, measure):
    (folder := pathlib.Path("w")).mkdir()
    (folder / "operative_config.gin").write_text(text)
    lines = [{"format_version": 1, **header}, *({"task": a, "figures": b} for a, b in points)]
    (folder / "points.jsonl").write_text(journal := "".join(json.dumps(x) + "\n" for x in lines))
    (row,) = ds_spiel.json("run", "w/operative_config.gin", "--workdir=w")
    assert (row["measure"], row["spots"], row["%_of_pot"]) == (measure, 2, 1.5)
    assert (folder / "points.jsonl").read_text() == journal


@pytest.mark.slow
def test_leaves_are_priced_with_the_rest_solved(ds_spiel):
    pathlib.Path("old.gin").write_text(
        "include 'leaf_cost'\nLeafCost.flops = 1\nLeafCost.processes = 1\n"
        "LeafCost.target_pct = 0.5\n"
        "AgentConfig.menu = [@preflop/BetMenu(), @BetMenu()]\npreflop/BetMenu.raises = [30]\n"
        "AgentConfig.iterations = [1, 60]\nAudit.most_pot = 39000\nLeafCost.pot = 7000"
    )
    costs = {row["measure"]: row["%_of_pot"] for row in ds_spiel.json("run", "old.gin")}
    assert 0 < costs["networks: flop"] < costs["check-down: flop"]
