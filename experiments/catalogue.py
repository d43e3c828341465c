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
from ds_spiel.experiments.play import Play
from ds_spiel.experiments.preflop_table import PreflopTable
from ds_spiel.experiments.replay import Replay
from ds_spiel.experiments.river_bucket_cost import RiverBucketCost
from ds_spiel.experiments.solve import Solve
from ds_spiel.experiments.tour import Tour
from ds_spiel.experiments.train import BuildNetwork, Train
from ds_spiel.games.holdem.check_down import CheckDownValues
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
    LeducSpeed,
    PreflopTable,
    RiverBucketCost,
    Tour,
    # Settings.
    AgentConfig,
    Architecture,
    BetMenu,
    CheckDownValues,
    ExactValues,
    NetworkValues,
    RiverBuckets,
    TrainingConfig,
    Variant,
]
