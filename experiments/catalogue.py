"""The commands, and every class that gin files may name."""

from typing import Any

import gin

from ds_spiel.agent.config import AgentConfig
from ds_spiel.agent.first_round import FirstRoundCache
from ds_spiel.agent.network_values import NetworkValues
from ds_spiel.experiments.base import gin_files
from ds_spiel.experiments.base.experiment import Experiment
from ds_spiel.experiments.base.leaves import Leaves
from ds_spiel.experiments.commands.acpc import Acpc
from ds_spiel.experiments.commands.advise import Advise
from ds_spiel.experiments.commands.audit import Audit
from ds_spiel.experiments.commands.benchmark import Benchmark
from ds_spiel.experiments.commands.check import Check
from ds_spiel.experiments.commands.exploitability import Exploitability
from ds_spiel.experiments.commands.generate import Generate
from ds_spiel.experiments.commands.match import Lbr, Match
from ds_spiel.experiments.commands.play import Play
from ds_spiel.experiments.commands.replay import Replay
from ds_spiel.experiments.commands.selfplay import Lesson, Selfplay
from ds_spiel.experiments.commands.serve import Serve
from ds_spiel.experiments.commands.slumbot import Slumbot
from ds_spiel.experiments.commands.solve import Solve
from ds_spiel.experiments.commands.sweep import Sweep
from ds_spiel.experiments.commands.tournament import Tournament
from ds_spiel.experiments.commands.train import BuildNetwork, Train
from ds_spiel.experiments.commands.values import Values
from ds_spiel.experiments.recipes.network_chain import Link, NetworkChain
from ds_spiel.experiments.recipes.shipped_tables import Centroids, CommonLines, PreflopTable
from ds_spiel.experiments.recipes.tour import Tour
from ds_spiel.experiments.studies.agent.footprint import Footprint
from ds_spiel.experiments.studies.agent.full_cards import FullCards
from ds_spiel.experiments.studies.agent.lbr import LocalBestResponses
from ds_spiel.experiments.studies.agent.limit_truth import LimitTruth
from ds_spiel.experiments.studies.agent.thinking_time import ThinkingTime
from ds_spiel.experiments.studies.agent.time_budget import TimeBudget
from ds_spiel.experiments.studies.networks.network_loss import NetworkError, NetworkLoss
from ds_spiel.experiments.studies.small_games.every_game import EveryGame
from ds_spiel.experiments.studies.small_games.leduc_speed import LeducSpeed
from ds_spiel.experiments.studies.small_games.oshi_zumo import OshiZumo
from ds_spiel.experiments.studies.small_games.soundness import Soundness
from ds_spiel.experiments.studies.solver.network_solves import NetworkSolves
from ds_spiel.experiments.studies.solver.river_bucket_cost import RiverBucketCost
from ds_spiel.experiments.studies.solver.selfplay_values import SelfplayValues
from ds_spiel.experiments.studies.solver.sparse_trees import SparseTrees
from ds_spiel.experiments.studies.table.crowd import TableCrowd
from ds_spiel.experiments.studies.table.latency import TableLatency
from ds_spiel.games.holdem.networks.check_down import CheckDownValues
from ds_spiel.games.holdem.networks.clustering import Clustering
from ds_spiel.games.holdem.rules.names import nolimit_leduc
from ds_spiel.games.holdem.tree.bucketed_river import RiverBuckets
from ds_spiel.games.holdem.tree.menus import BetMenu
from ds_spiel.games.liars_dice.menu import BidMenu
from ds_spiel.learning.narrowing import Narrowing
from ds_spiel.learning.own_play import Exploration
from ds_spiel.learning.training_config import TrainingConfig
from ds_spiel.search.budget import Budget
from ds_spiel.search.gadget import CfrD, MaxMargin, ReachMaxMargin
from ds_spiel.search.regret_rules import PredictiveCfrPlus, VanillaCfr
from ds_spiel.search.variants import Variant
from ds_spiel.values.exact import ExactValues
from ds_spiel.values.playouts import PlayoutValues
from ds_spiel.values.weights import Architecture

COMMANDS: dict[str, type[Experiment]] = {
    "exploitability": Exploitability,
    "advise": Advise,
    "solve": Solve,
    "benchmark": Benchmark,
    "values": Values,
    "generate": Generate,
    "train": Train,
    "selfplay": Selfplay,
    "match": Match,
    "lbr": Lbr,
    "audit": Audit,
    "tournament": Tournament,
    "sweep": Sweep,
    "check": Check,
    "acpc": Acpc,
    "slumbot": Slumbot,
    "replay": Replay,
    "play": Play,
    "serve": Serve,
}

# What `ds-spiel run NAME` starts with no gin file.
NAMED: dict[str, type[Experiment]] = {
    "every_game": EveryGame,
    "footprint": Footprint,
    "full_cards": FullCards,
    "hunl_buckets": Centroids,
    "leduc_speed": LeducSpeed,
    "network_solves": NetworkSolves,
    "oshi_zumo": OshiZumo,
    "preflop_table": PreflopTable,
    "river_bucket_cost": RiverBucketCost,
    "selfplay_values": SelfplayValues,
    "soundness": Soundness,
    "sparse_trees": SparseTrees,
    "table_crowd": TableCrowd,
    "table_latency": TableLatency,
    "thinking_time": ThinkingTime,
    "time_budget": TimeBudget,
    "tour": Tour,
}

CONFIGURABLE: list[Any] = [
    *COMMANDS.values(),
    *NAMED.values(),
    # Experiments that shipped gin files start.
    BuildNetwork,
    CommonLines,
    LimitTruth,
    LocalBestResponses,
    NetworkChain,
    NetworkError,
    NetworkLoss,
    # Settings.
    AgentConfig,
    Architecture,
    BetMenu,
    BidMenu,
    CheckDownValues,
    Clustering,
    ExactValues,
    Exploration,
    Narrowing,
    FirstRoundCache,
    Leaves,
    Lesson,
    Link,
    NetworkValues,
    RiverBuckets,
    TrainingConfig,
    Variant,
    CfrD,
    Budget,
    PlayoutValues,
    MaxMargin,
    ReachMaxMargin,
    PredictiveCfrPlus,
    VanillaCfr,
]

for _kind in CONFIGURABLE:
    gin_files.register(_kind)
gin.external_configurable(nolimit_leduc, module="ds_spiel")
gin_files.NAMED.update(NAMED)
