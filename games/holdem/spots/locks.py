"""Reads a spot's locked decisions."""

import functools
import math
import re
from collections.abc import Mapping

import numpy as np

from ds_spiel.errors import ConfigError, SpotError
from ds_spiel.games.holdem.rules.amounts import read_amount
from ds_spiel.games.holdem.rules.ranges import HAND_NAMES, hands_in, layered, parse_weight
from ds_spiel.games.holdem.spots.subgame import Subgame
from ds_spiel.kernels.arrays import Array
from ds_spiel.system.typed_text import quoted, tidy

_ROUNDING = 0.02  # how far from one a hand's probabilities may sum
_AMOUNT = r"\$?\d(?:[\d.]|[,'_ ]\d)*+(?:e[-+]?\d+)?(?: ?(?:k|bb|chips)\b)?"
_WORDS = {"x": "check", "k": "check", "c": "call", "f": "fold", "b": "bet", "r": "raise"}
_WORDS |= {"jam": "allin", "shove": "allin", "to": "", "root": ""}


def read_locks(subgame: Subgame) -> dict[tuple[int, ...], Array]:
    """Returns each locked decision's strategy [actions, 1326], by the actions that lead there.

    A hand that is out of the actor's range may be left out. Its column is then zero.
    """
    spot, locks = subgame.spot, {}
    if not _mapping(spot.locked, "locked"):
        return {}
    decisions = {
        _key(line, spot.unit): (path, line, at) for path, line, at in subgame.first_street()
    }
    for typed_line, by_hands in spot.locked.items():
        if (key := _key(typed_line, spot.unit)) not in decisions:
            lines = "; ".join(repr(line) for _, line, _ in list(decisions.values())[:8])
            raise SpotError(
                f"locked: the first street has no line {quoted(typed_line)}; it has {lines}"
            )
        path, line, betting = decisions[key]
        if path in locks:
            raise SpotError(f"locked: the line {line!r} is given twice")
        names = list(subgame.action_names(betting).values())
        strategy = _strategy(by_hands, names, spot.unit, f"locked line {line!r}")
        missing = np.flatnonzero((spot.weights[betting.player] > 0) & ~strategy.any(axis=0))
        if len(missing):
            raise SpotError(f"locked line {line!r} does not say what {HAND_NAMES[missing[0]]} does")
        locks[path] = strategy
    return locks


def _strategy(by_hands: object, names: list[str], unit: str, owner: str) -> Array:
    mixes = _mapping(by_hands, owner)
    columns = [
        _probabilities(mix, names, unit, f"{quoted(key)} in {owner}") for key, mix in mixes.items()
    ]
    setters = layered([hands_in(typed) for typed in mixes])
    return np.array([*columns, np.zeros(len(names))])[setters].T


def _probabilities(mix: object, names: list[str], unit: str, owner: str) -> Array:
    column, keys = np.zeros(len(names)), [_key(name, unit) for name in names]
    for action, probability in _mapping(mix, owner).items():
        if (key := _key(action, unit)) not in keys:
            raise SpotError(
                f"{owner}: there is no action {quoted(action)}, only {', '.join(names)}"
            )
        column[keys.index(key)] = parse_weight(probability, owner)
    if not any(math.isclose(column.sum() / whole, 1, abs_tol=_ROUNDING) for whole in (1, 100)):
        raise SpotError(f"{owner}: the probabilities sum to {column.sum():g}, not 1 or 100")
    return np.asarray(column / column.sum())


def _mapping(value: object, owner: str) -> Mapping[str, object]:
    if not isinstance(value, Mapping):
        raise SpotError(f"{owner} must be an object with keys, not {quoted(value)}")
    return value


@functools.lru_cache(maxsize=1024)
def _key(name: str, unit: str) -> str:
    """Returns one spelling of an action or a line, whose amounts are in the given unit."""

    def respelt(token: re.Match[str]) -> str:
        if token["word"]:
            return _WORDS.get(token[0], token[0])
        try:
            amount = read_amount(token[0])
        except ConfigError:
            return "?"
        return (
            f"{amount.number:.6g}"
            if amount.unit is None or (amount.unit == "bb") == (unit == "bb")
            else "?"
        )

    words = re.sub(f"(?P<word>[a-z]+)|{_AMOUNT}", respelt, tidy(str(name)).lower())
    return re.sub(r"[ ,;/>_-]", "", words)
