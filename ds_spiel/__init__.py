"""DeepStack (Moravčík et al. 2017) for OpenSpiel."""

import pkgutil

# Lets an installed copy supply `games` and `experiments` to a checkout that has no links.
__path__ = pkgutil.extend_path(__path__, __name__)

from ds_spiel.agent.bot import make_bot
from ds_spiel.agent.config import AgentConfig
from ds_spiel.agent.first_round import FirstRoundCache
from ds_spiel.agent.network_values import NetworkValues
from ds_spiel.agent.policy import make_policy
from ds_spiel.agent.registry import load_game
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
from ds_spiel.evaluation.contest import match
from ds_spiel.evaluation.exploitability import exploitability
from ds_spiel.evaluation.results import MatchResult
from ds_spiel.values.exact import ExactValues

__all__ = [
    "AgentConfig",
    "ConfigError",
    "DsSpielError",
    "ExactValues",
    "FileError",
    "FirstRoundCache",
    "GameTooLargeError",
    "MatchResult",
    "NetworkValues",
    "SpotError",
    "StateError",
    "UnknownGameError",
    "UnsupportedGameError",
    "WorkerError",
    "exploitability",
    "load_game",
    "make_bot",
    "make_policy",
    "match",
]
