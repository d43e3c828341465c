"""Reads the names of a study's participants."""

import csv
import pathlib
import unicodedata
from collections.abc import Iterator

from ds_spiel.errors import FileError
from ds_spiel.system import files

MOST_PARTICIPANTS = 1000
LONGEST_NAME = 80

_HEADINGS = {"name", "names", "participant", "participants"}
_REMARKS = ("#", "```")
_SEPARATORS = ",;\t"
_LINES_ABOVE_A_HEADING = 5


def read_participants(path: pathlib.Path) -> list[str]:
    """Returns the names in a file with one on each line, or in a CSV file's column `name`."""
    lines_by_name: dict[str, tuple[int, str]] = {}
    for number, cell in _cells(path):
        if not (name := _tidy(cell)):
            continue
        where = f"{path}, line {number}"
        if len(name) > LONGEST_NAME:
            raise FileError(f"{where}: a name may have at most {LONGEST_NAME} characters")
        if "\n" in cell.strip():
            raise FileError(
                f"{where}: a name runs over several lines; is a quotation mark missing?"
            )
        if any(unicodedata.category(letter) == "Cc" for letter in name):
            raise FileError(f"{where}: {name!r} holds a control character")
        first, _ = lines_by_name.setdefault(name.casefold(), (number, name))
        if first != number:
            raise FileError(f"{where}: {name!r} is also on line {first}; make the names differ")
        if len(lines_by_name) > MOST_PARTICIPANTS:
            raise FileError(f"{path} has more than the limit of {MOST_PARTICIPANTS:,} names")
    if not lines_by_name:
        raise FileError(f"{path} holds no names; put one on each line")
    return [name for _, name in lines_by_name.values()]


def _cells(path: pathlib.Path) -> Iterator[tuple[int, str]]:
    """Yields line numbers, each with the part of the line that is a name."""
    lines = files.read_text(path, most_megabytes=4).rstrip("\x1a").split("\n")
    column, separator, start = _heading(lines) or (None, ",", 0)
    if column is not None:
        below = (f"{line}\n" for line in lines[start:])
        rows = csv.reader(below, delimiter=separator, skipinitialspace=True)
        try:
            for row in rows:
                if row and not row[0].lstrip().startswith(_REMARKS):
                    yield start + rows.line_num, "".join(row[column : column + 1])
        except csv.Error as error:
            raise FileError(f"{path}, line {start + rows.line_num}: {error}") from None
        return
    for number, line in enumerate(lines, start=1):
        line = line.strip().strip(_SEPARATORS).strip()  # a spreadsheet's empty columns
        if line.startswith(_REMARKS) or line.lower() in ("sep=", "sep"):
            continue
        if "\t" in line or ("@" in line[1:] and set(line) & set(_SEPARATORS)):
            raise FileError(
                f"{path}, line {number}: this has several columns; "
                "add a first line that heads one of them with the word name"
            )
        quoted = len(line) > 1 and line[0] == line[-1] == '"'
        yield number, line[1:-1].replace('""', '"') if quoted else line


def _heading(lines: list[str]) -> tuple[int, str, int] | None:
    """Finds the column of names, its separator, and how many lines come before the first name."""
    for number, line in enumerate(lines[: _LINES_ABOVE_A_HEADING + 1], start=1):
        separator = max(_SEPARATORS, key=line.count)
        cells = [_tidy(cell).strip('"').strip().lower() for cell in line.split(separator)]
        found = [column for column, cell in enumerate(cells) if cell in _HEADINGS]
        if found and not cells[0].startswith("# "):
            # With no other column, a comma is part of a name.
            return found[0], separator if len(cells) > 1 else "\t", number
    return None


def _tidy(text: str) -> str:
    """Spells alike what looks alike, so that a file saved again still names the same people."""
    visible = text.translate(dict.fromkeys(map(ord, "\ufeff\u200b")))
    return " ".join(unicodedata.normalize("NFC", visible).split())
