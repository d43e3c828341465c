import builtins
import time

import pytest

from ds_spiel.experiments.display import pulse
from ds_spiel.experiments.display.output import Output
from ds_spiel.learning import generation
from ds_spiel.system import progress
from tests.command_line import wait_for
from tests.helpers import RandomBot


@pytest.fixture
def lines(monkeypatch):
    """All that is noted, with a line due every hundredth of a second."""
    monkeypatch.setenv(pulse.VARIABLE, "0.01")
    noted = []
    monkeypatch.setattr(Output, "note", lambda self, text: noted.append(text))
    return noted


def wait_for_line(lines, start):
    lines.clear()
    wait_for(lambda: any(line.startswith(start) for line in lines.copy()))


def test_it_names_the_innermost_task(lines, monkeypatch):
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_RECORDS", 0)
    output = Output()
    with output.pulse.beating():
        wait_for_line(lines, "Still working after")
        with output.within("part").progress("Solving") as advance:
            advance(0.25)
            wait_for_line(lines, "Solving: 25% after")
            with progress.counting("Deriving", "histories") as count:
                count(1200)
                wait_for_line(lines, "Deriving: 1,200 histories")
            wait_for_line(lines, "Solving: 25% after")
            output.tick("Hand 7")
            wait_for(lambda: "Hand 7" in lines)


def test_it_keeps_silent_while_a_person_types(lines, monkeypatch):
    def slow_typist():
        with output.pulse.beating():
            time.sleep(0.2)
        return "call"

    monkeypatch.setattr(builtins, "input", slow_typist)
    output = Output()
    assert (output.ask("> "), lines) == ("call", [])


def test_generate_speaks_while_it_estimates(ds_spiel, lines, monkeypatch):
    def slow_estimate(recipe):
        wait_for_line(lines, "Timing a trial shard")
        return generation.Estimate(1, 1)

    monkeypatch.setattr(generation, "estimate", slow_estimate)
    words = "generate", "--game=kuhn_poker", "--shards=1", "--shard_size=2", "--data_dir=d"
    assert ds_spiel.json(*words)["new_shards"] == 1


def chatty(game, player_id):
    print("Hello")
    return RandomBot(0)


def test_what_a_bot_prints_stays_out_of_the_json(ds_spiel):
    words = "match", "--game=kuhn_poker", f"--agent={__name__}:chatty", "--hands=2"
    assert ds_spiel.json(*words)["game"] == "kuhn_poker"
    assert "Hello" in ds_spiel.stderr


@pytest.mark.parametrize("text", ["soon", "0", "nan"])
def test_a_bad_interval_gets_one_line(ds_spiel, monkeypatch, text):
    monkeypatch.setenv(pulse.VARIABLE, text)
    assert pulse.VARIABLE in ds_spiel.error("exploitability", "--game=kuhn_poker")


@pytest.mark.parametrize(("columns", "parts"), [(200, 1), (80, 2), (41, 5)])
def test_a_wide_table_comes_in_parts_with_no_cell_folded(columns, parts, monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", str(columns))
    figures = [f"{1000 + index}.25" for index in range(9)]
    Output().show_table(["decision", *"abcdefghi"], [["limp_check.after", *figures]])
    words = capsys.readouterr().out.split()
    assert words.count("limp_check.after") == parts
    assert [word for word in words if word.endswith("25")] == figures
