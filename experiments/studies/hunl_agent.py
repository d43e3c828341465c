"""The HUNL agent, for the studies that play it hand by hand."""

import functools
from typing import Any

from ds_spiel import registry
from ds_spiel.config import AgentConfig
from ds_spiel.search.strategy import ResolvingStrategy
from ds_spiel.settings import as_data


@functools.lru_cache(maxsize=1)  # a process keeps its pre-flop re-solves
def hunl_strategy(agent: AgentConfig) -> ResolvingStrategy:
    return registry.make_strategy(registry.load_game("hunl"), agent)


def agent_settings(agent: AgentConfig) -> Any:
    """Spells out the defaults, so that figures from before and after a change of them never mix."""
    game = registry.public_game(registry.load_game("hunl"))
    return as_data(registry.complete_config(game, agent))
