"""Where the fixtures lie, and what the test files need to use them."""

import hashlib
import json
import pathlib

import pytest


class Release:
    def __init__(self, number):
        self.folder = pathlib.Path(__file__).with_name(str(number))

    def stored(self, name):
        """Returns a JSON file as the release wrote it, whatever has happened to the test's copy."""
        return json.loads((self.folder / name).read_text(encoding="utf-8"))

    def assert_unchanged(self, digest_of_the_sums):
        """If this fails, restore the files: users hold others just like them."""
        sums = self.folder / "SHA256SUMS"
        assert _sha256(sums) == digest_of_the_sums
        files = (path for path in self.folder.rglob("*") if path.is_file() and path != sums)
        found = {path.relative_to(self.folder).as_posix(): _sha256(path) for path in files}
        assert found == {name: one for one, name in map(str.split, sums.read_text().splitlines())}


def _sha256(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


def assert_holds(now, was, rel=1e-6):
    """JSON data may gain keys, and its numbers may move by rounding."""
    if isinstance(was, dict):
        for key in was:
            assert_holds(now[key], was[key], rel)
    elif isinstance(was, list):
        for pair in zip(now, was, strict=True):
            assert_holds(*pair, rel)
    else:
        assert now == (pytest.approx(was, rel=rel) if isinstance(was, float) else was)


def bindings(*texts):
    return [f"--gin_param={text}" for text in texts]


def entries(path):
    """Returns a journal's lines, but for the settings."""
    return [json.loads(line) for line in pathlib.Path(path).read_text().splitlines()[1:]]
