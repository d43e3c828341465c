"""A cached kernel runs only while all that it is made of is the same."""

import subprocess
import sys

import pytest

FILES = {
    "__init__": "",
    "constants": "STEP = 1\nFACTOR = 2\n",
    "helper": """
from ds_spiel.kernels.compiling import inlined
from own.constants import STEP

@inlined
def helper(number):
    return number + STEP + 10
""",
    "main": """
import numpy as np
from ds_spiel.kernels.compiling import Callback, floats_at, kernel
from own import constants
from own.helper import helper

@kernel
def direct(number):
    return helper(number) * constants.FACTOR

@Callback
def by_address(address):
    floats_at(address)[0] = direct(0)

by_address((cell := np.zeros(1, np.float32)).ctypes.data)
print(direct(0), int(cell[0]), by_address._compiled.cache_hits)
""",
}


@pytest.mark.slow
def test_a_change_to_a_helper_or_a_constant_compiles_again(tmp_path):
    (package := tmp_path / "own").mkdir()
    for name, text in FILES.items():
        (package / f"{name}.py").write_text(text)

    def run():
        command = sys.executable, "-B", "-c", "import own.main"
        return [*map(int, subprocess.check_output(command, cwd=tmp_path).split())]

    assert [run(), run()] == [[22, 22, 0], [22, 22, 1]]
    for name, old, new, answer in (
        ("helper", "+ 10", "+ 20", 42),
        ("constants", "STEP = 1", "STEP = 5", 50),
        ("constants", "FACTOR = 2", "FACTOR = 3", 75),
    ):
        (path := package / f"{name}.py").write_text(path.read_text().replace(old, new))
        assert run() == [answer, answer, 0]
