"""Bet menus for sparse lookaheads."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from ds_spiel.errors import ConfigError
from ds_spiel.games.holdem.rules.amounts import BetSize, is_multiple, read_size, total_of
from ds_spiel.games.holdem.rules.betting import CALL, Betting
from ds_spiel.games.holdem.tree.game import HoldemState
from ds_spiel.public.interface import PublicState
from ds_spiel.search.horizon import Menu
from ds_spiel.system.typed_text import about
from ds_spiel.system.validation import Whole, check_types

Sizes: TypeAlias = tuple[BetSize, ...]

POT_AND_ALL_IN: Sizes = (1.0, "all_in")
DEPTHS = "first", "second", "later"


@dataclass(frozen=True, kw_only=True)
class BetMenu(Menu):
    """The sizes of bets and raises in a lookahead. Fold and call are always in.

    Each list serves some decisions, and the narrowest one that is given wins: see `list_for`.
    """

    first: Sizes = POT_AND_ALL_IN  # for the first action of the lookahead, checks included
    second: Sizes = POT_AND_ALL_IN
    later: Sizes = POT_AND_ALL_IN
    bets: Sizes | None = None  # where no bet is faced
    bets0: Sizes | None = None  # the same, for player 0 alone
    bets1: Sizes | None = None
    raises: Sizes | None = None  # where one is; the big blind counts
    raises0: Sizes | None = None
    raises1: Sizes | None = None
    max_raises: Whole | None = None  # in a round, after its bet
    # Its only sizes: one or a list for the bet, and the same for each raise.
    last_round: tuple[BetSize | Sizes, ...] | None = None

    ignores_chance = True

    def __post_init__(self) -> None:
        check_types(self)
        for name, sizes in vars(self).copy().items():
            if isinstance(sizes, tuple):
                with about(f"BetMenu.{name}"):
                    object.__setattr__(self, name, _read_sizes(name, sizes))

    def lists(self) -> dict[str, Sizes]:
        """Returns the lists of sizes that are given, by name."""
        return {
            name: _flat(sizes) for name, sizes in vars(self).items() if isinstance(sizes, tuple)
        }

    def actions(self, state: PublicState, depth: int) -> Sequence[int]:
        if not isinstance(state, HoldemState):
            raise ConfigError("a BetMenu works only in universal_poker games")
        return menu_actions(state.betting, self.sizes(state.betting, depth))

    def sizes(self, betting: Betting, depth: int) -> Sizes:
        """Returns the sizes on offer after so many actions."""
        if self.max_raises is not None and betting.bets > self.max_raises:
            return ()
        if self.last_round is not None and betting.round == betting.rules.rounds - 1:
            return _flat(self.last_round[betting.raises :][:1])
        return self.list_for(betting.player, bool(betting.bet_faced), depth)

    def list_for(self, player: int, faces_a_bet: bool, depth: int) -> Sizes:
        """Returns the player's own list, or else both players', or else that for the depth."""
        kind = "raises" if faces_a_bet else "bets"
        lists: Iterator[Sizes | None] = (
            getattr(self, name) for name in (f"{kind}{player}", kind, DEPTHS[min(depth, 2)])
        )
        return next(sizes for sizes in lists if sizes is not None)


def _flat(lists: tuple[BetSize | Sizes, ...]) -> Sizes:
    return tuple(size for one in lists for size in (one if isinstance(one, tuple) else (one,)))


def _read_sizes(name: str, given: tuple[BetSize | Sizes, ...]) -> tuple[BetSize | Sizes, ...]:
    def read(size: BetSize) -> BetSize:
        return read_size(size) if isinstance(size, str) else size

    sizes = tuple(tuple(map(read, one)) if isinstance(one, tuple) else read(one) for one in given)
    if name.startswith("bets") and (multiple := next(filter(is_multiple, _flat(sizes)), None)):
        raise ConfigError(
            f"{multiple!r} is a multiple of the bet faced, so it is a size for raises; "
            f"for a multiple of the pot, write '{multiple} pot'"
        )
    return sizes


@functools.lru_cache(maxsize=1 << 14)  # All boards of a tree share their betting.
def menu_actions(betting: Betting, sizes: Sizes) -> Sequence[int]:
    """Returns fold, call and the given sizes, each moved into the legal range.

    An abstraction offers only its own sizes, and a limit game ignores the menu.
    """
    bounds, rules = betting.raise_bounds(), betting.rules
    if bounds is None or rules.raise_sizes is not None:
        return betting.legal_actions()
    smallest, largest = bounds
    usable = (size for size in sizes if betting.bet_faced or not is_multiple(size))
    # All raises that cover the opponent's stack come to the same.
    covering = rules.stacks[1 - betting.player]
    totals = {max(total_of(size, betting), smallest) for size in usable}
    totals = {total if total < min(largest, covering) else largest for total in totals}
    if rules.abstraction == "fullgame":
        return [*betting.passive_actions(), *sorted(totals)]
    return [
        action
        for action in betting.legal_actions()
        if action <= CALL or betting.raise_total(action) in totals
    ]
