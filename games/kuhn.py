"""Kuhn poker."""

import functools

from ds_spiel.public.derivation import DerivedGame
from ds_spiel.registry import GamePlugin

PLUGIN = GamePlugin(public_game=functools.partial(DerivedGame, unit="chips"))
