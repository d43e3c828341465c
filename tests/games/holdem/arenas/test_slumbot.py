"""Slumbot's notation, and replies that contradict the hand."""

import itertools

import pytest

from ds_spiel.errors import ConfigError, ProtocolError
from ds_spiel.games.holdem.arenas import slumbot_api
from ds_spiel.games.holdem.arenas.remote import RemoteHand
from ds_spiel.games.holdem.arenas.slumbot import Account, SlumbotWire, read_reply, spell_move
from ds_spiel.games.holdem.rules.betting import CALL, FOLD
from ds_spiel.games.holdem.rules.parameters import rules_of
from ds_spiel.games.holdem.tree.game import HoldemGame
from tests.experiments.commands.mock_slumbot import HUNL, Mock

RULES = rules_of(HUNL)
CARDS = {"client_pos": 0, "hole_cards": ["Ac", "9d"], "board": ["2c", "7d", "Ks"]}


def on_the_flop():
    """Returns the big blind's hand after b200b1250c/, where it is to act."""
    hand = read_reply(RULES, RemoteHand(number=0), None, CARDS | {"action": "b200", "board": []})
    assert spell_move(hand.seen, 1250) == "b1250"
    return read_reply(RULES, hand, 1250, CARDS | {"action": "b200b1250c/"})


def test_a_short_all_in_can_only_be_called_or_folded_to():
    hand = on_the_flop()
    assert spell_move(hand.seen, CALL) == "k"
    hand = read_reply(RULES, hand, CALL, CARDS | {"action": "b200b1250c/kb750"})
    assert spell_move(hand.seen, 19_900) == "b18650"
    hand = read_reply(RULES, hand, 19_900, CARDS | {"action": "b200b1250c/kb750b18650b18750"})
    assert hand.seen.betting_text() == "r200r1250c/cr2000r19900r20000"
    state = hand.seen.state_before(HoldemGame(HUNL), 7)
    assert state.legal_actions() == hand.seen.bettings()[-1].legal_actions() == [FOLD, CALL]
    assert (hand.seen.bettings()[-1].to_call, spell_move(hand.seen, CALL)) == (100, "c")


@pytest.mark.parametrize("slashes", ["", "//"])
def test_a_called_all_in_may_end_in_slashes(slashes):
    end = {"board": [*CARDS["board"], "3h", "4h"], "bot_hole_cards": ["Kd", "Kh"]}
    end |= {"action": f"b200b1250c/b18750c{slashes}", "winnings": -20_000}
    assert read_reply(RULES, on_the_flop(), 20_000, CARDS | end).payoff == -20_000


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"client_pos": 1}, "position or cards have changed"),
        ({"hole_cards": ["Ac", "9h"]}, "position or cards have changed"),
        ({"client_pos": "0"}, "neither 0 nor 1"),
        ({"board": ["2c", "7d", "Kh"]}, "no longer 2c7dKs"),
        ({"board": ["2c", "7d", "Ac"]}, "dealt twice"),
        ({"board": "2c7dKs"}, "not a list of cards"),
        ({"action": "b200b1300c/b500b1000"}, "does not go on from our move"),
        ({"action": "b200b1250c/"}, "does not go on from our move"),
        ({"action": "b200b1250c/b500b1000b2000b4000"}, "did not make"),
        ({"action": "b200b1250c/b500b600"}, "illegal"),
        ({"action": "b200b1250c/b500"}, "not our turn"),
        ({"action": "b200b1250c/b500f"}, "do not agree"),
        ({"winnings": 1250}, "do not agree"),
        ({"action": "b200b1250c/b500f", "winnings": 1750}, "worth 1250"),
        ({"action": "b200b1250c/b500f", "winnings": float("nan")}, "do not agree"),
    ],
)
def test_a_reply_that_contradicts_the_hand_is_refused(changes, cause):
    reply = CARDS | {"action": "b200b1250c/b500b1000"}
    assert read_reply(RULES, on_the_flop(), 1750, reply).seen.actions[-1] == 2250
    with pytest.raises(ProtocolError, match=cause):
        read_reply(RULES, on_the_flop(), 1750, reply | changes)


def test_a_move_that_never_left_is_sent_once_the_server_is_back():
    mock, waits = Mock(), []

    def come_back(text):
        waits.append(text)
        again.__enter__()

    with mock.serving() as url:
        account = Account(url=url.rstrip("/"), timeout=60, attempts=3, first_wait=0)
        wire = SlumbotWire(account, RULES, itertools.count(), come_back)
        while (hand := wire.deal()).is_finished:
            pass
    again = mock.serving()
    later = wire.act(hand, CALL)
    again.__exit__(None, None, None)
    assert waits == ["Waiting 0 s after no connection: Connection refused"]
    assert (later.fault, mock.calls["act"], mock.complaints) == (None, 1, [])


@pytest.mark.parametrize("url", ["ftp://a", "http://", "http://a:b", "http://a/b c", "http://a?x"])
def test_what_is_no_address_is_refused(url):
    with pytest.raises(ConfigError):
        slumbot_api.checked_url(url)


def test_plain_http_is_private_only_on_this_machine():
    urls = "https://a.invalid", "http://127.0.0.1:1", "http://a.invalid", "http://127.0.0.1.invalid"
    assert list(map(slumbot_api.is_private, urls)) == [True, True, False, False]


@pytest.mark.parametrize("field", ["client_pos", "hole_cards", "board"])
def test_a_reply_need_not_repeat_what_is_known(field):
    reply = CARDS | {"action": "b200b1250c/b500f", "winnings": 1250}
    del reply[field]
    assert read_reply(RULES, on_the_flop(), 1750, reply).payoff == 1250


@pytest.mark.parametrize(("action", "position"), [("", 1), ("b200", 0)])
def test_a_new_hands_betting_tells_the_position(action, position):
    reply = {"action": action, "hole_cards": CARDS["hole_cards"]}
    assert read_reply(RULES, RemoteHand(number=0), None, reply).position == position


@pytest.mark.parametrize("more", [["3h"], ["3h", "4h"]])
@pytest.mark.parametrize("slash", ["", "/"])
def test_cards_that_are_shown_after_a_fold_change_nothing(more, slash):
    hand = read_reply(RULES, on_the_flop(), CALL, CARDS | {"action": "b200b1250c/kb750"})
    end = {"action": f"b200b1250c/kb750f{slash}", "board": CARDS["board"] + more, "winnings": -1250}
    ended = read_reply(RULES, hand, FOLD, CARDS | end)
    assert (ended.payoff, ended.seen.board) == (-1250, hand.seen.board)
