import ast
import configparser
import subprocess
import sys

import pytest

from tests.helpers import ROOT


def imports_of(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_setup_lists_every_package():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    found = {"ds_spiel.gin"}
    for folder in ("ds_spiel", "games", "experiments"):
        for path in (ROOT / folder).rglob("*.py"):
            parts = path.parent.relative_to(ROOT).parts
            found.add(".".join(parts if folder == "ds_spiel" else ("ds_spiel", *parts)))
    assert set(setup["options"]["packages"].split()) == found


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        ("ds_spiel", ("ds_spiel.games", "ds_spiel.experiments", "gin", "absl", "rich")),
        ("games", ("ds_spiel.experiments", "gin", "absl", "rich")),
    ],
)
def test_imports_run_one_way(folder, forbidden):
    assert [name for name in imports_of(folder) if name.startswith(forbidden)] == []


def test_the_library_leaves_gin_and_torch_unloaded(tmp_path):
    program = (
        "import sys, ds_spiel; ds_spiel.make_bot(ds_spiel.load_game('hunl'), 0);"
        "print({'gin', 'torch'} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    assert printed.strip() == "set()"
