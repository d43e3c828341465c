"""Results on disk as JSON lines, so that stopped work can go on."""

import json
import pathlib
import typing
from collections.abc import Callable, Iterable
from typing import Any, Generic, TypeVar

from ds_spiel import migrations
from ds_spiel.errors import FileError
from ds_spiel.system import files
from ds_spiel.system.stored_settings import require_same

FORMAT_VERSION = 2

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
        hints = typing.get_type_hints(kind)
        self._types = {name: typing.get_origin(hint) or hint for name, hint in hints.items()}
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
            files.append_text(self._path, "".join(lines))

    def _read(self, path: pathlib.Path, settings: dict[str, Any]) -> list[str]:
        """Returns the lines worth keeping: all but a last one that was cut short."""
        # A power cut can leave zeros where the last line was.
        lines = files.read_text(path, zeros=True).split("\n")
        filled = [(number, line) for number, line in enumerate(lines, start=1) if line.strip()]
        stored = self._header(filled[0][1]) if filled else {}
        for number, line in filled[1:]:
            try:
                self.entries.append(self._entry(line))
            except (TypeError, ValueError):
                if number < len(lines):
                    raise FileError(
                        f"{path}, line {number}: this is damaged; delete the line"
                    ) from None
        if not self.entries:  # nothing can mix, so a run that failed at once may be corrected
            return []
        if stored.pop("format_version") == 1:
            stored = migrations.settings_1(stored, settings)
        require_same(path, f"another {self._work}", stored, settings)
        return [line for _, line in filled[: 1 + len(self.entries)]]

    def _header(self, line: str) -> dict[str, Any]:
        try:
            stored = dict(json.loads(line))
            version = stored["format_version"]
        except (KeyError, TypeError, ValueError):
            raise FileError(
                f"{self._path} does not start with a line of settings; use another --workdir"
            ) from None
        if version not in (1, FORMAT_VERSION):
            raise FileError(f"{self._path} has a format that this ds-spiel cannot read; upgrade it")
        return stored

    def _entry(self, line: str) -> _Entry:
        fields = json.loads(line)
        entry = self._kind(**fields)
        for name, kind in self._types.items():
            if not isinstance(fields[name], (int, float) if kind is float else kind):
                raise TypeError(name)
        return entry
