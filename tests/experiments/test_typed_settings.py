import dataclasses
import pathlib
import typing

import numpy as np
import pytest

from ds_spiel import AgentConfig, ConfigError
from ds_spiel.experiments import catalogue
from ds_spiel.experiments.base import arguments, configuration
from ds_spiel.games.liars_dice.menu import BidMenu

CLEAN = """include 'exact_leaves.gin'
run.experiment = @Match()
Match.game = 'leduc_poker'  # it's "small"
Match.hands = 2000
Match.opponent = 'a;\u00a0true \u2019 #'
AgentConfig.iterations = [1000, 200]
AgentConfig.gadget = 'max_margin'
AgentConfig.threads = None
Match.hide_opponent = True
"""


def configured(text):
    pathlib.Path("a.gin").write_text(text, encoding="utf-8")
    return configuration.configure(None, ["a.gin"], [], {})


@pytest.mark.usefixtures("ds_spiel")
@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\nMatch.game", "\n\ufeffMatch.game"),
        CLEAN.replace("Match.game", "Match:\n  game").replace("Match.hands", "  hands"),
        CLEAN.replace("True", "'true'"),
        CLEAN.replace("2000", "'2,000'").replace("1000", "1e3"),
        CLEAN.replace("max_margin", "Max-Margin"),
    ],
    ids=range(5),
)
def test_a_gin_file_reads_the_same_however_it_is_spelt(text):
    match = configured(text)
    assert match == configured(CLEAN)
    assert (match.hands, match.opponent) == (2000, "a;\u00a0true \u2019 #")


@pytest.mark.parametrize(
    ("old", "new"),
    [("None", "none"), ("True", "true"), ("'leduc_poker'", "\u201cleduc_poker\u201d")],
)
def test_text_that_is_no_gin_is_refused_with_its_line(ds_spiel, old, new):
    pathlib.Path("a.gin").write_text(CLEAN.replace(old, new), encoding="utf-8")
    line = 1 + CLEAN[: CLEAN.index(old)].count("\n")
    assert f"a.gin, line {line}: " in ds_spiel.error("run", "a.gin")


@pytest.mark.parametrize(
    ("setting", "word", "choice"),
    [
        *((name, "none", "none") for name in ("warm_start", "abstraction", "first_round_cache")),
        ("warm_start", "None", "none"),
        ("gadget", "unsafe", "unsafe"),
    ],
)
def test_a_choice_whose_quotes_the_shell_took_is_refused_with_its_cure(
    ds_spiel, setting, word, choice
):
    cure = f"AgentConfig.{setting}='{choice}'"
    error = ds_spiel.error("match", "--game=hunl", f"--gin_param=AgentConfig.{setting}={word}")
    assert error.endswith(f'write --gin_param="{cure}"\n')
    match = configuration.configure(catalogue.COMMANDS["match"], [], [cure], {})
    assert getattr(match.config, setting) == choice


@pytest.mark.parametrize(
    "binding", ["NetworkValues.weights='leduc_poker'", "flop/BetMenu.first=[1]"]
)
def test_a_binding_that_would_change_nothing_is_refused(ds_spiel, binding):
    words = "--game=nolimit_leduc", "--gin_param=AgentConfig.menu=@BetMenu()"
    assert "would change nothing" in ds_spiel.error(
        "exploitability", *words, f"--gin_param={binding}"
    )


@pytest.mark.parametrize("flag", ["seconds_per_hand", "timeout", "first_wait"])
def test_a_time_in_minutes_is_not_read_as_millions(ds_spiel, flag):
    assert "1m" in ds_spiel.error("slumbot", f"--{flag}=1m")


def test_a_comma_in_a_gin_number_is_named(ds_spiel):
    pathlib.Path("a.gin").write_text(CLEAN.replace("2000", "2,000"), encoding="utf-8")
    assert "a.gin, line 4: a number has no comma" in ds_spiel.error("run", "a.gin")


@pytest.mark.parametrize("name", catalogue.COMMANDS)
def test_numeric_flags_take_plain_numbers(name):
    command = catalogue.COMMANDS[name]
    hints = typing.get_type_hints(command)
    numeric = [
        field.name
        for field in dataclasses.fields(command)
        if field.metadata and hints[field.name] in (int, float, int | None, float | None)
    ]
    words = [f"--{flag.replace('_', '-')}=2000" for flag in numeric]
    assert arguments.parse(name, command, words).fields == dict.fromkeys(numeric, 2000)
    for word in words:
        with pytest.raises(ConfigError, match="2,000"):
            arguments.parse(name, command, [word.replace("2000", "2,000")])


def test_python_settings_take_lists_and_numpys_numbers():
    assert repr(AgentConfig(iterations=[1e3, np.int64(200)]).iterations) == "(1000, 200)"
    assert {BidMenu(widths=[3, 2])} == {BidMenu(widths=(3, 2))}
    for wrong in (True, "200", 1.5, [200, 0]):
        with pytest.raises(ConfigError, match=r"AgentConfig\.iterations must be"):
            AgentConfig(iterations=wrong)
