"""Reads the files that list spots."""

import os
import pathlib
import re
from collections.abc import Iterator
from typing import Any

from ds_spiel import migrations
from ds_spiel.errors import FileError, SpotError
from ds_spiel.games.holdem.rules.ranges import by_hand
from ds_spiel.games.holdem.spots.spot import Spot
from ds_spiel.system import loose_json
from ds_spiel.system.typed_text import about, plain, quoted

FORMAT_VERSION = 2

_REQUIRED = ("board", "pot", "effective_stack", "range0", "range1")
_KEYS = (*_REQUIRED, "id", "unit", "locked", "format_version")
# By their letters and digits alone. Player 0 is out of position.
_SPELLINGS = {
    **{key.replace("_", ""): key for key in (*_KEYS, "name", "spots")},
    **dict.fromkeys(["effstack", "effectivestacks"], "effective_stack"),
    **dict.fromkeys(["oop", "ooprange", "rangeoop"], "range0"),
    **dict.fromkeys(["ip", "iprange", "rangeip"], "range1"),
    "startingpot": "pot",
    "units": "unit",
}
# Any other key may be a slip, or a setting that would silently have no effect.
_REMARK = re.compile(r"comments?|notes?|remarks?|description|title|source|tags|schema|")


def read_spots(path: str | os.PathLike[str]) -> list[Spot]:
    """Reads a JSON file that holds one spot or several."""
    path = pathlib.Path(path).expanduser()
    found = [pair for value in loose_json.read_values(path) for pair in _listed(value, path)]
    if not found:
        raise FileError(f"{path} holds no spots")
    return [_spot_from(entry, name or f"spot_{index}") for index, (name, entry) in enumerate(found)]


def _listed(value: Any, path: pathlib.Path) -> Iterator[tuple[str | None, Any]]:
    """Yields what should be spots, each with its key if they lie in an object."""
    if isinstance(value, dict) and "spots" in map(_spelling, value):
        with about(str(path)):
            fields = _fields(value, ("spots", "format_version", "name"))
        version = {"format_version": fields["format_version"]}
        for name, entry in _listed(fields["spots"], path):
            is_bare = isinstance(entry, dict) and "format_version" not in map(_spelling, entry)
            yield name, version | entry if is_bare else entry
    elif isinstance(value, list):
        yield from ((None, entry) for entry in value)
    elif isinstance(value, dict) and value and all(map(_has_board, value.values())):
        yield from value.items()
    else:
        yield None, value


def _has_board(value: Any) -> bool:
    return isinstance(value, dict) and "board" in map(_spelling, value)


def _spot_from(entry: Any, default_id: str) -> Spot:
    if not isinstance(entry, dict):
        raise SpotError(f"spot {default_id!r}: expected an object with keys, not {quoted(entry)}")
    given = {_spelling(key): value for key, value in entry.items()}
    name = next(one for one in (given.get("id"), given.get("name"), default_id) if one is not None)
    if isinstance(name, float) and name.is_integer():
        name = int(name)
    with about(f"spot {quoted(name)}"):
        fields = _fields(entry, _KEYS, idle=("name",))
        if missing := [key for key in _REQUIRED if key not in fields]:
            cure = '; for every hand, give "uniform"' * missing[0].startswith("range")
            raise SpotError(f"the key {missing[0]!r} is missing{cure}")
        if fields.pop("format_version") == 1:
            fields = migrations.spot_1(fields, by_hand)
    fields["id"] = name
    return Spot(**{key: one for key, one in fields.items() if one is not None or key in _REQUIRED})


def _fields(entry: dict[str, Any], keys: tuple[str, ...], idle: tuple[str, ...] = ()) -> Any:
    """Returns an object's values under our own keys, less its remarks."""
    fields: dict[str, Any] = {}
    for typed, value in entry.items():
        if (key := _spelling(typed)) in keys:
            if key in fields and fields[key] != value:
                raise SpotError(f"the key {key!r} is given twice, with different values")
            fields[key] = value
        elif not (key in idle or _REMARK.fullmatch(key)):
            raise SpotError(f"unknown key {quoted(typed)}; the keys are {', '.join(keys)}")
    version = str(fields.get("format_version") or FORMAT_VERSION).removesuffix(".0")
    if version not in map(str, range(1, FORMAT_VERSION + 1)):
        raise SpotError(
            f"its format_version is past {FORMAT_VERSION}; a newer ds-spiel may read it"
        )
    return fields | {"format_version": int(version)}


def _spelling(key: str) -> str:
    letters = re.sub(r"[\W_]", "", plain(key).lower())
    return _SPELLINGS.get(letters, letters)
