"""JSON as people write and paste it: with comments, spare commas, other quotes, or by the line."""

import json
import math
import pathlib
import re
from typing import Any

from ds_spiel.errors import FileError
from ds_spiel.system import files
from ds_spiel.system.numerals import may_be_thousands
from ds_spiel.system.typed_text import plain, quoted

_COMMENT = r"(?://|\#|```)[^\n]*+|/\*(?s:.*?)(?:\*/|\Z)"  # a code fence counts as one
# A string that is left open is still one token, or each later quote would start a new search.
_TOKEN = re.compile(
    rf"""
    (?P<string>"(?:[^"\\]|\\.)*+"?)
    | '(?P<single>(?:[^'\\\n]|\\.)*+)(?P<closed>')?
    | [\u201c\u201d\u201e](?P<curly>[^"\u201c\u201d\n]*+)["\u201c\u201d]?
    | [\u2018\u2019](?P<curly_single>[^\u2018\u2019\n]*+)[\u2018\u2019]?
    | (?P<idle>{_COMMENT}|,(?=(?:\s|{_COMMENT})*+[\]}}]))
    | :(?P<space>\s*+)(?P<number>[-+.$\d][\w.%+-]*+(?:,\d[\w.%]*+(?!\s*+:))*+(?:[ ][a-zA-Z%]++)?)
    | (?P<word>[\w$][\w$+-]*+)(?P<is_key>(?=\s*+:))?
    | [^\0-\x7f]
    """,
    re.VERBOSE,
)
_NUMBER = re.compile(r"-?(?:(?:0|[1-9][0-9]*)(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?|Infinity)")
_PYTHON_WORDS = {"True": "true", "False": "false", "None": "null"}
_LONGEST_VALUE = 500_000  # characters between two keys
_MOST_OBJECTS = 1_000_000
_LONGEST_LOOSE = 4 * 2**20  # characters; a longer file is a program's, and must be proper JSON
_BETWEEN_VALUES = re.compile(r"[\s,;]*")


def read_values(path: pathlib.Path) -> list[Any]:
    """Returns the values that follow each other in a file: one, if it is proper JSON.

    A number that JSON does not allow, such as `2,000`, comes back as text.
    """
    text = files.read_text(path, comment="//", any_line=True)
    if line := files.overlong(text, ":", _LONGEST_VALUE):
        raise FileError(
            f"{path}, line {line}: a value is past the limit of {_LONGEST_VALUE:,} characters"
        )
    if text.count("{") > _MOST_OBJECTS:
        raise FileError(f"{path} is past the limit of {_MOST_OBJECTS:,} objects")
    if "\ufffd" in text and "\ufffd" in _TOKEN.sub(_proper, text):
        files.read_text(
            path, any_line=True
        )  # refuses another code page after a // that began no comment
    try:
        try:
            return _values_in(text)
        except json.JSONDecodeError:
            if len(text) > _LONGEST_LOOSE:
                raise
            return _values_in(_TOKEN.sub(_proper, text))
    except json.JSONDecodeError as error:
        raise FileError(f"{path}, line {error.lineno}: not JSON: {error.msg}") from None
    except (ValueError, RecursionError) as error:
        raise FileError(f"{path}: {error}") from None


def _values_in(text: str) -> list[Any]:
    decoder = json.JSONDecoder(
        object_pairs_hook=_without_repeats, parse_float=_decimal, strict=False
    )
    values, end = [], 0
    while (gap := _BETWEEN_VALUES.match(text, end)) and gap.end() < len(text):
        value, end = decoder.raw_decode(text, gap.end())
        if not isinstance(value, dict | list):
            raise json.JSONDecodeError("Expecting { or [", text, gap.end())
        values.append(value)
    return values


def _decimal(text: str) -> float | str:
    """Keeps `19.000` as it was typed. A program would have written 19.0, so it may be thousands."""
    return text if text[-1] == "0" and may_be_thousands(text, ".") else float(text)


def _proper(token: re.Match[str]) -> str:
    """Returns a token as JSON, on as many lines."""
    if token["string"] or (token["single"] is not None and not token["closed"]):
        return token[0]
    if token["closed"]:
        swaps = {"\\'": "'", '"': '\\"'}
        return '"{}"'.format(re.sub(r'\\.|"', lambda m: swaps.get(m[0], m[0]), token["single"]))
    if token["idle"]:
        return " " + "\n" * token[0].count("\n")
    if number := token["number"]:
        return (
            f":{plain(token['space'])}{number if _NUMBER.fullmatch(number) else json.dumps(number)}"
        )
    if word := token["word"]:
        return _PYTHON_WORDS.get(word, word) if token["is_key"] is None else json.dumps(word)
    curly = token["curly_single"] if token["curly"] is None else token["curly"]
    return plain(token[0]) if curly is None else json.dumps(curly, ensure_ascii=False)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    for key, value in pairs:
        known = merged.setdefault(key, value)
        if known != value and not (isinstance(value, float) and math.isnan(value)):
            raise ValueError(f"the key {quoted(key)} is given twice, with different values")
    return merged
