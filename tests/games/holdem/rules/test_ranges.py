import contextlib
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from safetensors.numpy import load_file

from ds_spiel import SpotError
from ds_spiel.games.holdem.payoffs.board import Board
from ds_spiel.games.holdem.payoffs.equity import PREFLOP_TABLE
from ds_spiel.games.holdem.rules.cards import STANDARD_DECK
from ds_spiel.games.holdem.rules.hand_sets import BY_EQUITY
from ds_spiel.games.holdem.rules.ranges import HAND_NAMES, parse_range

pytestmark = pytest.mark.filterwarnings("error")

RANKS = "AKQJT98765432"


def names(text):
    return {HAND_NAMES[hand] for hand in np.flatnonzero(parse_range(text))}


@pytest.mark.parametrize(
    ("text", "combinations"),
    [("uniform", 1326), ("AA", 6), ("AKs", 4), ("AKo", 12), ("AK", 16), ("22+", 78), ("A2s+", 48)],
)
def test_a_class_has_its_number_of_hands(text, combinations):
    assert len(names(text)) == combinations


@pytest.mark.parametrize(
    ("typed", "spelt_out"),
    [
        ("QQ+", "QQ,KK,AA"),
        ("KTo+", "KTo,KJo,KQo"),
        ("99-77", "77,88,99"),
        ("A2s-A4s", "A4s,A3s,A2s"),
        ("T9s-87s", "T9s,98s,87s"),
        ("aks", "AcKc,AdKd,AhKh,AsKs"),
        ("KA S", "AKs"),
        ("1010, a10s 10h9H", "TT,ATs,Th9h"),
        (" qq + , A5s - A4s : 0.10 ;Kh Qh,", "QQ+,A5s:0.1,A4s:0.1,QhKh"),
        ("AA:10", {"AA": 10}),
        ("A♠K♥:1e-3", {"KhAs": 0.001}),
        ("AA:0,5,KK", "AA:0.5,KK"),
        ("AA:0,125; KK:0,05; QQ:1,5", "AA:0.125,KK:0.05,QQ:150%"),
        ({"AA": "0,75", "KK": "50 %"}, "AA:0.75,KK:0.5"),
        ("AA:0, 75,KK", "75s,75o,KK"),
        ("AA:0,75s,KK:0,76:0.5", "75s,76:0.5"),
        ("88:1,77,66", "88-66"),
        ("AA:100,KK:50", {"AA": 100, "KK": 50}),
        ("AA,QQ+", "QQ+"),
        ("[50]QQ[/50]", "QQ:0.5"),
        ("AA,[25%]AKs, AQs[/25%],[12.5]Kh Qh[/12.50]JJ", "AA,JJ,AQs+:0.25,KhQh:0.125"),
        ("[12,5]QQ[/12,5] [75]75s[/]", "QQ:0.125,75s:0.75"),
        ("AA@50,KK @ 25%,QQ", "AA:0.5,KK:0.25,QQ"),
        ("AA@100,QQ+@50", "AA,KK-QQ:0.5"),
        ("QQ+@50,AA@100", "AA,KK-QQ:0.5"),
        ("54s+", "54s,65s,76s,87s,98s,T9s,JTs,QJs,KQs,AKs"),
        ("QhJh+", "QhJh,KhQh,AhKh"),
        ("64s+", "64s,65s"),
        ("AK:50%,AKs", "AKo:0.5,AKs"),
        ("AA:0.5,QQ+", "AA:0.5,KK,QQ"),
        ("QQ+,AA:0.5", "AA:0.5,KK,QQ"),
        ({"AA": 0.5, "QQ+": 1}, "AA:0.5,KK,QQ"),
        ("AhAd:0.1,AA:0.5,QQ+", "QQ+,AA:0.5,AhAd:0.1"),
        ("KK+:0.5,KK-QQ", "AA:0.5,KK,QQ"),
        ("Axs,Kxs", "A2s+,K2s+"),
        ({"Kxs": 0.5, "AKs": 1}, "AKs,K2s+:0.5"),
        ("3%", "88+"),
        ("top 5 %:0.5", {"77+,AJs+,AKo": 0.5}),
        ("1%-2%", "QQ,JJ"),
        ("AA:3,KK:1", "AA:300%,KK"),
        ("AA:100,KK:1", "AA:10000%,KK"),
        ({"AhAd": 50, "KhKd": 1}, "AhAd:5000%,KhKd"),
        ("AA 55 KK 33", "AA,55,KK,33"),
        ("AA@0.5%", "AA:0.005"),
        ("AA=0.5", "AA:0.5"),
        ("Axs", "A2s+"),
        ("AXo", "A2o+"),
        ("AhXh", "AhKh-Ah2h"),
        ("A*", "AA,A2+"),
        ("K*s", "AKs,K2s+"),
        ("QQ-", "22-QQ"),
        ("A5s-:0.5, 44-", "A5s-A2s:0.5,44,33,22"),
        ("A5s-2s", "A5s-A2s"),
        ("A5-A2s", "A5s-A2s"),
        ("KT-7o", "KTo-K7o"),
        ("AhJh+", "AhJh,AhQh,AhKh"),
        ("AKhh,QJss,T9cd,87d", "AhKh,QsJs,Tc9d,8d7d"),
        ("AK♠,KQ♥♦", "AsKs,KhQd"),
        ("AhK", "AhKh,AhKs,AhKd,AhKc"),
        ("AK suited, KQ off-suit, QJ offsuit", "AKs,KQo,QJo"),
        ("any two", "uniform"),
        ("100%", "uniform"),
        ("*", "uniform"),
        ("{ QQ+, AKs }", "QQ+,AKs"),
        ("['QQ+', 'AKs']", "QQ+,AKs"),
        (["QQ+", "AKs:0.5"], "QQ+,AKs:0.5"),
        ("QQ+\r\n\tAKs.", "QQ+,AKs"),
        ("A5s\u2014A2s,\u00a0\uff31\uff31\uff0b\u200b", "A5s-A2s,QQ+"),
    ],
)
def test_typed_ranges_mean_what_people_mean(typed, spelt_out):
    assert parse_range(typed).any()
    np.testing.assert_array_equal(parse_range(typed), parse_range(spelt_out))


def test_weights_land_on_their_hands():
    weights = dict(zip(HAND_NAMES, parse_range("QQ+,AKs,A5s-A2s:0.5,KhQh"), strict=True))
    assert [weights[hand] for hand in ("KsKc", "Ad3d", "KhQh", "KsQs")] == [1, 0.5, 1, 0]


def test_a_percentage_ranks_hands_by_their_equity_against_a_random_one():
    board, net_wins = Board(STANDARD_DECK, 5), load_file(PREFLOP_TABLE)["net_wins"]
    edges = net_wins.sum(axis=1, dtype=float) / board.class_sizes / (1225 * 1_712_304)
    classes = [board.private_states[parse_range(name).argmax()] for name in BY_EQUITY.split()]
    assert classes == list(np.argsort(-edges))
    # The well-known figures for aces and for 32o.
    assert (1 + edges[classes][[0, -1]]) / 2 == pytest.approx([0.852, 0.323], abs=5e-4)
    assert len(names("15%")) == pytest.approx(0.15 * 1326, abs=6)
    assert names("15%") | names("15-40%") == names("40%")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *((text, "not a hand") for text in ("AY", "A", "Ah", "AKs+-", "15%!AA", "Ax+", ":5")),
        *((text, "not a run") for text in ("AAs", "AKs-Q9s", "A5s-A2o", "AA-AK", "QQ- AKs")),
        *((text, "not a number") for text in ("AA:x", "AA:", "[QQ]AA[/QQ]", "AA:nan")),
        *((text, "decimal comma") for text in ("AA:0,75,KK", "AA:0,33", "AA:12,5%", "AA:1,000")),
        *(
            (text, "may be a percentage.*write 50%, or 5000%")
            for text in ("AA:1,KK:1,A5s:50", "A5s:50,AA", "AA:0.5,A5s:50", {"AA": 1, "A5s": 50})
        ),
        *(
            (text, "may be a hand and its weight")
            for text in ("AA 75, KK 25", "AA 75", "AA 75\nKK 25", "AKs 33; AQs 66")
        ),
        ("AA:1,25", "decimal comma; write 'AA:1.25'"),
        ("AA@0.5,KK", "in percent.*write 'AA:0.5'"),
        ("54s-", "write 54s-52s, or 54s-32s"),
        ("Kxs", r"write K2s-KQs, or K\*s"),
        ("Ax", r"write A2-AK, or A\*"),
        ("AA:0.5,AA", "two weights"),
        ("AhAh", "no hand that can be dealt"),
        ("AA 50%", "a weight or a share"),
        ("AA 0.5", "a weight follows a colon"),
        ("[75]QQ", "never closed"),
        ("[50]QQ[/25]", "out of place"),
        ("[50]QQ:0.5[/50]", "two weights"),
        ("150%", "not a share"),
        ("0.1%", "too narrow"),
        pytest.param("AA," * 100_000, "limit", id="long"),
    ],
)
def test_nonsense_is_refused_with_its_cause(text, cause):
    with pytest.raises(SpotError, match=cause):
        parse_range(text)


CLASSES = [
    high + low + suits
    for at, high in enumerate(RANKS)
    for low in RANKS[at:]
    for suits in (["s", "o"] if low != high else [""])
]
WEIGHTS = [
    lambda hands, percent: f"{hands}:{percent / 100}",
    lambda hands, percent: f"{hands} : {percent}%",
    lambda hands, percent: f"{hands}@{percent}",
    lambda hands, percent: f"[{percent}]{hands}[/{percent}]",
    lambda hands, percent: f"[{percent}.0%]{hands}[/{percent}.0%]",
    lambda hands, percent: f"{hands}:{percent / 100:.4f}".replace("0.", "0,"),
]
LETTERS = [
    str,
    str.lower,
    str.upper,
    lambda hands: hands.replace("T", "10"),
    lambda hands: "".join(chr(ord(letter) + 0xFEE0) for letter in hands),
]


def class_of(hand):
    return hand[::2] + ("" if hand[0] == hand[2] else "s" if hand[1] == hand[3] else "o")


@settings(max_examples=150)
@given(
    st.dictionaries(st.sampled_from(CLASSES), st.integers(1, 100), min_size=1, max_size=6),
    st.sampled_from([",", ", ", " ", ";", "\n", " ,\u00a0"]),
    st.randoms(use_true_random=False),
)
def test_a_range_reads_back_the_same_in_any_spelling(percents, separator, random):
    entries = []
    for name, percent in percents.items():
        hands = [hand for hand in HAND_NAMES if class_of(hand) == name]
        symbols = [hand.translate(str.maketrans("cdhs", "♣♦♥♠")) for hand in hands]
        spellings = [[name], [name[1] + name[0] + name[2:]], hands, symbols]
        letters, weigh = random.choice(LETTERS), random.choice(WEIGHTS)
        words = random.choice(spellings[: 3 if letters is LETTERS[-1] else 4])
        entries += (weigh(letters(word), percent) for word in words)
    random.shuffle(entries)
    expected = [percents.get(class_of(hand), 0) / 100 for hand in HAND_NAMES]
    np.testing.assert_array_equal(parse_range(separator.join(entries)), expected)


PIECES = [*"AKT952 sohx*+-:@,.;%[]/\n♠", "10", "0", "AA", "75", "[50]", "[/50]", "1e9999", "top"]


@settings(max_examples=600)
@given(st.text(max_size=20) | st.lists(st.sampled_from(PIECES), max_size=9).map("".join))
def test_any_text_gives_weights_or_one_line(text):
    try:
        weights = parse_range(text)
    except SpotError as error:
        assert re.fullmatch(".{10,300}", str(error))  # noqa: PT017
    else:
        assert ((weights >= 0) & np.isfinite(weights)).all()


@pytest.mark.parametrize("piece", [" ", "[", "1", "A", "- ", ":", "Ah ", "(", "1,", "1.", "'"])
def test_the_longest_text_does_not_stall_the_reader(piece):
    with contextlib.suppress(SpotError):
        assert not parse_range((piece * 200_000)[:200_000]).all()
