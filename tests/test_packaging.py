import ast
import re
import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.helpers import ROOT

SOURCES = "ds_spiel", "games", "experiments"


def files_in(*folders):
    paths = (path for folder in folders for path in (ROOT / folder).rglob("*"))
    return [path for path in paths if path.suffix in (".py", ".gin", ".safetensors")]


@pytest.mark.slow
def test_the_wheel_holds_every_file(tmp_path):
    for name in (*SOURCES, "gin"):
        skipped = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / name, tmp_path / name, symlinks=True, ignore=skipped)
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, tmp_path)
    files = (one for name in (*SOURCES, "gin") for one in (tmp_path / name).rglob("*"))
    names = (one.relative_to(tmp_path).as_posix() for one in files if one.is_file())
    expected = {f"ds_spiel/{name.removeprefix('ds_spiel/')}" for name in names}
    program = "from setuptools import build_meta; build_meta.build_wheel('.')"
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info" not in name} == expected


def test_each_folder_says_what_belongs_in_it():
    for folder in {path.parent for path in files_in(*SOURCES) if path.suffix == ".py"}:
        assert ast.get_docstring(ast.parse((folder / "__init__.py").read_text())), folder


def test_the_core_knows_no_poker():
    words = re.compile(r"blind|mbb|hold'?em|hunl|flop\b", re.IGNORECASE)
    named = [path.name for path in files_in("ds_spiel") if words.search(path.read_text())]
    assert set(named) <= {"migrations.py"}  # which knows what was stored


def test_the_library_leaves_gin_and_torch_unloaded(tmp_path):
    program = (
        "import sys, ds_spiel; ds_spiel.make_bot(ds_spiel.load_game('hunl'), 0);"
        "print({'gin', 'torch'} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    assert printed.strip() == "set()"
