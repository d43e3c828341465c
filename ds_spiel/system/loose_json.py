"""Files of JSON or JSON5 values, one after another."""

import json
import math
import pathlib
import re
from collections.abc import Callable
from typing import Any

from ds_spiel import migrations
from ds_spiel.errors import FileError
from ds_spiel.system import files
from ds_spiel.system.typed_text import quoted

_LONGEST_VALUE = 500_000  # characters between two keys
_MOST_OBJECTS = 1_000_000
_LONGEST_LOOSE = 500_000  # characters, which take json5 some seconds
_BETWEEN_VALUES = re.compile(r"(?:[\s,;]|//.*|/\*(?s:.*?)\*/)*+")


def read_values(path: pathlib.Path) -> list[Any]:
    """Returns the objects and lists that follow each other in a file: one, if it is proper JSON."""
    text = files.read_text(path, any_line=True)
    if line := files.overlong(text, ":", _LONGEST_VALUE):
        raise FileError(
            f"{path}, line {line}: a value is past the limit of {_LONGEST_VALUE:,} characters"
        )
    if text.count("{") > _MOST_OBJECTS:
        raise FileError(f"{path} is past the limit of {_MOST_OBJECTS:,} objects")
    try:
        try:
            return _values_in(text, json.JSONDecoder(**_OPTIONS).raw_decode)
        except json.JSONDecodeError:
            if len(text) > _LONGEST_LOOSE:
                raise
            return _values_in(migrations.spot_text_1(text), _decode_json5)
    except json.JSONDecodeError as error:
        raise FileError(f"{path}, line {error.lineno}: not JSON: {error.msg}") from None
    except (ValueError, RecursionError) as error:
        raise FileError(f"{path}: {error}") from None


def _values_in(text: str, decode: Callable[[str, int], tuple[Any, int]]) -> list[Any]:
    values, end = [], 0
    while (gap := _BETWEEN_VALUES.match(text, end)) and gap.end() < len(text):
        value, end = decode(text, gap.end())
        if not isinstance(value, dict | list):
            raise json.JSONDecodeError("Expecting { or [", text, gap.end())
        values.append(value)
    return values


def _decode_json5(text: str, start: int) -> tuple[Any, int]:
    import json5  # few files need it

    value, fault, end = json5.parse(text, start=start, consume_trailing=False, **_OPTIONS)
    if fault:
        raise json.JSONDecodeError(" ".join(fault.split()[1:]), text, end)
    return value, end


def _decimal(text: str) -> float | str:
    """Keeps `19.000` as it was typed. A program would have written 19.0, so it may be thousands."""
    return text if re.fullmatch(r"[1-9]\d{0,2}\.\d\d0", text) else float(text)


def _without_repeats(pairs: Any) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    for key, value in pairs:
        known = merged.setdefault(key, value)
        if known != value and not (isinstance(value, float) and math.isnan(value)):
            raise ValueError(f"the key {quoted(key)} is given twice, with different values")
    return merged


_OPTIONS: dict[str, Any] = {
    "object_pairs_hook": _without_repeats,
    "parse_float": _decimal,
    "strict": False,
}
