"""Two-player hold'em, built from the rules of `universal_poker`."""

from ds_spiel.games.holdem.check_down import CheckDownValues
from ds_spiel.games.holdem.menus import BetMenu
from ds_spiel.games.holdem.river_buckets import RiverBuckets
from ds_spiel.games.holdem.solution import Solution
from ds_spiel.games.holdem.solving import SolveConfig, solve
from ds_spiel.games.holdem.spots import Spot, read_spots
from ds_spiel.games.holdem.subgame import StreetMenus

__all__ = [
    "BetMenu",
    "CheckDownValues",
    "RiverBuckets",
    "Solution",
    "SolveConfig",
    "Spot",
    "StreetMenus",
    "read_spots",
    "solve",
]
