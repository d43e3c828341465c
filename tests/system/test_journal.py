from typing import NamedTuple

import pytest

from ds_spiel import FileError
from ds_spiel.system.journal import Journal

HEADER = '{"format_version": 1, "seed": 0}\n'
ENTRY = '{"moves": [1], "payoff": 2}\n'


class Entry(NamedTuple):
    moves: list[int]
    payoff: float


def opened(path):
    return Journal(path, "match", {"seed": 0}, Entry)


@pytest.mark.parametrize("tail", ["", "\n\n", ENTRY[:9], "\0" * 30])
def test_a_last_line_that_was_cut_short_is_dropped(tmp_path, tail):
    (path := tmp_path / "a.jsonl").write_text(HEADER + ENTRY + tail)
    opened(path).add([Entry([], 0.5)])
    assert opened(path).entries == [([1], 2), ([], 0.5)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ENTRY, "does not start with a line of settings"),
        (HEADER[5:] + ENTRY, "does not start with a line of settings"),
        (HEADER.replace("1", "3"), "upgrade"),
        (HEADER.replace("0", "7") + ENTRY, r"another match \(seed = 7, not 0"),
        (HEADER + ENTRY.replace("[1]", "1") + ENTRY, "line 2: this is damaged"),
    ],
)
def test_a_file_that_does_not_fit_is_refused_and_kept(tmp_path, text, message):
    (path := tmp_path / "a.jsonl").write_text(text)
    with pytest.raises(FileError, match=message):
        opened(path)
    assert path.read_text() == text
