"""Amounts such as `2,000` or `20bb`, and bet sizes such as `50%`, `2.5x` or `all-in`."""

import math
import re
import unicodedata
from typing import NamedTuple, TypeAlias

from ds_spiel.errors import ConfigError
from ds_spiel.games.holdem.rules.betting import Betting
from ds_spiel.games.holdem.rules.numerals import PERCENT, may_be_thousands, read_number
from ds_spiel.system.typed_text import quoted, tidy
from ds_spiel.system.validation import NonNegative

# A fraction of the pot after calling; "min" or "all_in"; a raise to so many times the bet faced,
# as in "2.5x"; or a total for the round in big blinds, as in "3bb".
BetSize: TypeAlias = NonNegative | str

MOST_POTS = 20  # a larger size is more likely a percentage that lacks its sign

_UNIT = re.compile(r"^[$€£¥]|(?:[$€£¥]|chips?|bbs?|big[ _-]?blinds?)$")
_NAMED_SIZES: dict[str, BetSize] = {
    **dict.fromkeys(["allin", "a", "ai", "jam", "shove", "max"], "all_in"),
    **dict.fromkeys(["min", "minimum", "minbet", "minraise"], "min"),
    **dict.fromkeys(["pot", "p", "fullpot"], 1.0),
    **dict.fromkeys(["half", "halfpot"], 0.5),
}
_OF_THE_POT = re.compile(r" ?(?:[x*] ?|of (?:the )?)?(?:pots?|p)$")


class Amount(NamedTuple):
    number: float
    unit: str | None  # "chips", "bb", a currency's sign, or None if none was given


def split_unit(text: str) -> tuple[str, str | None]:
    """Returns an amount's number, still as text, and its `Amount.unit`."""
    typed = tidy(text).lower()
    if not (unit := _UNIT.search(typed)):
        return typed, None
    number = typed[: unit.start()] + typed[unit.end() :]
    return number.strip(), {"b": "bb", "c": "chips"}.get(unit[0][0], unit[0])


def read_amount(text: str) -> Amount:
    """Reads a number of chips or big blinds."""
    digits, unit = split_unit(text)
    return Amount(read_number(digits), unit)


def require_clear_point(text: str) -> None:
    """Raises for an amount of chips or money such as `19.000`, whose point may mark thousands."""
    if may_be_thousands(digits := split_unit(text)[0], "."):
        decimal = digits.rstrip("0").removesuffix(".") if digits[-1] == "0" else f"{digits}0"
        raise ConfigError(
            f"the point in {quoted(text)} may mark decimals or thousands; "
            f"write {digits.replace('.', '')}, or {decimal}"
        )


def read_size(text: str) -> BetSize:
    """Reads one bet size, and returns it in the one spelling that `BetSize` describes."""
    typed = tidy(text).lower()
    if (named := _NAMED_SIZES.get(re.sub("[ _-]", "", typed))) is not None:
        return named
    pots, (digits, unit) = _OF_THE_POT.sub("", typed), split_unit(typed)
    suffix = "bb" if unit == "bb" else "x" if re.fullmatch("x.+|.+x", typed) else ""
    try:
        number = read_number(digits.strip("x"), {}) if suffix else _fraction(pots)
    except ConfigError:
        number = 0
    if number <= 0:
        raise ConfigError(f"{quoted(text)} is not a bet size like 0.5, 50%, 2.5x, min or all_in")
    if suffix == "x" and number <= 1:
        raise ConfigError(
            f"{quoted(text)} times the bet faced is no raise; for a share of the pot, "
            f"write {100 * number:g}%"
        )
    if suffix:
        return f"{number:.12g}{suffix}"
    if number > MOST_POTS and not typed.endswith(("%", "pot", "pots")):
        raise ConfigError(
            f"a bet of {number:g} pots is past the limit of {MOST_POTS}; did you mean {number:g}%?"
        )
    return number


def is_multiple(size: BetSize) -> bool:
    """Tells whether a size needs a bet to raise."""
    return isinstance(size, str) and size.endswith("x")


def needs_big_blind(size: BetSize) -> bool:
    return isinstance(size, str) and (size == "min" or size.endswith("bb"))


def total_of(size: BetSize, betting: Betting) -> int:
    """Returns the actor's total for the hand after a bet of that size, at most all-in."""
    stack = betting.rules.stacks[betting.player]
    if not isinstance(size, str):
        return min(betting.raise_by_pots(min(size, stack)), stack)
    if size in ("min", "all_in"):
        return min(betting.smallest_raise, stack) if size == "min" else stack
    step = betting.bet_faced if is_multiple(size) else max(betting.rules.blinds)
    return math.floor(min(betting.settled + float(size.rstrip("xb")) * step + 0.5, stack))


def _fraction(text: str) -> float:
    if len(text) == 1 and not text.isdigit():  # such as ½
        return unicodedata.numeric(text, 0)
    if fraction := re.fullmatch(r"(\d{1,3}) ?/ ?([1-9]\d{0,2})", text):
        return int(fraction[1]) / int(fraction[2])
    return read_number(text, PERCENT)
