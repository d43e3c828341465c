"""Re-solves of a game's first round that were made beforehand, as a file."""

import hashlib
import json
import math
import os
import pathlib
from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyspiel

from ds_spiel import migrations
from ds_spiel.agent import shipped
from ds_spiel.errors import ConfigError, FileError
from ds_spiel.kernels.arrays import Array
from ds_spiel.public import identity
from ds_spiel.public.interface import Path, PublicGame
from ds_spiel.public.strategy import Decision
from ds_spiel.search.resolve import Findings, Forecast
from ds_spiel.search.solver import LeafHistory
from ds_spiel.system.stored_settings import why_other
from ds_spiel.system.tensor_files import Format
from ds_spiel.system.validation import check_types

FORMAT = Format("first-round cache", 2, ("game", "settings", "lines"), "build it again")

Lines: TypeAlias = Mapping[tuple[int, Path], Findings]  # by the agent's seat, and where it is


class _Content(NamedTuple):
    game: object  # its description
    settings: dict[str, Any]  # of the agent that plays with it
    lines: Lines
    numbers: str  # their digest
    version: int

    def digest(self) -> str:
        return self.numbers


@dataclass(frozen=True)
class FirstRoundCache:
    """Common lines of the first round, solved for longer than play can afford.

    A re-solve rests on those before it, so a file holds every one on the way to each of its own.
    It is read at once.
    """

    # Or a shipped name. With `#digest` at its end, the file must have that digest.
    path: str | os.PathLike  # type: ignore[type-arg]
    _content: _Content = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        check_types(self)
        object.__setattr__(self, "_content", shipped.read(str(self.path), "caches", _read)[1])

    @property
    def lines(self) -> Lines:
        return self._content.lines

    def stored_fields(self, located: bool = False) -> dict[str, Any]:
        """Names the cache by its content and, only if `located`, by where it lies too."""
        name = shipped.split_digest(str(self.path))[0] * located
        return {"path": f"{name}#{self._content.digest()}"}

    def lines_in(self, game: PublicGame) -> Lines:
        """Returns the lines in the actions of a game that it fits."""
        if self._is_for(game.game):
            return self.lines
        return {
            (seat, game.plainest(path)): _respelt(found, game, path)
            for (seat, path), found in self.lines.items()
        }

    def _is_for(self, game: pyspiel.Game) -> bool:
        return not why_other({"game": self._content.game}, {"game": identity.description(game)})

    def misfit(
        self, game: PublicGame, settings: Mapping[str, Any], asked: Set[str] = frozenset()
    ) -> str | None:
        """Says what it was made for, unless that is this game and these first-round settings.

        If the digests of the only networks that are `asked` are given, the others may differ.
        """
        stored = self._content
        if not self._is_for(game.game) and not self._is_for(game.plainest_game()):
            return "for another game"
        then = stored.settings
        if stored.version == 1:
            then = migrations.first_round_1(then, settings)
        leaves = then.get("value_function")
        if asked and isinstance(leaves, dict) and asked <= {*leaves.get("weights", ())}:
            weights = settings["value_function"]["weights"]
            then = then | {"value_function": leaves | {"weights": weights}}
        difference = why_other(then, settings)
        return difference and f"with other settings ({difference})"


def _respelt(found: Findings, game: PublicGame, path: Path) -> Findings:
    def last(line: Path) -> Any:
        return game.plainest(line)[-1]

    def below(forecast: Forecast, line: Path) -> Forecast:
        children = forecast.children.items()
        respelt = {last((*line, seen)): below(child, (*line, seen)) for seen, child in children}
        return replace(forecast, children=respelt)

    decision = found.decision and found.decision._replace(
        actions=tuple(last((*path, action)) for action in found.decision.actions)
    )
    return Findings(decision, below(found.forecast, path))


def file_of(game: pyspiel.Game, settings: Mapping[str, Any], lines: Lines) -> bytes:
    """Returns a cache's content. Its arrays lie end to end, and JSON says where each starts."""
    parts: list[Array] = []

    def put(array: Array) -> list[int]:
        parts.append(array.astype(np.float32).ravel())
        return [sum(map(len, parts[:-1])), *array.shape]

    entries = [
        {
            "seat": seat,
            "path": path,
            "decision": decision and [decision.actions, put(decision.probabilities)],
            "forecast": _packed(forecast, put),
        }
        for (seat, path), (decision, forecast) in lines.items()
    ]
    metadata = json.dumps(identity.description(game)), settings, entries
    tensors = {"numbers": np.concatenate(parts)}
    return FORMAT.to_bytes(tensors, dict(zip(FORMAT.keys, metadata, strict=True)))


def _packed(forecast: Forecast, put: Callable[[Array], list[int]]) -> dict[str, Any]:
    if forecast.merge is not None:
        raise ConfigError("a first-round cache cannot hold a lookahead with an abstraction")
    return {
        "values": put(forecast.opponent_values),
        "range": put(forecast.opponent_range),
        "leaf": forecast.leaf_history and [*map(put, forecast.leaf_history)],
        "children": [[seen, _packed(child, put)] for seen, child in forecast.children.items()],
    }


def _read(path: pathlib.Path) -> _Content:
    tensors, metadata = FORMAT.read(path)

    def take(place: list[int]) -> Array:
        start, *shape = place
        return tensors["numbers"][start : start + math.prod(shape)].reshape(shape).astype(float)

    def forecast_in(entry: dict[str, Any]) -> Forecast:
        children = {_hashable(seen): forecast_in(child) for seen, child in entry["children"]}
        history = entry["leaf"] and LeafHistory(*map(take, entry["leaf"]))
        return Forecast(take(entry["values"]), take(entry["range"]), children, history)

    def findings_in(entry: dict[str, Any]) -> Findings:
        stored = entry["decision"]
        decision = stored and Decision(tuple(stored[0]), _shares(take(stored[1])))
        return Findings(decision, forecast_in(entry["forecast"]))

    try:
        game, settings, entries = (json.loads(metadata[key]) for key in FORMAT.keys)
        lines = {(entry["seat"], _hashable(entry["path"])): findings_in(entry) for entry in entries}
        digest = hashlib.sha256(tensors["numbers"].tobytes()).hexdigest()[:16]
        return _Content(game, dict(settings), lines, digest, int(metadata["format_version"]))
    except (LookupError, TypeError, ValueError):
        raise FileError(f"{path} is damaged; {FORMAT.cure}") from None


def _shares(probabilities: Array) -> Array:
    """Undoes the rounding of single precision, which sampling would refuse."""
    return np.asarray(probabilities / probabilities.sum(axis=0))


def _hashable(value: Any) -> Any:
    return tuple(map(_hashable, value)) if isinstance(value, list) else value
