import math
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ds_spiel import ConfigError
from ds_spiel.games.holdem.rules.numerals import read_integer, read_number


@pytest.mark.parametrize(
    ("text", "number"),
    [
        *((text, 2000) for text in ("2,000", "2 000", "2\u202f000", "2'000", "2_000", "2k", "2e3")),
        *((text, 1234.5) for text in ("1,234.5", "1.234,5", "1 234,50", " +1234.5 ", "1234,5")),
        *((text, 0.75) for text in ("0,75", "0,750", ".75", "'0.75'", "\uff10\uff0e\uff17\uff15")),
        ("2.000", 2),
        ("1.000.000", 1e6),
        ("1.1M", 1_100_000),
        ("\u22125", -5),
    ],
)
def test_numbers_are_read_as_written(text, number):
    assert read_number(text) == number


@pytest.mark.parametrize(
    "text",
    ["", "k", "1,2,3", "20,00,0", "2,0000", "1 2", "1..2", "5%", "nan", "inf", "1e999", "2bb"],
)
def test_what_is_not_one_number_is_refused(text):
    with pytest.raises(ConfigError, match=re.escape(repr(text))):
        read_number(text)


def test_integers_are_exact():
    typed = ["1e3", "1.5k", "12.0", "0x10", str(2**127 + 1)]
    assert list(map(read_integer, typed)) == [1000, 1500, 12, 16, 2**127 + 1]
    for text, cause in (("1.5", "whole"), ("1,5", "whole"), ("2.000", "thousands")):
        with pytest.raises(ConfigError, match=cause):
            read_integer(text)


@given(st.integers(0, 10**12), st.sampled_from([",.", " .", "'.", ".,", " ,", "_.", "\u00a0,"]))
def test_a_number_reads_back_the_same_in_any_notation(cents, marks):
    text = f"{cents // 100:,}.{cents % 100:02}".translate(str.maketrans(",.", marks))
    assert read_number(text) == cents / 100


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_whatever_python_prints_is_read_as_python_reads_it(number):
    assert read_number(repr(number)) == number


@settings(max_examples=300)
@given(st.text(max_size=9) | st.text("0129.,' _-ek%x", max_size=9), st.sampled_from([int, float]))
def test_any_text_gives_a_number_or_one_line(text, kind):
    try:
        number = (read_integer if kind is int else read_number)(text)
    except ConfigError as error:
        assert re.fullmatch(".{10,200}", str(error))  # noqa: PT017
    else:
        assert type(number) is kind
        assert math.isfinite(number)
