"""DeepStack (Moravčík et al. 2017) for OpenSpiel."""

import pkgutil

# Lets an installed copy supply `games` and `experiments` when Python starts in the checkout.
__path__ = pkgutil.extend_path(__path__, __name__)

from ds_spiel.bot import make_bot
from ds_spiel.config import AgentConfig
from ds_spiel.errors import (
    ConfigError,
    DsSpielError,
    FileError,
    GameTooLargeError,
    SpotError,
    StateError,
    UnknownGameError,
    UnsupportedGameError,
    WorkerError,
)
from ds_spiel.policy import make_policy
from ds_spiel.registry import load_game
from ds_spiel.values.exact import ExactValues
from ds_spiel.values.learned import NetworkValues

__all__ = [
    "AgentConfig",
    "ConfigError",
    "DsSpielError",
    "ExactValues",
    "FileError",
    "GameTooLargeError",
    "NetworkValues",
    "SpotError",
    "StateError",
    "UnknownGameError",
    "UnsupportedGameError",
    "WorkerError",
    "load_game",
    "make_bot",
    "make_policy",
]
