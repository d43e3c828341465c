"""Results on disk as JSON lines, so that stopped work can go on."""

import json
import pathlib
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Generic, TypeVar

from ds_spiel import files
from ds_spiel.errors import FileError
from ds_spiel.settings import first_difference

FORMAT_VERSION = 1

_Entry = TypeVar("_Entry")


class Journal(Generic[_Entry]):
    """The first line holds the format version and the settings. Each later one holds an entry."""

    def __init__(
        self,
        path: pathlib.Path | None,
        work: str,
        settings: dict[str, Any],
        kind: Callable[..., _Entry],
    ) -> None:
        """`work` names it in errors. `kind` is a named tuple. With no path, nothing is stored."""
        self.entries: list[_Entry] = []
        self._path, self._work, self._kind = path, work, kind
        if path is None:
            return
        lines = [json.dumps({"format_version": FORMAT_VERSION, **settings})]
        if path.exists():
            lines = self._read(path, settings) or lines
        files.write_whole(path, "\n".join(lines) + "\n")

    def add(self, entries: Iterable[Any]) -> None:
        lines = [json.dumps(entry._asdict()) + "\n" for entry in entries]
        # Reading them back makes a run that was stopped see just what a whole one does.
        self.entries += (self._kind(**json.loads(line)) for line in lines)
        if self._path is not None:
            with files.explained(self._path, "write"), self._path.open("a") as file:
                file.write("".join(lines))

    def _read(self, path: pathlib.Path, settings: dict[str, Any]) -> list[str]:
        """Returns the lines worth keeping: all but a last one that was cut short."""
        lines = files.read_text(path).split("\n")
        kept: list[str] = []
        for number, line in enumerate(lines, start=1):
            try:
                if line.strip() and kept:
                    self.entries.append(self._kind(**json.loads(line)))
                elif line.strip():
                    self._require_same(dict(json.loads(line)), settings)
            except (TypeError, ValueError):
                if number < len(lines) or not kept:
                    raise FileError(
                        f"{path}, line {number}: this is damaged; delete the line"
                    ) from None
            else:
                kept += [line] * bool(line.strip())
        return kept

    def _require_same(self, stored: dict[str, Any], settings: Mapping[str, Any]) -> None:
        if stored.pop("format_version", None) != FORMAT_VERSION:
            raise FileError(f"{self._path} has a format that this ds-spiel cannot read; upgrade it")
        if difference := first_difference(stored, settings):
            raise FileError(
                f"{self._path} holds another {self._work} ({difference}); use another --workdir"
            )
