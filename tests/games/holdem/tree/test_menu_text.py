import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ds_spiel import ConfigError
from ds_spiel.games.holdem import BetMenu
from ds_spiel.games.holdem.tree.menu_text import read_menu

pytestmark = pytest.mark.filterwarnings("error")


def by_action(*lists):
    return dict(zip(("first", "second", "later"), [*lists, lists[-1], lists[-1]], strict=False))


@pytest.mark.parametrize(
    ("text", "fields"),
    [
        ("0.5,1,all_in/1,all_in/all_in", by_action((0.5, 1, "all_in"), (1, "all_in"), ("all_in",))),
        ("33% 75 %, pot All In", by_action((0.33, 0.75, 1, "all_in"))),
        ("0.33 pot, 1 pot, all-in", by_action((0.33, 1, "all_in"))),
        ("1/2 pot; 3/4pot; half pot; 2x pot; ¼", by_action((0.5, 0.75, 0.5, 2, 0.25))),
        ("[0.5, 'all_in']", by_action((0.5, "all_in"))),
        ("1,2,min,jam", by_action((1, 2, "min", "all_in"))),
        ("100%/200%", by_action((1,), (2,))),
        ("1/1/2.5x", by_action((1,), (1,), ("2.5x",))),
        ("3/4", by_action((0.75,))),
        ("1 / 2", by_action((0.5,))),
        ("1/3,2/3", by_action((1 / 3, 2 / 3))),
        ("1/3 1/2 2/3, 1, all_in", by_action((1 / 3, 0.5, 2 / 3, 1, "all_in"))),
        ("1.0/2.0", by_action((1,), (2,))),
        ("2/1", by_action((2,), (1,))),
        ("3/2 pot/1", by_action((1.5,), (1,))),
        ("33% pot 75% pot", by_action((0.33, 0.75))),
        ("half pot 2x pot all in", by_action((0.5, 2, "all_in"))),
        ("1, 5", by_action((1, 5))),
        ("none", by_action(())),
        ("", by_action(())),
        ("50% raises=1,3x", by_action((0.5,)) | {"raises": (1, "3x")}),
        ("Bet: 1/3, 2/3; raise1 = none", {"bets": (1 / 3, 2 / 3), "raises1": ()}),
        ("bets0=2.5 bb max-raises=2", {"bets0": ("2.5bb",), "max_raises": 2}),
    ],
)
def test_menus_are_read_as_typed(text, fields):
    assert read_menu(text) == fields


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *((text, "decimal comma") for text in ("0,5", "1,0,75", "33,3%", "raises=2,5x", "1,5bb")),
        *((text, "decimal comma; write 1") for text in ("1,5", "12,5%")),
        *((text, "may be a fraction") for text in ("3/2", "2/4", "0.5,1/2", "1/2/all_in", "1/2/3")),
        *((text, "one size or two") for text in ("1 1/2 pot", "1 ½", "33% 75% pot", "0.5 pot jam")),
        *((text, "cannot open the betting") for text in ("2.5x", "1,2x", "0.5/2.5x")),
        ("1/1/1/1", "more than three menus"),
        ("50", "did you mean 50%"),
        ("-1", "not a bet size"),
        ("bets=1 bets=2", "twice"),
        ("max_raises=many", "not a number"),
    ],
)
def test_an_unclear_menu_is_refused_with_its_cause(text, cause):
    with pytest.raises(ConfigError, match=cause):
        read_menu(text)


PIECES = [
    *"0125.,;/% x-½",
    "pot",
    "bb",
    "min",
    "all in",
    "bets0=",
    "raises:",
    "max_raises=",
    "e999",
]


@settings(max_examples=400)
@given(st.text(max_size=12) | st.lists(st.sampled_from(PIECES), max_size=8).map("".join))
def test_any_text_gives_a_menu_or_one_line(text):
    try:
        menu = BetMenu(**read_menu(text))
    except ConfigError as error:
        assert re.fullmatch(".{10,300}", str(error))  # noqa: PT017
    else:
        assert BetMenu(**vars(menu)) == menu
