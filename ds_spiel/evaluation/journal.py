"""A match's hands on disk, as JSON lines, so that a stopped match can go on."""

import json
import pathlib
from collections.abc import Iterable
from typing import Any

from ds_spiel import files
from ds_spiel.errors import FileError
from ds_spiel.evaluation.match import Hand
from ds_spiel.settings import first_difference

FORMAT_VERSION = 1


class Journal:
    """The first line holds the format version and the settings. Each later one holds a hand."""

    def __init__(self, path: pathlib.Path | None, settings: dict[str, Any]) -> None:
        """With no path, hands are kept in memory alone."""
        self.hands: dict[int, Hand] = {}
        self._path = path
        if path is None:
            return
        lines = [json.dumps({"format_version": FORMAT_VERSION, **settings})]
        if path.exists():
            lines = self._read(path, settings) or lines
        files.write_whole(path, "\n".join(lines) + "\n")

    def add(self, hands: Iterable[Hand]) -> None:
        new = {hand.number: hand for hand in hands}
        self.hands |= new
        if self._path is not None:
            with files.explained(self._path, "write"), self._path.open("a") as file:
                file.write("".join(json.dumps(hand._asdict()) + "\n" for hand in new.values()))

    def _read(self, path: pathlib.Path, settings: dict[str, Any]) -> list[str]:
        """Returns the lines worth keeping: all but a last one that was cut short."""
        lines = files.read_text(path).split("\n")
        kept: list[str] = []
        for number, line in enumerate(lines, start=1):
            try:
                if line.strip() and kept:
                    hand = Hand(**json.loads(line))
                    self.hands[hand.number] = hand
                elif line.strip():
                    _require_same(path, dict(json.loads(line)), settings)
            except (TypeError, ValueError):
                if number < len(lines) or not kept:
                    raise FileError(
                        f"{path}, line {number}: this is damaged; delete the line"
                    ) from None
            else:
                kept += [line] * bool(line.strip())
        return kept


def _require_same(path: pathlib.Path, stored: dict[str, Any], settings: dict[str, Any]) -> None:
    if stored.pop("format_version", None) != FORMAT_VERSION:
        raise FileError(f"{path} has a format that this ds-spiel cannot read; upgrade it")
    if difference := first_difference(stored, settings):
        raise FileError(f"{path} holds another match ({difference}); use another --workdir")
