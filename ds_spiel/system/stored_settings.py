"""Settings as JSON data, to match stored work with the run that would go on with it."""

import dataclasses
import json
from collections.abc import Mapping
from typing import Any

# Settings that never change a result, or only through others that are spelt out.
_IMMATERIAL = {"threads", "cache_megabytes", "device", "processes", "release"}
# Settings that came after release 1, with the value that files without them were made with.
_ADDED: dict[str, Any] = {
    **dict.fromkeys(["bets", "bets0", "bets1", "raises", "raises0", "raises1", "max_raises"]),
    "bfloat16": False,
    "candidates": 1,
    "damping": 0.0,
    "exact_from": None,
    "exploration": None,
    "first_round_cache": None,
    "huber_delta": 1.0,
    "least_played_pot": None,
    "optimizer": "adam",
    "reach_weighting": 0.0,
}
# Settings that are compared only if both sides have them, since release 1 did not store them.
_OPTIONAL = {"game_digest"}


def as_data(value: Any) -> Any:
    """Returns settings as JSON data. An object with a `fingerprint` method is known by that."""
    if hasattr(value, "fingerprint"):
        return value.fingerprint()
    if dataclasses.is_dataclass(value):
        return {"class": type(value).__name__, **as_data(vars(value))}
    if isinstance(value, dict):
        data = {key: as_data(item) for key, item in value.items() if key not in _IMMATERIAL}
        # Settings within a list or a fingerprint are compared whole, so they must look as they did.
        return {key: item for key, item in data.items() if (key, item) not in _ADDED.items()}
    if isinstance(value, tuple):
        return [as_data(item) for item in value]
    return value if isinstance(value, str | int | float | None) else type(value).__name__


def first_difference(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> str | None:
    """Names a setting that differs."""
    added = {key: value for key, value in _ADDED.items() if key in stored or key in wanted}
    stored, wanted = {**added, **stored}, added | json.loads(json.dumps(wanted))
    for key, value in stored.items():
        if isinstance(value, dict) and isinstance(wanted.get(key), dict):
            if inner := first_difference(value, wanted[key]):
                return f"{key}.{inner}"
        elif value != wanted.get(key) and (key in wanted or key not in _OPTIONAL):
            return f"{key} = {value!r}, not {wanted.get(key)!r}"
    return None
