import dataclasses
import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ds_spiel import DsSpielError, FileError, SpotError
from ds_spiel.games.holdem import Spot, StreetMenus, read_spots
from ds_spiel.games.holdem.spots.locks import read_locks
from ds_spiel.games.holdem.spots.subgame import Subgame
from ds_spiel.system import loose_json

pytestmark = pytest.mark.filterwarnings("error")

FIELDS = {"id": "it's // #1, é]", "board": "Ks7d2c9h4s", "pot": 2000, "effective_stack": 19_000}
FIELDS |= {"range0": "QQ+,A5s:0.5", "range1": {"KhQh": 1, "88": 0.5}}
CLEAN = json.dumps(FIELDS, indent=1, ensure_ascii=False)
SPOT = Spot(**FIELDS)


def essence(spot):
    return spot.id, spot.cards, spot.pot, spot.effective_stack, spot.unit, spot.weights.tolist()


def changed(**changes):
    return json.dumps(FIELDS | changes)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("spots") / "spots.json"

    def save_and_read(content):
        path.write_bytes(content.encode(errors="replace") if isinstance(content, str) else content)
        return read_spots(path)

    return save_and_read


SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "ctrl-z": CLEAN + "\r\n\x1a",
    "comments": "// mine\n# too\n" + CLEAN.replace("2000,", '2000, /* "a",\n] */ // it\'s big'),
    "a code page": ("// réglages\n" + CLEAN).encode("cp1252"),
    "spare commas": "[" + CLEAN.replace("0.5\n }", "0.5,\n }, // end") + ",]",
    "code fence": f"```json\n{CLEAN}\n```\n",
    "python": repr(FIELDS | {"locked": None}),
    "bare keys": re.sub(r'"(\w+)":', r"\1:", CLEAN),
    "curly quotes": re.sub(r'"(.*?)"', "\u201c\\1\u201d", CLEAN),
    "no-break spaces": CLEAN.replace("\n ", "\n\u00a0").replace(": ", ":\u00a0"),
    "bare numbers": CLEAN.replace("19000", "19,000").replace("2000", "2k").replace(" 0.5", " .5"),
    "bare decimal comma": CLEAN.replace(" 0.5", " 0,5"),
    "a wrapped range": CLEAN.replace("QQ+,", "QQ+,\n   "),
    "numbers as text": changed(pot="2000", effective_stack="19,000 chips", format_version="1"),
    "money": changed(pot="$2,000.00", effective_stack="$19k"),
    "weights as text": changed(range1={"Kh Qh": "100%", "88": "0,5"}),
    "lists": changed(board=["Ks", "7d", "2c", "9h", "4s"], range0=["QQ+", "A5s:50%"]),
    "remarks": changed(_comment="x", notes=["y"], name="z", **{"$schema": "s"}),
    "other keys": CLEAN.replace("board", "Board ").replace("effective_stack", "effectiveStack"),
    "positions": CLEAN.replace("range0", "OOP range").replace("range1", "ip_range"),
    "a name": CLEAN.replace('"id"', '"name"'),
    "under a key": json.dumps({"format_version": 1, "spots": [FIELDS]}),
    "by id": json.dumps({FIELDS["id"]: FIELDS | {"id": None}}),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_file_reads_the_same_however_it_was_written(read, way):
    assert list(map(essence, read(SAVED[way]))) == [essence(SPOT)]


@pytest.mark.parametrize("between", ["\n", ",\n", "\n\ufeff"])
def test_spots_may_follow_each_other(read, between):
    spots = read(between.join([changed(id=None), changed(id=7.0), f"[{changed(id=None)}]"]))
    assert [str(spot.id) for spot in spots] == ["spot_0", "7", "spot_2"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "holds no spots"),
        ("/* two\nlines */" + CLEAN.replace("2000,", "2000"), "line 6: not JSON"),
        (CLEAN[:-9], "not JSON"),
        (b"PK\3\4\0\0", "not text"),
        (changed(Pot=5), "'pot' is given twice"),
        (CLEAN.replace('"pot"', '"pot": 5, "pot"'), "'pot' is given twice"),
        (changed(lokced={}), "unknown key 'lokced'"),
        (changed(pot=None), "pot must be a number"),
        (changed(pot="2,00,0"), "pot must be a number"),
        (changed(range0=None), "range0: a range is"),
        (json.dumps({"spots": [FIELDS], "format_version": 3}), "newer"),
        (json.dumps({"spots": [FIELDS], "unit": "bb"}), "unknown key 'unit'"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_an_unclear_file_is_refused_with_its_cause(read, content, cause):
    with pytest.raises(DsSpielError, match=cause):
        read(content)


@pytest.mark.parametrize("piece", ['"\\', "'\\", "/*", ", ", ": ", "[", "a ", "\u201c", ",#"])
def test_a_long_file_of_nonsense_does_not_stall_the_reader(read, piece):
    with pytest.raises(DsSpielError):
        read("{" + piece * 50_000)


@settings(max_examples=200)
@given(st.integers(0, len(CLEAN)), st.integers(0, 5), st.text("{}[]\"',:/*#\\\n 0.a", max_size=3))
def test_any_damage_gives_spots_or_one_line(read, start, length, text):
    try:
        spots = read(CLEAN[:start] + text + CLEAN[start + length :])
    except DsSpielError as error:
        assert re.fullmatch(".{10,300}", str(error))  # noqa: PT017
    else:
        assert len(spots) == 1


@pytest.mark.parametrize(
    ("amounts", "meaning"),
    [
        ({"pot": "20bb", "effective_stack": "90 big blinds"}, (20, 90, "bb")),
        ({"pot": "6,5 BB", "effective_stack": 0}, (6.5, 0, "bb")),
        ({"pot": 20, "effective_stack": "90bb", "unit": "BB"}, (20, 90, "bb")),
        ({"pot": "1,50 €", "effective_stack": 9}, (1.5, 9, "chips")),
    ],
)
def test_amounts_have_one_unit_which_a_copy_keeps(amounts, meaning):
    spot = dataclasses.replace(Spot(**FIELDS | amounts), id="copy")
    assert (spot.pot, spot.effective_stack, spot.unit) == meaning


@pytest.mark.parametrize(
    "amounts",
    [
        {"pot": "20bb"},
        {"effective_stack": "90bb"},
        {"pot": "$20", "effective_stack": "€90"},
        {"pot": "20 chips", "effective_stack": "90 chips", "unit": "bb"},
    ],
)
def test_mixed_units_are_refused(amounts):
    with pytest.raises(SpotError, match="mix units"):
        Spot(**FIELDS | amounts)


@pytest.mark.parametrize("stack", ["19.000", '"19.000"', "19.500", '"19.125"', '"$19.125"'])
def test_a_point_that_may_mark_thousands_of_chips_is_refused(tmp_path, stack):
    text = json.dumps(FIELDS | {"id": 3, "effective_stack": "?"}).replace('"?"', stack)
    (tmp_path / "spot.json").write_text(text)
    with pytest.raises(SpotError, match=r"spot 3: effective_stack: the point .* write 19\d{3}, or"):
        read_spots(tmp_path / "spot.json")


def test_three_decimals_are_clear_in_big_blinds_and_in_a_programs_numbers(tmp_path):
    assert Spot(**FIELDS | {"pot": "5bb", "effective_stack": "19.125bb"}).effective_stack == 19.125
    text = json.dumps(FIELDS | {"effective_stack": 19.125, "range0": {"AA": "?", "KK": 0.5}})
    (tmp_path / "spot.json").write_text(text.replace('"?"', "1.000"))
    (spot,) = read_spots(tmp_path / "spot.json")
    assert (spot.effective_stack, set(spot.weights[0])) == (19.125, {0, 0.5, 1})


@pytest.mark.parametrize(
    ("start", "item", "cause"),
    [
        ("[", "0,", "value"),
        ('{"range0": [', "[],", "value"),
        ("", "0", "value"),
        ("[", '{"":0},', "objects"),
    ],
)
def test_a_file_past_all_real_use_is_refused_unparsed(tmp_path, monkeypatch, start, item, cause):
    monkeypatch.delattr(loose_json, "_values_in")
    (tmp_path / "spots.json").write_text(start + item * 1_100_000)
    with pytest.raises(FileError, match=f"{cause} is past the limit|limit of .* {cause}"):
        read_spots(tmp_path / "spots.json")


def locks_of(locked):
    return read_locks(Subgame(dataclasses.replace(SPOT, locked=locked), StreetMenus()))


@pytest.mark.parametrize(
    ("line", "mix"),
    [
        ("Check, Bet 2,000", {"CALL": "25%", "raise to 8,000.0": "75%"}),
        ("x/b2k", {"c": 25, "r 8000 chips": 75}),
    ],
)
def test_locks_are_read_as_typed(line, mix):
    clean = {"check, bet 2000": {"uniform": {"call": 0.25, "raise 8000": 0.75}}}
    np.testing.assert_equal(locks_of({line: {"any two": mix}}), locks_of(clean))


@pytest.mark.parametrize("line", ["bet 200,0", "bet 2000bb"])
def test_a_lock_on_another_amount_is_refused(line):
    with pytest.raises(SpotError, match="no line"):
        locks_of({line: {"uniform": {"call": 1}}})


def test_an_exception_to_a_lock_stands_wherever_it_is_written():
    rule, exception = {"uniform": {"check": 1}}, {"AA": {"all in": 1}}
    (strategy,) = locks_of({"": exception | rule}).values()
    np.testing.assert_equal([strategy], [*locks_of({"": rule | exception}).values()])
    assert strategy[-1].sum() == 6


@pytest.mark.parametrize("outside", [False, True])
def test_a_spot_of_version_1_keeps_its_reading(tmp_path, outside):
    version, locks = {"format_version": 1}, {"": {"AA": {"all-in": 1}, "uniform": {"check": 1}}}
    old = FIELDS | {"range0": "AA:0.5,QQ+,54s+,A5s:50", "range1": {"8c8d": 1, "88": 0.5}}
    old |= {"locked": locks}
    (path := tmp_path / "a.json").write_text(
        json.dumps(version | {"spots": [old]} if outside else version | old)
    )
    (spot,), meant = (
        read_spots(path),
        Spot(**FIELDS | {"range0": "QQ+,54s,A5s:5000%", "range1": "88"}),
    )
    np.testing.assert_array_equal(spot.weights, meant.weights)
    assert spot.locked[""]["AhAd"] == {"check": 1}
