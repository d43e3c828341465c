import json
import pathlib
import re
import subprocess
import sys

import matplotlib.image
import pytest

SPOT = {"id": "[b]é", "board": "Ks7d2c9h4s", "pot": 2000, "effective_stack": 9000}
SPOT |= {"range0": "QQ+,A5s-A2s:0.5", "range1": {"KhQh": 1, "8c8d": 0.5}}
FLAGS = "solve", "--board=ks 7d 2c 9h 4s", "--pot=2000", "--effective_stack=9000"


def saved(data, encoding="utf-8", newline="\n"):
    text = json.dumps(data, indent=1, ensure_ascii=False).replace("\n", newline)
    pathlib.Path("spots.json").write_bytes(text.encode(encoding))
    return "spots.json"


def essence(results):
    return [{key: row[key] for key in row if key not in ("id", "seconds")} for row in results]


def test_flags_a_spot_and_a_list_give_the_same(ds_spiel):
    by_flags = ds_spiel.json(*FLAGS, "--range0=qq+, a5s-a2s:50%", "--range1=KhQh,8d8c:.5")
    (alone,) = ds_spiel.json("solve", saved(SPOT))
    assert {"id", "value", "exploitability", "iterations", "seconds", "strategy"} < set(alone)
    assert alone["id"] == SPOT["id"]
    assert len(alone["strategy"]) == len(alone["expected_values"][1]) == 1081
    assert (
        essence(by_flags) * 2
        == essence([alone]) * 2
        == essence(ds_spiel.json("solve", saved([SPOT] * 2)))
    )


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\n"), ("utf-16", "\r\n")])
def test_a_file_reads_the_same_however_it_was_saved(ds_spiel, encoding, newline):
    clean = ds_spiel.json("solve", saved(SPOT))
    assert essence(ds_spiel.json("solve", saved(SPOT, encoding, newline))) == essence(clean)


def test_people_see_sizes_frequencies_and_a_grid(ds_spiel):
    text = ds_spiel.text("solve", saved(SPOT), "--bets=33%,1,all-in/none", "--plot=out/grid.png")
    assert text.startswith("[b]é: Ks7d2c9h4s")
    assert "player 0 bets 0.33 pot, 1 pot, all-in and raises none; player 1 bets none" in text
    assert "bet 660" in text
    assert (
        sum(line[:2] in [f"{rank} " for rank in "AKQJT98765432"] for line in text.splitlines())
        == 13
    )
    assert matplotlib.image.imread("out/grid.png").std() > 0.05


def test_each_street_has_its_own_menu(ds_spiel):
    words = *FLAGS, "--board=Ks7d2c9h", "--turn_bets=0.5/none", "--river_bets=none"
    (result,) = ds_spiel.json(*words)
    assert list(result["frequencies"]) == ["check", "bet 1000"]
    assert result["bet_sizes"]["river"] == {"first": [], "second": [], "later": []}
    assert result["betting_nodes"] == 4 + 2 * 3  # two lines go on to check down the river


def test_it_stops_at_the_target_or_the_iterations(ds_spiel):
    (rough,), (fine,) = (ds_spiel.json(*FLAGS, f"--target_pct={pct}") for pct in (1, 0.01))
    assert fine["exploitability"] <= 0.2 < rough["exploitability"] <= 20
    assert ds_spiel.json(*FLAGS, "--iterations=7")[0]["iterations"] == 7
    assert "above the target" in ds_spiel.stderr


def test_amounts_and_boards_are_read_as_typed(ds_spiel):
    typed = "--board=[K♠ 7♦ 2♣] [9♥] [4♠]", "--pot=2,000", "--effective-stack=9k"
    typed += "\u2014target_pct=0.5", "--iterations=1000"
    clean = ds_spiel.json(*FLAGS, "--target_pct=0.5", "--iterations=1000")
    assert essence(ds_spiel.json("solve", *typed)) == essence(clean)
    assert "warning" not in ds_spiel.stderr


def test_a_spot_in_big_blinds_is_solved_in_them(ds_spiel):
    words = *FLAGS, "--pot=20bb", "--effective_stack=90 BB"
    (blinds,), (chips,) = ds_spiel.json(*words), ds_spiel.json(*FLAGS)
    assert (blinds["unit"], chips["unit"]) == ("bb", "chips")
    assert blinds["value"] == pytest.approx(chips["value"] / 100)
    text = ds_spiel.text(*words, "--pot=90bb", "--bets=min,3bb", "--max_raises=0")
    assert "pot 90 bb, 90 bb behind" in text
    assert "chips" not in text
    assert re.findall(r"bet \S+", text) == ["bet 1", "bet 3"]


def test_each_player_has_bets_and_raises_of_their_own(ds_spiel):
    sizes = "--bets0=25%", "--bets1=3/4", "--raises=2.5x", "--raises0=3x", "--max_raises=2"
    (result,) = ds_spiel.json(*FLAGS, "--effective_stack=90000", *sizes, "--first_street")
    assert {line: list(mixes["AhAd"]) for line, mixes in result["first_street"].items()} == {
        "": ["check", "bet 500"],
        "bet 500": ["fold", "call", "raise 1250"],
        "bet 500, raise 1250": ["fold", "call", "raise 3750"],
        "bet 500, raise 1250, raise 3750": ["fold", "call"],
        "check": ["check", "bet 1500"],
        "check, bet 1500": ["fold", "call", "raise 4500"],
        "check, bet 1500, raise 4500": ["fold", "call", "raise 11250"],
        "check, bet 1500, raise 4500, raise 11250": ["fold", "call"],
    }
    assert result["bet_sizes"]["river"]["raises0"] == ["3x"]
    named = "--river_bets=bets0=25% bets1=75%; raises=2.5x, raises0=3x max_raises=2"
    assert (
        "player 0 bets 0.25 pot and raises 3x; player 1 bets 0.75 pot and raises 2.5x; "
        "raises are capped at 2"
    ) in ds_spiel.text(*FLAGS, named)


def test_a_streets_bets_replace_the_players_but_keep_the_raises(ds_spiel):
    words = "--bets0=25%", "--raises=3x", "--river_bets=50%", "--first_street"
    street = ds_spiel.json(*FLAGS, *words)[0]["first_street"]
    assert list(street["bet 1000"]["AhAd"]) == ["fold", "call", "raise 3000"]


def test_fractions_are_shares_of_the_pot(ds_spiel):
    (result,) = ds_spiel.json(*FLAGS, "--bets=1/4,3/4", "--iterations=2")
    assert list(result["frequencies"]) == ["check", "bet 500", "bet 1500"]
    assert result["reached_target"] is False


@pytest.mark.parametrize("flag", ["pot", "effective_stack", "big_blind"])
def test_a_point_that_may_mark_thousands_is_refused(ds_spiel, flag):
    assert "write 2000, or 2" in ds_spiel.error(*FLAGS, f"--{flag}=2.000")


@pytest.mark.slow
def test_a_printed_street_can_be_locked_and_the_run_repeated(ds_spiel):
    (free,) = ds_spiel.json("solve", saved(SPOT), "--first_street")
    words = "solve", saved(SPOT | {"locked": free["first_street"]}), "--workdir=w"
    assert (locked := ds_spiel.json(*words))[0]["value"] == pytest.approx(
        free["value"], abs=free["exploitability"]
    )
    assert essence(ds_spiel.json("run", "w/operative_config.gin")) == essence(locked)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ([SPOT, SPOT | {"id": "second", "stack": 1}], "spot 'second': unknown key 'stack'"),
        ({"board": "Ks7d2c"}, "spot 'spot_0': the key 'pot' is missing"),
        (SPOT | {"range0": {"AA": float("nan")}}, "NaN"),
        (SPOT | {"format_version": 3}, "newer"),
        (SPOT | {"id": float("nan")}, "the id must be"),
        ([3], "expected an object"),
        ([], "no spots"),
    ],
)
def test_a_bad_file_gets_one_line_before_any_solving(ds_spiel, data, cause):
    assert cause in ds_spiel.error("solve", saved(data))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["solve"], "--board and --pot"),
        (["solve", "nowhere.json"], "cannot read nowhere.json"),
        (["solve", __file__], "line 1: not JSON"),
        ([*FLAGS, "x.json"], "not both"),
        ([*FLAGS, "--bets=big"], "'big' is not a bet size"),
        ([*FLAGS, "--bets=33,75"], "did you mean 33%"),
        ([*FLAGS, "--bets=min"], "big_blind"),
        ([*FLAGS, "--pot=lots"], "pot"),
        ([*FLAGS, "--pot=20bb"], "mix units"),
        ([*FLAGS, "--range0=AA:0,75,KK"], "decimal comma"),
        ([*FLAGS, "--bets=3bb"], "big_blind"),
        ([*FLAGS, "--bets0=2x"], "a size for raises"),
        ([*FLAGS, "--raises=2,5x"], "--raises: '2,5x' may have a decimal comma"),
        ([*FLAGS, "--max_raises=-1"], "max_raises"),
        ([*FLAGS, "--iterations=2.000"], "--iterations=2.000"),
        ([*FLAGS, "--board=Ks", "7d", "2c"], "needs quotes"),
        ([*FLAGS, "--range0=AA,", "KK"], "needs quotes"),
        ([*FLAGS, "--threads=0"], "threads"),
        ([*FLAGS, "--plot=grid.doc"], "png"),
    ],
)
def test_bad_flags_get_one_line(ds_spiel, words, cause):
    assert cause in ds_spiel.error(*words)


@pytest.mark.slow
def test_solve_imports_neither_torch_nor_matplotlib(tmp_path):
    program = (
        f"import sys; from ds_spiel.experiments import cli; cli.main({FLAGS!r});"
        "print({'torch', 'matplotlib'} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    assert "Exploitability" in printed
    assert printed.endswith("set()\n")
