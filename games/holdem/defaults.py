"""Hold'em's default agents, and the shipped files that they play with."""

import functools
import pathlib

import pyspiel

from ds_spiel.agent.config import AgentConfig
from ds_spiel.agent.first_round import FirstRoundCache
from ds_spiel.agent.network_values import NetworkValues
from ds_spiel.games.holdem.networks.check_down import CheckDownValues
from ds_spiel.games.holdem.rules import parameters
from ds_spiel.games.holdem.rules.names import FHP, HULH, HUNL
from ds_spiel.games.holdem.tree.bucketed_river import RiverBuckets
from ds_spiel.games.holdem.tree.game import HoldemGame
from ds_spiel.games.holdem.tree.menus import BetMenu, Sizes
from ds_spiel.public.interface import PublicGame
from ds_spiel.search.variants import VariantChoice

WEIGHTS = pathlib.Path(__file__).parent / "networks" / "weights"
CACHES = pathlib.Path(__file__).parent / "networks" / "caches"
HUNL_NETWORKS = "hunl_before_flop_2", "hunl_flop_2", "hunl_before_turn_2", "hunl_turn_3"
HULH_NETWORKS = "hulh_before_flop_2", "hulh_flop_2", "hulh_before_turn", "hulh_turn"
FHP_NETWORKS = "fhp_before_flop", "fhp_flop"

# The paper's menus.
FIRST_ROUND_MENU = BetMenu(first=(0.5, 1, "all_in"), second=(0.5, 1, 2, "all_in"))
MIDDLE_ROUND_MENU = BetMenu(first=(0.5, 1, "all_in"))
LAST_ROUND_MENU = BetMenu(first=(0.5, 1, 2, "all_in"), second=(0.5, 1, 2, "all_in"))

# The river's values come from the turn's lookahead, so that has the small bets that will be made.
# A second raise there is all-in, which pays for them.
_HALF_POT_UP: Sizes = (0.5, 1, "all_in")
HUNL_TURN_MENU = BetMenu(
    first=_HALF_POT_UP, bets=_HALF_POT_UP, last_round=(_HALF_POT_UP, (1, "all_in"), "all_in")
)


def default_config(game: PublicGame) -> AgentConfig:
    """Returns the agent with the shipped networks that fit the game, or else with none."""
    on_the_flop: VariantChoice = "dcfr_leaves"
    buckets, search = RiverBuckets(), AgentConfig()
    networks: tuple[str, ...]
    iterations: tuple[int, ...]
    if _is_like(game, HUNL):
        cache, networks, iterations = "hunl_preflop", HUNL_NETWORKS, (300, 130, 200, 600)
        on_the_flop, buckets = "dcfr_brief", RiverBuckets(exact_from=0.02)
        search = AgentConfig(
            menu=(FIRST_ROUND_MENU, MIDDLE_ROUND_MENU, HUNL_TURN_MENU, LAST_ROUND_MENU),
            warm_start="tracked",
            margin=(0.0, 0.03, 0.03, 0.01),  # about the error of the values that each is handed
            opening_resolve=(False, False, False, True),  # only a river's is cheap
        )
    elif _is_like(game, HULH):
        cache, networks, iterations = "hulh_preflop_2", HULH_NETWORKS, (1000, 200, 200, 1000)
    elif _is_like(game, FHP):
        cache, networks, iterations = "fhp_preflop", FHP_NETWORKS, (1000, 300)
        on_the_flop = "dcfr"
    else:
        return _untrained(game)
    trained = AgentConfig(
        iterations=iterations,
        value_function=NetworkValues(networks, fallback=CheckDownValues()),
        abstraction=buckets,
        variant=("dcfr_leaves", on_the_flop, "dcfr_damped"),
        first_round_cache=_cache(cache),
    )
    return search.over(trained).over(_untrained(game))


def _untrained(game: PublicGame) -> AgentConfig:
    if not isinstance(game, HoldemGame) or game.is_small():
        return AgentConfig()
    last = game.rules.rounds - 1
    # As the paper does on the turn, solve to the end when only one card is to come.
    to_the_end = last - 1 if game.rules.board_cards[last] <= 1 else last
    menus = [FIRST_ROUND_MENU, *[MIDDLE_ROUND_MENU] * last][:last]
    return AgentConfig(
        iterations=(*(200 if index else 1000 for index in range(last)), 1000),
        depth_limit=tuple("game" if index >= to_the_end else "round" for index in range(last + 1)),
        menu=(*menus, LAST_ROUND_MENU),
        value_function=CheckDownValues(),
        abstraction=RiverBuckets(),
        warm_start="conservative",
        cache_megabytes=256,
    )


def _is_like(game: PublicGame, other: str) -> bool:
    """Tells whether the other game's networks serve this one."""
    if not isinstance(game, HoldemGame) or game.is_small():
        return False
    theirs = parameters.rules_of(pyspiel.load_game(other))
    return parameters.matching_seats(game.rules, theirs) is not None


@functools.cache
def _cache(name: str) -> FirstRoundCache:
    return FirstRoundCache(name)
