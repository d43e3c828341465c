"""The commands, and every class that gin files may name."""

from typing import Any

from ds_spiel.config import AgentConfig
from ds_spiel.experiments.acpc import Acpc
from ds_spiel.experiments.benchmark import Benchmark
from ds_spiel.experiments.experiment import Experiment
from ds_spiel.experiments.exploitability import Exploitability
from ds_spiel.experiments.generate import Generate
from ds_spiel.experiments.leduc_speed import LeducSpeed
from ds_spiel.experiments.match import Lbr, Match
from ds_spiel.experiments.network_chain import Link, NetworkChain
from ds_spiel.experiments.play import Play
from ds_spiel.experiments.replay import Replay
from ds_spiel.experiments.river_bucket_cost import RiverBucketCost
from ds_spiel.experiments.shipped_tables import Centroids, PreflopTable
from ds_spiel.experiments.solve import Solve
from ds_spiel.experiments.studies.footprint import Footprint
from ds_spiel.experiments.studies.lbr import LocalBestResponses
from ds_spiel.experiments.studies.leaf_cost import LeafCost
from ds_spiel.experiments.studies.leaves import Leaves
from ds_spiel.experiments.studies.network_depth import NetworkDepth
from ds_spiel.experiments.studies.network_loss import NetworkLoss
from ds_spiel.experiments.studies.off_tree import OffTree
from ds_spiel.experiments.studies.quick_resolves import QuickResolves
from ds_spiel.experiments.studies.selfplay_values import SelfplayValues
from ds_spiel.experiments.studies.small_games import Gadgets, Soundness
from ds_spiel.experiments.studies.sparse_trees import SparseTrees
from ds_spiel.experiments.studies.thinking_time import ThinkingTime
from ds_spiel.experiments.tour import Tour
from ds_spiel.experiments.train import BuildNetwork, Train
from ds_spiel.experiments.values import Values
from ds_spiel.games.holdem.check_down import CheckDownValues
from ds_spiel.games.holdem.clustering import Clustering
from ds_spiel.games.holdem.menus import BetMenu
from ds_spiel.games.holdem.river_buckets import RiverBuckets
from ds_spiel.search.variants import Variant
from ds_spiel.values.exact import ExactValues
from ds_spiel.values.learned import NetworkValues
from ds_spiel.values.training_config import TrainingConfig
from ds_spiel.values.weights import Architecture

COMMANDS: dict[str, type[Experiment]] = {
    "exploitability": Exploitability,
    "solve": Solve,
    "benchmark": Benchmark,
    "values": Values,
    "generate": Generate,
    "train": Train,
    "match": Match,
    "lbr": Lbr,
    "acpc": Acpc,
    "replay": Replay,
    "play": Play,
}

CONFIGURABLE: list[Any] = [
    *COMMANDS.values(),
    # Experiments that only `ds-spiel run` starts.
    BuildNetwork,
    Centroids,
    LeducSpeed,
    NetworkChain,
    PreflopTable,
    RiverBucketCost,
    Tour,
    # Studies.
    Footprint,
    Gadgets,
    LeafCost,
    LocalBestResponses,
    NetworkDepth,
    NetworkLoss,
    OffTree,
    QuickResolves,
    SelfplayValues,
    Soundness,
    SparseTrees,
    ThinkingTime,
    # Settings.
    AgentConfig,
    Architecture,
    BetMenu,
    CheckDownValues,
    Clustering,
    ExactValues,
    Leaves,
    Link,
    NetworkValues,
    RiverBuckets,
    TrainingConfig,
    Variant,
]
