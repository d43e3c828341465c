"""The hands that one word of a range stands for, such as `QQ+`, `A5s-A2s`, `Axs` or `15%`."""

import functools
import itertools
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ds_spiel.errors import SpotError
from ds_spiel.games.holdem.rules.card_text import RANKS
from ds_spiel.games.holdem.rules.cards import RANK_NAMES, STANDARD_DECK, SUIT_NAMES
from ds_spiel.kernels.arrays import Array
from ds_spiel.system.typed_text import quoted

# The classes by all-in equity against a random hand, best first.
BY_EQUITY = """
AA KK QQ JJ TT 99 88 AKs 77 AQs AJs AKo ATs AQo AJo KQs 66 A9s ATo KJs A8s KTs KQo A7s A9o KJo
55 QJs K9s A5s A6s A8o KTo QTs A4s A7o K8s A3s QJo K9o A5o A6o Q9s K7s JTs A2s QTo 44 A4o K6s
K8o Q8s A3o K5s J9s Q9o JTo K7o A2o K4s Q7s K6o K3s T9s J8s 33 Q6s Q8o K5o J9o K2s Q5s T8s K4o
J7s Q4s Q7o T9o J8o K3o Q6o Q3s 98s T7s J6s K2o 22 Q2s Q5o J5s T8o J7o Q4o 97s J4s T6s J3s Q3o
98o 87s T7o J6o 96s J2s Q2o T5s J5o T4s 97o 86s J4o T6o 95s T3s 76s J3o 87o T2s 85s 96o J2o T5o
94s 75s T4o 93s 86o 65s 84s 95o T3o 92s 76o 74s T2o 54s 85o 64s 83s 94o 75o 82s 73s 93o 65o 53s
63s 84o 92o 43s 74o 72s 54o 64o 52s 62s 83o 42s 82o 73o 53o 63o 32s 43o 72o 52o 62o 42o 32o
"""

_HANDS, _ACE = len(STANDARD_DECK.hands), len(RANKS) - 1
_EVERYTHING = {"uniform", "random", "any", "all", "anytwo", "atc", "xx", "*", "**", "100%"}
_SHAPE = re.compile(
    rf"([{RANKS}x*])(?:([{SUIT_NAMES}])([{RANKS}x*])([{SUIT_NAMES}]?)"
    rf"|([{RANKS}x*])([{SUIT_NAMES}]{{2}}|[{SUIT_NAMES}o]?))"
)
_SHARE = r"(\d{1,3}(?:\.\d*)?|\.\d+)"
_BAND = re.compile(rf"(?:{_SHARE}%?-)?{_SHARE}%")


class HandSet(NamedTuple):
    hands: Array  # rows of `STANDARD_DECK.hands`; shared, so not to be changed
    # Hands that some people mean by the word too, and how to say either. The range must settle it.
    disputed: tuple[Array, str] | None = None


class _Class(NamedTuple):
    high: int
    low: int
    suits: str  # "" for any, "s", "o", or one for each card, where "?" is any

    def __str__(self) -> str:
        high, low = RANK_NAMES[self.high], RANK_NAMES[self.low]
        if len(self.suits) < 2:
            return high + low + self.suits
        return f"{high}{self.suits[0]}{low}{self.suits[1]}".replace("?", "")


def names_a_class(word: str) -> bool:
    """Tells whether a word, such as `75`, names two cards."""
    return bool(_SHAPE.fullmatch(word.lower().replace("10", "t")))


@functools.lru_cache(maxsize=4096)
def hands_of(word: str) -> HandSet:
    """Reads a word that has no spaces, no weight, and letters for its suits."""
    text = word.lower()
    if text in _EVERYTHING:
        return HandSet(np.arange(_HANDS))
    if band := _BAND.fullmatch(text):
        return _best(word, float(band[1] or 0), float(band[2]))
    text = text.replace("10", "t")
    found = _with_any_card(word, text) if {"x", "*"} & set(text) else _run(word, text)
    if not len(found.hands):
        raise SpotError(f"{quoted(word)} names no hand that can be dealt")
    return found


def _run(word: str, text: str) -> HandSet:
    start, dash, end = text.removesuffix("+").partition("-")
    high, low, suits = first = _class_in(word, start)
    if end:
        if re.fullmatch(f"[{RANKS}][so]?", end):  # as in A5s-2s
            end = RANKS[high] + end
        if not text.endswith("+"):
            return HandSet(_between(word, first, _class_in(word, end)))
    if dash and text.endswith("+"):
        raise _unknown(word)
    # Pairs and connectors rise by steps. Otherwise only the kicker moves.
    if dash and high == low + 1 > 1:
        raise SpotError(
            f"{quoted(word)} may mean lower kickers or lower connectors; write "
            f"{first}-{_Class(high, 0, suits)}, or {first}-{_Class(1, 0, suits)}"
        )
    last = first
    if dash:
        last = _Class(0 if high == low else high, 0, suits)
    elif text.endswith("+"):
        gap = high - low
        last = _Class(_ACE, _ACE - gap, suits) if gap <= 1 else _Class(high, high - 1, suits)
    return HandSet(_between(word, first, last))


def _between(word: str, first: _Class, last: _Class) -> Array:
    (high, low, _), (top_high, top_low, _) = sorted([first, last])
    same_gap = top_high - top_low == high - low
    kicker_only = top_high == high != top_low
    suits = first.suits or last.suits
    if (
        not (same_gap or kicker_only)
        or last.suits not in ("", suits)
        or (high == low and len(suits) == 1)
    ):
        raise SpotError(f"{quoted(word)} is not a run like 99-66, A5s-A2s or T9s-76s")
    steps = range(top_low - low + 1)
    return _hands_in(_Class(high + up * same_gap, low + up, suits) for up in steps)


def _with_any_card(word: str, text: str) -> HandSet:
    """After a rank, `x` is any lower one. Elsewhere it is any rank, as `*` always is."""
    first, second, suits = _parts(word, text)
    any_rank = range(len(RANKS))
    if first not in RANKS or second != "x":
        ranks = ([RANKS.index(one)] if one in RANKS else any_rank for one in (first, second))
        pairs = ((a, b) for a, b in itertools.product(*ranks) if a != b or suits != "o")
        return HandSet(_hands_in(_Class(a, b, suits) for a, b in pairs))
    high = RANKS.index(first)
    kickers = [_Class(high, low, suits) for low in range(high)]
    hands = _hands_in(kickers)
    others = np.setdiff1d(_with_any_card(word, text.replace("x", "*")).hands, hands)
    if not kickers or not len(others):
        return HandSet(hands)
    cure = f"write {kickers[0]}-{kickers[-1]}, or {re.sub('[xX]', '*', word)}"
    return HandSet(hands, (others, f"{quoted(word)} may mean a lower kicker or any card; {cure}"))


def _best(word: str, start: float, end: float) -> HandSet:
    """Takes whole classes, from one percentage of all hands to another, as nearly as they allow."""
    if not start < end <= 100:
        raise SpotError(f"{quoted(word)} is not a share of all hands like 15% or 10%-25%")
    names = BY_EQUITY.split()
    classes = [hands_of(name).hands for name in names]
    shares = 100 * np.cumsum([0, *map(len, classes)]) / _HANDS
    first, last = (int(np.abs(shares - share).argmin()) for share in (start, end))
    if first == last:
        raise SpotError(f"{quoted(word)} is too narrow to hold a whole class of hands")
    return HandSet(np.concatenate(classes[first:last]))


def _class_in(word: str, text: str) -> _Class:
    first, second, suits = _parts(word, text)
    high, low = RANKS.index(first), RANKS.index(second)
    return _Class(high, low, suits) if high >= low else _Class(low, high, suits[::-1])


def _parts(word: str, text: str) -> tuple[str, str, str]:
    """Returns two ranks as they were typed, and `_Class.suits`."""
    if not (match := _SHAPE.fullmatch(text)):
        raise _unknown(word)
    if match[2]:
        return match[1], match[3], match[2] + (match[4] or "?")
    return match[1], match[5], match[6] * (2 if match[6] in ("c", "d", "h") else 1)


def _hands_in(classes: Iterable[_Class]) -> Array:
    hands = {
        STANDARD_DECK.hand_index((4 * high + first, 4 * low + second))
        for high, low, suits in classes
        for first, second in _suit_pairs(suits)
        if (high, first) != (low, second)
    }
    return np.array(sorted(hands), int)


@functools.cache
def _suit_pairs(suits: str) -> list[tuple[int, int]]:
    pairs = itertools.product(range(4), repeat=2)
    if len(suits) == 1:
        return [(a, b) for a, b in pairs if (a == b) == (suits == "s")]
    first, second = list(suits or "??")
    return [
        (a, b) for a, b in pairs if first in SUIT_NAMES[a] + "?" and second in SUIT_NAMES[b] + "?"
    ]


def _unknown(word: str) -> SpotError:
    is_number = re.fullmatch(r"\(?[\d.]+%?\)?", word)
    cure = "; a weight follows a colon, as in AA:0.5" if is_number else ""
    return SpotError(
        f"{quoted(word)} is not a hand or a range like QQ+, AKs, A5s-A2s or KhQh{cure}"
    )
