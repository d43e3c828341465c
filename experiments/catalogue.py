"""The commands, and every class that gin files may name."""

from typing import Any

from ds_spiel.config import AgentConfig
from ds_spiel.experiments.experiment import Experiment
from ds_spiel.experiments.exploitability import Exploitability
from ds_spiel.experiments.leduc_speed import LeducSpeed
from ds_spiel.experiments.preflop_table import PreflopTable
from ds_spiel.experiments.tour import Tour
from ds_spiel.games.holdem.check_down import CheckDownValues
from ds_spiel.games.holdem.menus import BetMenu
from ds_spiel.search.variants import Variant
from ds_spiel.values.exact import ExactValues

COMMANDS: dict[str, type[Experiment]] = {
    "exploitability": Exploitability,
}

CONFIGURABLE: list[Any] = [
    *COMMANDS.values(),
    # Experiments that only `ds-spiel run` starts.
    LeducSpeed,
    PreflopTable,
    Tour,
    # Settings.
    AgentConfig,
    BetMenu,
    CheckDownValues,
    ExactValues,
    Variant,
]
