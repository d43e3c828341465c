"""Amounts as poker players write them, such as `2,000`, `1 234,5`, `20k` or `0.5%`."""

import math
import re
from collections.abc import Mapping
from decimal import Decimal

from ds_spiel.errors import ConfigError
from ds_spiel.system.typed_text import quoted, tidy

# What may follow a number, and what that multiplies it by.
MULTIPLES = {"k": 1e3, "m": 1e6}
PERCENT = {"%": 0.01}

_LONGEST = 400
_NUMBER = re.compile(r"([-+]?)([\d.,][\d.,'_ ]*?)(e[-+]?\d{1,4})? ?([a-z%]*)")
_GROUPS = r"[1-9]\d{0,2}(?P<mark>[%s])\d{3}(?:(?P=mark)\d{3})*"
# Each way to write digits, with its decimal mark. The first that fits is taken.
_NOTATIONS = [
    (re.compile(r"\d+(?:_\d+)*(?:\.\d*)?|\.\d+"), "."),
    (re.compile(_GROUPS % ", '" + r"(?:\.\d*)?"), "."),
    (re.compile(_GROUPS % ". '" + r"(?:,\d+)?"), ","),
    (re.compile(r"0?,\d+|\d+,\d\d?"), ","),
]


def read_number(text: str, units: Mapping[str, float] = MULTIPLES) -> float:
    """Reads a finite number. A comma before three digits marks thousands, except after a zero."""
    return float(_exact(text, units))


def read_integer(text: str, units: Mapping[str, float] = MULTIPLES) -> int:
    """Reads a whole number, which may also be written as `1e3`, `1.5k` or `0x10`."""
    if re.fullmatch(r"0x[\da-f]{1,99}|0o[0-7]{1,99}", typed := tidy(text).lower()):
        return int(typed, 0)
    if may_be_thousands(text, "."):
        raise ConfigError(
            f"the point in {quoted(text)} may mark decimals or thousands; leave it out"
        )
    if (number := _exact(text, units)) != int(number):
        raise ConfigError(f"{quoted(text)} is not a whole number")
    return int(number)


def may_be_thousands(text: str, mark: str) -> bool:
    """Tells whether a number's only mark could be read either way, as in `2.500`."""
    return bool(re.fullmatch(rf"[1-9]\d{{0,2}}[{mark}]\d{{3}}", tidy(text)))


def _exact(text: str, units: Mapping[str, float]) -> Decimal:
    match = _NUMBER.fullmatch(tidy(text).lower()) if len(text) <= _LONGEST else None
    if not match or (match[4] and match[4] not in units):
        raise ConfigError(f"{quoted(text)} is not a number")
    sign, digits, exponent, unit = match.groups("")
    point = next((mark for notation, mark in _NOTATIONS if notation.fullmatch(digits)), None)
    if point is None:
        raise ConfigError(f"{quoted(text)} is not a number like 1234.5 or 1,234.5")
    number = Decimal(sign + re.sub(rf"[^\d{point}]", "", digits).replace(",", ".") + exponent)
    if unit:
        number *= Decimal(str(units[unit]))
    if not math.isfinite(number):
        raise ConfigError(f"{quoted(text)} is too large")
    return number
