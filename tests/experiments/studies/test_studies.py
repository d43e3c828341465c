"""Each study at toy size."""

import json
import pathlib
import shutil

import numpy as np
import pyspiel
import pytest
from matplotlib import image
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from ds_spiel.experiments.base import gin_files
from ds_spiel.experiments.display.hand_grid import cell_names
from ds_spiel.experiments.studies.small_games import oshi_zumo
from ds_spiel.games.holdem.rules.cards import RANK_NAMES, STANDARD_DECK
from tests import helpers

pytestmark = pytest.mark.slow

QUICK_AGENT = ["AgentConfig.iterations=4"]
FEW_SHARDS = ["Generate.shard_size=2", "Generate.iterations=5", "Generate.processes=1"]
ROUGH_LABELS = ["Generate.shards=1", "Generate.iterations=150", "Generate.tolerance=None"]
ROUGH_PLAY = ["AgentConfig.iterations=30", "Generate.abstraction=@RiverBuckets()"]
# Large pots are quick to solve. Later bets are a pot or all-in, as are a best response's.
LARGE_POTS = ["AgentConfig.menu=[@preflop/BetMenu(), @BetMenu()]", "preflop/BetMenu.raises=[30]"]
SMALL_BED = helpers.poker(
    numRounds=3,
    blind="1 1",
    firstPlayer="1 1 1",
    numBoardCards="0 1 1",
    stack="4 4",
    bettingAbstraction="fullgame",
)
TOYS = {
    "soundness": [
        "Soundness.games=['kuhn_poker']",
        "Soundness.iterations=[10, 1000]",
        "Soundness.errors=[0.0, 0.4]",
        "Soundness.iterations_with_error=100",
    ],
    "oshi_zumo": ["OshiZumo.coins=5", "OshiZumo.size=1", "OshiZumo.games=10"],
    "every_game": ["EveryGame.games=['kuhn_poker', 'matrix_rps', 'tiny_hanabi', 'efg_game']"],
    "gadgets": ["GAMES=['leduc_poker']", "ITERATIONS=[100]"],
    "leduc_speed": ["LeducSpeed.target=0.1"],
    "river_bucket_cost": [
        "RiverBucketCost.pots=[20000]",
        "RiverBucketCost.boards=1",
        "RiverBucketCost.buckets=[2, 32]",
    ],
    "network_solves": [
        *LARGE_POTS,
        "AgentConfig.iterations=[1, 60]",
        "NetworkSolves.timed=1",
        "NetworkSolves.priced=1",
        "NetworkSolves.least_priced_pot=7000",
        "NetworkSolves.flop=@BetMenu()",
        "NetworkSolves.target_pct=1",
        "NetworkSolves.iterations=5",
    ],
    "off_tree": ["STACKS=[5]", "AgentConfig.iterations=200"],
    "test_bed": [f"Exploitability.game={SMALL_BED!r}", "AgentConfig.iterations=200"],
    "sparse_trees": [
        "SparseTrees.situations=2",
        "SparseTrees.iterations=200",
        "SparseTrees.true_iterations=400",
    ],
    "selfplay_values": ["SelfplayValues.iterations=[10, 200]", "SelfplayValues.pot=8000"],
    "network_depth": [
        "DEPTHS=[1, 2]",
        "turn/Generate.shards=2",
        "TrainingConfig.epochs=1",
        *(f"turn/{binding}" for binding in [*FEW_SHARDS, "Generate.resolve_share=0"]),
    ],
    "thinking_time": ["ThinkingTime.hands=2", "ThinkingTime.unseen_sizes=3", *QUICK_AGENT],
    "time_budget": ["TimeBudget.hands=2", *QUICK_AGENT],
    "footprint": ["Footprint.hands=1", *QUICK_AGENT],
    "full_cards": ["FullCards.folder='.'", "AgentConfig.iterations=[100, 10]"],
    "lbr": [
        "LocalBestResponses.settings=['fc']",
        "LocalBestResponses.hands=[12]",
        "LocalBestResponses.first_bets=[[1, 'all_in']]",
        "LocalBestResponses.first_bets_hands=2",
        "AgentConfig.iterations=[300, 20, 20, 50]",
    ],
    "turn_loss": [*FEW_SHARDS, *ROUGH_LABELS, "Generate.abstraction=@RiverBuckets()"],
    "flop_loss": [*FEW_SHARDS, *ROUGH_LABELS],
    "played_error": [*FEW_SHARDS, *ROUGH_LABELS, *ROUGH_PLAY],
    "narrow_error": ["Generate.shards=1", "Generate.shard_size=6", "Generate.processes=1"],
    "hunl_endgames": [
        *LARGE_POTS,
        "Audit.endgames=1",
        "Audit.least_pot=5000",
        "Audit.most_pot=30000",
    ],
    "leaf_error": [*FEW_SHARDS, *ROUGH_LABELS, *ROUGH_PLAY],
    "hulh_played_error": [*FEW_SHARDS, *ROUGH_LABELS, *ROUGH_PLAY],
    "hulh_truth": ["LimitTruth.hands=40", "AgentConfig.iterations=[1000, 60, 60, 200]"],
}


@pytest.fixture
def study(ds_spiel):
    def run(name, *more):
        kind = gin_files.shipped_texts()[name].split("@")[1].partition("(")[0]
        alone = [f"{kind}.processes=1"] * hasattr(gin_files.CLASSES[kind], "processes")
        bindings = [*TOYS[name], *alone, *more]
        rows = ds_spiel.json("run", name, "--workdir=w", *(f"--gin_param={x}" for x in bindings))
        assert json.loads(pathlib.Path("w/results.json").read_text()) == rows
        count = len(rows) * (3 if name == "river_bucket_cost" else 1)  # mean, least and most
        lines = len(pathlib.Path("w/table.md").read_text().splitlines()) - 4
        assert 0 < lines <= count if kind == "Sweep" else lines == count
        assert image.imread("w/plot.png")[..., :3].std() > 0.05
        assert EventAccumulator("w").Reload().Tags()["scalars"]
        return rows

    return run


def figures(rows, *keys, of="exploitability_chips"):
    return {tuple(row[key] for key in keys): row[of] for row in rows}


def test_a_bare_run_lists_them(ds_spiel):
    assert set(ds_spiel.json("run")) > set(TOYS)


def test_the_test_bed_shows_up_unsafe_play(study):
    chips = {row["agent"]: row["exploitability"] for row in study("test_bed")}
    assert chips["unsafe"] > 3 * chips["with no buckets"]


def test_soundness(study):
    chips = figures(study("soundness"), "iterations", "value_error_chips")
    assert chips[1000, None] < chips[10, None] / 10
    assert chips[100, 0] < chips[100, 0.4] / 3


def test_the_exact_solution_of_oshi_zumo_follows_openspiels_rules():
    solution, known = oshi_zumo.Solution(7, 1), {}

    def value(state, first, second, place):
        if state.is_terminal():
            return state.returns()[0]
        if (key := (first, second, place)) not in known:
            rows = [[] for _ in state.legal_actions(0)]
            for row, own in zip(rows, state.legal_actions(0), strict=True):
                for other in state.legal_actions(1):
                    (child := state.clone()).apply_actions([own, other])
                    row.append(
                        value(child, first - own, second - other, place + np.sign(own - other))
                    )
            known[key], mix = oshi_zumo.solved(worths := np.array(rows))
            # Each side's mix holds the other to the value, which proves it.
            assert (mix @ worths).min() == pytest.approx(
                (worths @ oshi_zumo.solved(-worths.T)[1]).max(), abs=1e-7
            )
            assert solution.values[key] == pytest.approx((mix @ worths).min(), abs=1e-7)
        return known[key]

    value(pyspiel.load_game("oshi_zumo(coins=7,size=1,min_bid=1)").new_initial_state(), 7, 7, 2)
    assert len({round(one, 3) for one in known.values()}) > 3


@pytest.mark.parametrize(("iterations", "least", "most"), [(1, 0.3, 1), (1000, -1e-6, 0.002)])
def test_oshi_zumo(study, iterations, least, most):
    equilibrium, exploiter = study("oshi_zumo", f"AgentConfig.iterations={iterations}")
    assert least < equilibrium["loss"] < most
    assert least < exploiter["loss"] < most


def test_network_solves(study):
    timed, median, priced = study("network_solves")
    assert timed["seconds"] == median["seconds"] > 0
    assert priced["cost"] > 1  # five iterations are far too few


def test_every_game(study):
    kuhn, matrix, hanabi, file = study("every_game")
    assert (kuhn["outcome"], matrix["decisions"]) == ("played", 1)
    assert "cooperative" in hanabi["cause"]
    assert file["outcome"] == "refused"


def test_gadgets(study):
    chips = figures(study("gadgets"), "gadget", of="exploitability")
    assert chips["unsafe",] > 5 * max(chips["CFR-D",], chips["max-margin",])


def test_ablation(ds_spiel):
    rows = ds_spiel.json(
        "sweep", "run", "ablation", "--workdir=w", "--vary=AgentConfig.iterations=[2]"
    )
    assert len(rows) == 18
    assert all(row["exploitability"] > 0 for row in rows)
    assert {row["leaves"] for row in rows} == {"exact", "none"}


def test_off_tree(study):
    translation, *_, every_size = figures(study("off_tree"), "agent", of="exploitability").values()
    assert translation > 5 * every_size


def test_leduc_speed(study):
    results = study("leduc_speed")
    assert abs(results["cfr_plus"]["iterations"] - results["openspiel"]["iterations"]) <= 10
    assert study("leduc_speed") == results  # timings repeat only if they were stored


def test_river_bucket_cost(study):
    costs = study("river_bucket_cost")
    for key in ("exploitability", "with_an_exact_river"):
        assert costs["32"][key]["mean"] < costs["2"][key]["mean"]
    more = study("river_bucket_cost", "RiverBucketCost.boards=2")["2"]["times_faster"]
    assert costs["2"]["times_faster"]["mean"] in (more["min"], more["max"])


def test_sparse_trees(study):
    nine, *sparse = rows = study("sparse_trees")
    assert all(row["size"] // 1000 * 1000 == row["size_paper"] for row in sparse[:4])
    assert all(row["L1"] > row["L2"] > row["Linf"] for row in rows)
    assert nine["L1"] < max(row["L1"] for row in sparse)


def test_selfplay_values(study):
    rows = study("selfplay_values")
    for few, many in zip(rows[::2], rows[1::2], strict=True):
        assert 0 < many["exploitability_mbb/g"] < few["exploitability_mbb/g"] / 3


def test_network_depth(study):
    losses = figures(
        study("network_depth"), "run.experiment", "Architecture.depth", of="validation_loss"
    )
    assert len(set(losses.values())) == 4


def test_thinking_time(study):
    counts = figures(study("thinking_time"), "round", of="count")
    assert counts["pre-flop",] >= 1
    assert (counts["a hand",], counts["unseen size",]) == (2, 3)


def test_time_budget(study):
    usual, timed = study("time_budget")
    assert timed["budget"] == usual["mean"] / 2 > 0
    assert (usual["mean_iterations"], timed["mean_iterations"]) == ("", "4, 4, 4, 4")


def test_footprint(study):
    first, last = study("footprint")
    assert (first["hands"], last["hands"]) == (0, 1)
    assert 100 < first["peak_MB"] <= last["peak_MB"] < 2000


def test_full_cards(study, ds_spiel):
    # A player who folds 72o, pots aces and otherwise calls.
    actions, classes = ["fold", "call", "pot", "allin"], cell_names(STANDARD_DECK, RANK_NAMES)
    hands = {name: [0, 5, 0, 0] for name in classes} | {"72o": [2, 0, 0, 0], "AA": [0, 0, 3, 0]}
    decisions = {name: {"hands": hands} for name in ("button_first_in", "bb_vs_limp")}
    for name in (
        "limp_check.first_to_act",
        "limp_check.after_check",
        "raise_call.after_check",
        "limp_raise_call.first_to_act",
    ):
        decisions[name] = {"rows": [["7d8hTc", "3cTh", "call"], ["TcJsAd", "4cQs", "call"]]}
    assert "preflop.json" in ds_spiel.error("run", "full_cards", "--gin_param=FullCards.folder='.'")
    for name in ("preflop.json", "flop.json"):
        pathlib.Path(name).write_text(json.dumps({"actions": actions, "decisions": decisions}))
    button, _, *flops = study("full_cards")
    assert button["their_fold_%"] == pytest.approx(100 * 12 / 1326)
    assert button["distance"] == pytest.approx(1 - button["call_%"] / 100, abs=18 / 1326)
    assert [row["distance"] for row in flops] == pytest.approx(
        [1 - row["call_%"] / 100 for row in flops]
    )
    first = json.loads(pathlib.Path("w/points.jsonl").read_text().splitlines()[1])
    folds = dict(zip(classes, (mix[0] for mix in first["figures"]["mixes"]), strict=True))
    assert folds["AA"] < 0.01 < 0.5 < folds["72o"]
    assert image.imread("w/grids.png")[..., :3].std() > 0.05


def test_lbr(study):
    usual, narrow = study("lbr")
    assert [(row["hands"], row["paper"]) for row in (usual, narrow)] == [(12, -428), (2, -479)]
    # Calling down loses about as much as in the paper. From an agent with one iteration, it wins.
    assert usual["AIVAT"] + usual["AIVAT_ci95"] < 0
    assert usual["AIVAT"] == pytest.approx(usual["paper"], abs=300)


@pytest.mark.parametrize("name", ["turn_loss", "flop_loss", "played_error", "leaf_error"])
def test_losses(study, name):
    *bands, _, whole = study(name)
    assert sum(row["situations"] for row in bands) == whole["situations"]
    assert whole["networks"] < whole["check-down"] / 2


def test_narrow_error(study):
    whole = study("narrow_error")[-1]
    assert whole["networks"] < whole["networks_99th"] < whole["check-down_99th"]


def test_hunl_endgames(study):
    def cost(iterations):
        shutil.rmtree("w", ignore_errors=True)
        words = "Audit.endgame_responses=@BetMenu()", f"AgentConfig.iterations=[1, 1, {iterations}]"
        return study("hunl_endgames", *words)[0]["%_of_pot"]

    assert 0 < cost(60) < cost(4) / 4


def test_hulh_truth(study):
    value, limps, caps = study("hulh_truth")
    # The interval holds the game's value, and is narrow enough to tell it from the other seat's.
    assert abs(value["ours"] - value["Cepheus"]) < value["ours_ci95"] < value["Cepheus"]
    assert 0 <= limps["ours"] < 3
    assert 0 <= caps["ours"] < 5


def test_hulh_played_error(study):
    (whole,) = study("hulh_played_error")
    assert whole["networks"] < whole["check-down"] / 2


def test_a_stopped_study_goes_on_and_never_mixes_settings(study, ds_spiel):
    rows, path = study("soundness"), pathlib.Path("w/points.jsonl")
    header, first, second, *_ = path.read_text().splitlines()
    marked = json.loads(first) | {"figures": {"exploitability_chips": 7.0}}
    path.write_text(f"{header}\n{json.dumps(marked)}\n{second[:20]}")
    assert study("soundness") == [rows[0] | marked["figures"], *rows[1:]]
    assert len(study("soundness", "Soundness.iterations=[10, 20, 1000]")) == len(rows) + 1
    error = ds_spiel.error("run", "soundness", "--workdir=w", "--gin_param=Soundness.seed=1")
    assert "points.jsonl holds another study (seed" in error


def test_a_run_that_failed_at_once_can_be_corrected(study, ds_spiel):
    words = ("--gin_param=Soundness.seed=5",)
    words += "--gin_param=Soundness.games=['kuhn_pokr']", "--gin_param=Soundness.processes=1"
    assert "kuhn_pokr" in ds_spiel.error("run", "soundness", "--workdir=w", *words)
    assert len(study("soundness")) == 4


@pytest.mark.parametrize(
    ("name", "binding", "message"),
    [
        ("gadgets", "GAMES=[]", "one value or more"),
        ("soundness", "Soundness.seed=-1", "at least 0"),
        ("lbr", "LocalBestResponses.hands=[9, 9, 9, 0]", "at least 1"),
        ("lbr", "LocalBestResponses.first_bets=[[-1]]", "at least 0"),
        ("sparse_trees", "SparseTrees.stake=20000", "nothing to bet"),
        ("selfplay_values", "SelfplayValues.board='Ks7d2c'", "five cards"),
        ("thinking_time", "ThinkingTime.unseen_sizes=701", "at most 700"),
        ("turn_loss", "check_down/Leaves.name='networks'", "same name"),
        ("turn_loss", "network/NetworkValues.weights='leduc_poker'", "another game"),
    ],
)
def test_bad_settings_are_refused_before_the_work(ds_spiel, name, binding, message):
    assert message in ds_spiel.error("run", name, "--workdir=w", f"--gin_param={binding}")
