import pytest

from ds_spiel.experiments.display import output as outputs
from ds_spiel.experiments.display.output import VARIABLE, Output
from ds_spiel.system import progress
from tests.helpers import RandomBot


def test_a_log_gets_a_line_now_and_then(monkeypatch, capsys):
    monkeypatch.setenv(VARIABLE, "10")
    now = [0]
    monkeypatch.setattr(outputs.time, "monotonic", lambda: now[0])
    output = Output()
    with output.running(), output.progress("Solving") as advance:
        for now[0] in range(1, 26):
            advance(0.04)
        with progress.counting("Deriving", "histories") as count:
            now[0] = 40
            count(1200)
    assert capsys.readouterr().err.splitlines() == [
        "Solving: 40% after 10 s",
        "Solving: 80% after 20 s",
        "Deriving: 1,200 histories",
        "Solving: done in 40.0 s",
    ]


def chatty(game, player_id):
    print("Hello")
    return RandomBot(0)


def test_what_a_bot_prints_stays_out_of_the_json(ds_spiel):
    words = "match", "--game=kuhn_poker", f"--agent={__name__}:chatty", "--hands=2"
    assert ds_spiel.json(*words)["game"] == "kuhn_poker"
    assert "Hello" in ds_spiel.stderr


@pytest.mark.parametrize("text", ["soon", "0", "nan"])
def test_a_bad_interval_gets_one_line(ds_spiel, monkeypatch, text):
    monkeypatch.setenv(VARIABLE, text)
    assert VARIABLE in ds_spiel.error("exploitability", "--game=kuhn_poker")


@pytest.mark.parametrize(("columns", "parts"), [(200, 1), (80, 2), (41, 5)])
def test_a_wide_table_comes_in_parts_with_no_cell_folded(columns, parts, monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", str(columns))
    figures = [f"{1000 + index}.25" for index in range(9)]
    Output().show_table(["decision", *"abcdefghi"], [["limp_check.after", *figures]])
    words = capsys.readouterr().out.split()
    assert words.count("limp_check.after") == parts
    assert [word for word in words if word.endswith("25")] == figures
