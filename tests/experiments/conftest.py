import json

import pytest

from ds_spiel.experiments import cli


class CommandLine:
    """Runs `ds-spiel` in this process, and sees what even C++ prints."""

    def __init__(self, capture):
        self.capture = capture

    def text(self, *words):
        status, printed = cli.main([str(word) for word in words]), self.capture.readouterr()
        assert status == 0, printed.err
        self.stderr = printed.err
        return printed.out

    def json(self, *words):
        return json.loads(self.text(*words, "--json"))

    def error(self, *words):
        status, printed = cli.main([str(word) for word in words]), self.capture.readouterr()
        assert (status, printed.out, len(printed.err.splitlines())) == (1, "", 1), printed.err
        return printed.err


@pytest.fixture
def ds_spiel(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return CommandLine(capfd)
