import json
import pathlib
import sys
import time

from ds_spiel.experiments import cli

SCRIPT = pathlib.Path(sys.executable).with_name("ds-spiel")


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

    def error(self, *words, after_lines=0):
        status, printed = cli.main([str(word) for word in words]), self.capture.readouterr()
        assert (status, printed.out, len(printed.err.splitlines())) == (1, "", 1 + after_lines), (
            printed.err
        )
        return printed.err


def contents(folder):
    return {path.name: path.read_bytes() for path in pathlib.Path(folder).iterdir()}


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)
