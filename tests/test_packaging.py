import ast
import configparser
import re
import subprocess
import sys

from tests.helpers import ROOT

SOURCES = "ds_spiel", "games", "experiments"


def files_in(*folders):
    paths = (path for folder in folders for path in (ROOT / folder).rglob("*"))
    return [path for path in paths if path.suffix in (".py", ".gin", ".safetensors")]


def test_setup_lists_every_folder():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    folders = {path.parent.relative_to(ROOT) for path in files_in(*SOURCES, "gin")}
    folders |= {parent for folder in folders for parent in folder.parents[:-1]}
    found = {".".join(("ds_spiel", *one.parts[one.parts[0] == "ds_spiel" :])) for one in folders}
    assert set(setup["options"]["packages"].split()) == found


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
