"""All that is known of what earlier releases stored. Each function gives today's form of it."""

import itertools
import re
from collections.abc import Callable, Mapping
from typing import Any

_CONNECTORS = "|".join(f"{high}[cdhs]?{low}" for low, high in itertools.pairwise("23456789TJQKA"))


def spot_1(fields: Mapping[str, Any], by_hand: Callable[[Any], Any]) -> dict[str, Any]:
    """In a spot of version 1, the later entry always won, and `54s+` was `54s`.

    `by_hand` spells out a range, or a lock's map, with each entry over those before it.
    """

    def plain(given: Any) -> Any:
        if isinstance(given, str):
            return re.sub(rf"(?i)\b((?:{_CONNECTORS})[cdhso]{{0,2}}) ?\+", r"\1", given)
        if isinstance(given, dict):
            return {plain(key): item for key, item in given.items()}
        return [*map(plain, given)] if isinstance(given, list) else given

    ranges = {key: by_hand(plain(fields[key])) for key in ("range0", "range1")}
    locks = fields.get("locked")
    if isinstance(locks, dict) and all(isinstance(mixes, dict) for mixes in locks.values()):
        ranges["locked"] = {line: by_hand(plain(mixes)) for line, mixes in locks.items()}
    return {**fields, **ranges}
