"""What the one network of a dice game is trained on, and what it sees."""

import functools
from collections.abc import Sequence
from typing import Literal

import numpy as np

from ds_spiel.games.liars_dice.game import DiceGame, DiceState, dice_state
from ds_spiel.games.liars_dice.menu import BidMenu
from ds_spiel.games.liars_dice.rules import Array
from ds_spiel.plugins import (
    Encoded,
    Encoding,
    Menu,
    PublicState,
    Situation,
    Situations,
    SmallGameSituations,
)


class DiceSituations(Situations):
    """Any decision that has a choice. A key says of each bid whether it was made."""

    def __init__(self, game: DiceGame) -> None:
        self._game, self._bids = game, len(game.rules.bids)

    @property
    def rounds(self) -> Sequence[int]:
        return (0,)

    def round_of(self, state: PublicState) -> int | None:
        return 0 if len(state.legal_actions()) > 1 else None

    def stake(self, state: PublicState) -> float:
        return 1.0

    def draw(self, round_index: int, generator: np.random.Generator) -> Situation:
        # Each last bid is as likely as the next, though most lines end in the highest few.
        last = int(generator.integers(self._bids - 1))
        earlier = np.flatnonzero(generator.random(last) < 0.5).tolist()
        # Ranges run from nearly even to nearly pure.
        ranges = [
            generator.exponential(size=size) ** generator.uniform(0, 4) for size in self._game.sizes
        ]
        return self.capture(DiceState(self._game, (*earlier, last)), ranges)

    def capture(self, state: PublicState, ranges: Sequence[Array]) -> Situation:
        made = dice_state(state).actions
        key = tuple(int(bid in made) for bid in range(self._bids))
        return Situation(key, (ranges[0], ranges[1]))

    def restore(self, key: tuple[int, ...]) -> PublicState:
        if len(key) == 1 and self._game.is_small():  # a key of the derived game
            return self._enumerated.restore(key)
        if len(key) != self._bids:
            raise IndexError(key)
        return DiceState(self._game, tuple(bid for bid, made in enumerate(key) if made))

    def label_tree(self, round_index: int) -> tuple[Menu | None, Literal["game"]]:
        return None if self._game.is_small() else BidMenu(), "game"

    @functools.cached_property
    def _enumerated(self) -> SmallGameSituations:
        return SmallGameSituations(self._game)


class DiceEncoding(Encoding):
    """The last bid and who must answer it. Given both ranges, earlier bids do not matter."""

    name = "dice-1"

    def __init__(self, game: DiceGame) -> None:
        self.features = 2 * (len(game.rules.bids) + 1)
        self.buckets = max(game.sizes)

    def encode(self, state: PublicState) -> Encoded:
        features = np.zeros(self.features)
        features[2 * dice_state(state).lowest_action + state.current_player()] = 1
        first, second = map(np.arange, state.sizes)
        return Encoded(features, (first, second), (first, second))
