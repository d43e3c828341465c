"""The manual's examples run as they are printed."""

import os
import re
import shlex
import subprocess
import tomllib

import pytest

from ds_spiel.values.weights import Weights
from tests.command_line import SCRIPT
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda p: p.name
)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(page, "python")), names := {})
    assert len(names) > 1


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_example_plugin_is_found_and_used(tmp_path):
    page = ROOT / "docs" / "adding_a_game.md"
    (tmp_path / "my_dice.py").write_text(blocks(page, "python")[0])
    ((group, entries),) = tomllib.loads(blocks(page, "toml")[0])["project"]["entry-points"].items()
    (record := tmp_path / "my_dice-1.dist-info").mkdir()
    (record / "METADATA").write_text("Name: my-dice\nVersion: 1\n")
    lines = [f"[{group}]", *(f"{name} = {target}" for name, target in entries.items())]
    (record / "entry_points.txt").write_text("\n".join(lines))
    for command in blocks(page, "sh")[0].splitlines():
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        subprocess.run(
            [SCRIPT, *shlex.split(command)[1:]], cwd=tmp_path, env=environment, check=True
        )
    assert Weights.read(tmp_path / "dice" / "network.safetensors").encoding == "last-bid-1"
