"""Bet menus as text: `0.5,1/all_in` by action, or `bets0=33%,75% raises=2.5x` by name."""

import math
import re
from typing import Any

from ds_spiel.errors import ConfigError
from ds_spiel.games.holdem.rules.amounts import MOST_POTS, BetSize, is_multiple, read_size
from ds_spiel.games.holdem.rules.numerals import read_integer
from ds_spiel.games.holdem.tree.menus import DEPTHS
from ds_spiel.system.typed_text import quoted, tidy

_LONGEST = 2000
_NAME = re.compile(r"\b(?:(bet|raise)s?([01]?)|max[ _-]raises) ?[=:]")
_FRACTION = re.compile(r"(?<![\d.])(\d{1,3})/(\d{1,3})(?![\d.%xb])")
_POTS = r"(?:[\d./]+[%x]?|half|full|[^\W\da-z]) (?:x |of (?:the )?)?pots?"  # as in "50% pot"


def read_menu(text: str) -> dict[str, Any]:
    """Returns the fields of a `BetMenu` that the text gives."""
    typed = _tidy(text)
    names = list(_NAME.finditer(typed))
    starts = [*(name.start() for name in names), len(typed)]
    by_action = typed[: starts[0]].strip(" ,;")
    fields: dict[str, Any] = _by_action(by_action) if by_action or not names else {}
    for name, end in zip(names, starts[1:], strict=True):
        field, value = f"{name[1]}s{name[2]}" if name[1] else "max_raises", typed[name.end() : end]
        if field in fields:
            raise ConfigError(f"{field} is given twice in {quoted(text)}")
        fields[field] = read_sizes(value) if name[1] else read_integer(value.strip(" ,;"))
    return fields


def overlaid(fields: dict[str, Any], later: dict[str, Any]) -> dict[str, Any]:
    """Returns a menu's fields after later ones, which also replace all that would hide them."""
    hidden = [name for name in ("bets", "raises") if name in later]
    hidden += ["bets"] * (DEPTHS[0] in later)
    return {name: one for name, one in fields.items() if not name.startswith((*hidden,))} | later


def read_sizes(text: str) -> tuple[BetSize, ...]:
    """Reads one list of sizes, in which a slash can only make a fraction."""
    typed = _tidy(text)
    _check_commas(typed)
    words = (word for item in re.split("[,;]", typed) for word in _words(item.strip()))
    return tuple(read_size(word) for word in words if word != "none")


def _words(item: str) -> list[str]:
    """Spaces part sizes too, but "50% pot" is one."""
    if mixed := re.search(r"(?<![^ ])(\d+) (\d+/\d+|[^\W\da-z_])", item):
        raise ConfigError(
            f"{quoted(mixed[0])} may be one size or two; write a decimal such as 1.5, "
            "or put a comma between the two"
        )
    words = re.findall(rf"{_POTS}(?![^ ])|[^ ]+", item)
    bound = [word for word in words if " " in word]
    numbers = [word for word in words if word not in bound and re.search(r"\d", word)]
    if bound and len(words) > 1 and (len(bound) == 1 or numbers):
        raise ConfigError(
            f"in {quoted(item)}, {quoted(bound[0])} may be one size or two; part sizes by commas"
        )
    return words


def _tidy(text: str) -> str:
    if len(text) > _LONGEST:
        raise ConfigError(f"the bet sizes are past the limit of {_LONGEST:,} characters")
    typed = re.sub(r"[][()'\"]", "", tidy(text).lower())
    typed = re.sub(r"(?<=\d) (?=%|x(?![\d.])|bb)|(?<=\d) (?=/ ?\d)", "", typed)
    typed = re.sub(r"(?<=\d/) (?=\d)", "", typed)
    return re.sub(r"all[ _-]?in", "all_in", typed)


def _by_action(typed: str) -> dict[str, tuple[BetSize, ...]]:
    parts = [typed] if _has_fractions(typed) else re.split(r"(?<!\d)/|/(?!\d+ ?p)", typed)
    if len(parts) > len(DEPTHS):
        raise ConfigError(
            f"the bet sizes {quoted(typed)} have more than three menus: first/second/later"
        )
    lists = [read_sizes(part) for part in parts]
    first, second, later = [*lists, lists[-1], lists[-1]][:3]
    if multiple := next(filter(is_multiple, first + second), None):
        raise ConfigError(
            f"{multiple!r} is so many times the bet faced, so it cannot open the betting; give it "
            f"as raises={multiple}, or for a multiple of the pot write '{multiple} pot'"
        )
    return dict(zip(DEPTHS, (first, second, later), strict=True))


def _has_fractions(typed: str) -> bool:
    """Tells whether the slashes make fractions, as in `1/3,2/3`, and so part no menus."""
    found = [(one[0], int(one[1]), int(one[2])) for one in _FRACTION.finditer(typed)]
    bare = [one for one in found if one[1] != one[2] != 1 and not re.search(f"{one[0]} ?p", typed)]
    if not bare:
        return False
    are_proper = all(top < bottom and math.gcd(top, bottom) == 1 for _, top, bottom in bare)
    if (
        are_proper
        and typed.count("/") == sum(bottom > top for _, top, bottom in found)
        and "." not in typed
    ):
        return True
    text, top, bottom = bare[0]
    raise ConfigError(
        f"{quoted(text)} may be a fraction, or end one action's sizes and start the next's; "
        f"write '{text} pot', or {top}.0/{bottom}.0"
    )


def _check_commas(typed: str) -> None:
    """Commas part sizes, so one between two digits cannot be trusted to be a decimal comma."""
    for match in re.finditer(r"(?<![\d./])(?=((\d+),(\d+)(%|x|bb)?)(?![\d./]))", typed):
        both, whole, digits, suffix = match.groups("")
        cure = f"write {whole}.{digits}{suffix}"
        # The largest number before the comma that is a likely size of its own.
        most = {"": math.inf, "%": MOST_POTS if len(digits) == 1 else math.inf, "x": 1, "bb": 0}
        if digits == "5" or not 0 < int(whole) <= most[suffix]:
            raise ConfigError(
                f"{quoted(both)} may have a decimal comma; {cure}, or put a space after the comma"
            )
