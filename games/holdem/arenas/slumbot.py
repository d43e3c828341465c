"""The wire to Slumbot: its notation, its sessions, and what is safe to try again.

The API cannot be asked how a hand stands. So once a move may have arrived and its reply is no good,
the hand's end stays unknown, unless we folded. The table goes on in a new session.
"""

import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from ds_spiel.errors import ProtocolError
from ds_spiel.games.holdem.arenas.acpc import Deal, spell_cards
from ds_spiel.games.holdem.arenas.remote import Adjusted, RemoteHand, Wire
from ds_spiel.games.holdem.arenas.slumbot_api import Api, CallError, Failure
from ds_spiel.games.holdem.rules.betting import CALL, FOLD
from ds_spiel.games.holdem.rules.parameters import Rules

_LONGEST_WAIT = 600.0  # seconds


@dataclass(frozen=True, kw_only=True)
class Account:
    """How to reach the server, and how patient to be with it."""

    url: str
    timeout: float  # seconds
    attempts: int  # failures with no hand finished between them, before a table gives up
    first_wait: float  # seconds after the first of them, and twice as long after each further one
    username: str | None = None
    password: str | None = field(default=None, repr=False)


class SlumbotWire(Wire):
    """One table, with a token of its own."""

    def __init__(
        self, account: Account, rules: Rules, numbers: Iterator[int], tell: Callable[[str], None]
    ) -> None:
        """All tables draw their hands' `numbers` from one source. `tell` hears of each wait."""
        self._account, self._rules, self._numbers, self._tell = account, rules, numbers, tell
        self._api = Api(account.url, account.timeout)
        self._token: str | None = None
        self._failures: list[CallError] = []  # since the last finished hand
        self._closed = threading.Event()

    def deal(self) -> RemoteHand | None:
        while self._back_off():
            if self._account.username and not self._token and not self._log_in():
                continue
            had_token = self._token is not None
            try:
                reply = self._post("new_hand", token=self._token)
            except CallError as error:
                self._failures.append(error)
                if error.failure is Failure.UNCLEAR:
                    return self._lost(RemoteHand(number=next(self._numbers)), "new_hand")
                if error.failure is Failure.ASTRAY and not had_token:
                    raise ProtocolError(f"{self._api.url} gave {error}; check --url") from None
                if error.failure not in (Failure.UNSENT, Failure.BUSY):
                    self._token = None  # it may have expired
            else:
                return self._follow(RemoteHand(number=next(self._numbers)), None, reply)
        if self._closed.is_set():
            return None
        raise ProtocolError(
            f"{self._api.url} failed {len(self._failures)} times in a row, "
            f"lastly with {self._failures[-1]}"
        )

    def act(self, hand: RemoteHand, action: int) -> RemoteHand:
        while True:
            try:
                reply = self._post("act", token=self._token, incr=spell_move(hand.seen, action))
            except CallError as error:
                self._failures.append(error)
                # Whatever a server answers, only a move that never left is sure not to be played.
                if error.failure is not Failure.UNSENT or not self._back_off():
                    lost = self._lost(hand, "act")
                    return _folded(hand) if action == FOLD else lost
            else:
                return self._follow(hand, action, reply)

    def close(self) -> None:
        self._closed.set()

    def _post(self, call: str, **fields: str | None) -> dict[str, Any]:
        reply = self._api.post(call, **fields)
        if isinstance(token := reply.get("token"), str) and token:
            self._token = token
        return reply

    def _log_in(self) -> bool:
        """Tells whether it worked. A refusal is final: trying again could lock the account."""
        try:
            self._post("login", username=self._account.username, password=self._account.password)
            if self._token is None:
                raise CallError(Failure.REFUSED, "no token")
        except CallError as error:
            if error.failure in (Failure.REFUSED, Failure.ASTRAY):
                raise ProtocolError(f"cannot log in at {self._api.url}: it gave {error}") from None
            self._failures.append(error)
        return self._token is not None

    def _back_off(self) -> bool:
        """Waits, if the last call failed. Tells whether to make another."""
        if (count := len(self._failures)) >= self._account.attempts:
            return False
        if count:
            last, doubled = self._failures[-1], self._account.first_wait * 2 ** min(count - 1, 30)
            seconds = min(max(doubled, last.wait), _LONGEST_WAIT)
            self._tell(f"Waiting {seconds:g} s after {last}")
            self._closed.wait(seconds)
        return not self._closed.is_set()

    def _follow(self, hand: RemoteHand, action: int | None, reply: dict[str, Any]) -> RemoteHand:
        try:
            later = read_reply(self._rules, hand, action, reply)
        except ProtocolError as error:
            self._failures.append(CallError(Failure.UNCLEAR, f"a reply in which {error}"))
            return self._lost(hand, "new_hand" if action is None else "act")
        if later.is_finished:
            self._failures.clear()
        return later

    def _lost(self, hand: RemoteHand, call: str) -> RemoteHand:
        self._token = None  # its session is somewhere in that hand
        return replace(hand, fault=f"{call} ended in {self._failures[-1]}")


def _folded(hand: RemoteHand) -> RemoteHand:
    """Our fold settles a hand with no reply. To leave it out would drop only losses."""
    ended = replace(hand, deal=replace(hand.seen, actions=(*hand.seen.actions, FOLD)))
    return replace(ended, adjusted=Adjusted(ended.payoff, ended.payoff))


def spell_move(deal: Deal, action: int) -> str:
    """Returns the next action. A check is no call here, and a bet counts only its own street."""
    if action == CALL:
        return "c" if deal.bettings()[-1].to_call else "k"
    return "f" if action == FOLD else f"b{deal.street_total(len(deal.actions), action)}"


def read_reply(
    rules: Rules, hand: RemoteHand, action: int | None, reply: dict[str, Any]
) -> RemoteHand:
    """Returns a hand as a reply leaves it, given our action, or None for a new hand."""
    position, betting = reply.get("client_pos"), reply.get("action")
    winnings, known = _amount(reply.get("winnings")), hand.deal
    if not isinstance(betting, str):
        raise ProtocolError("action is missing")
    if position is None:  # in a new hand, the button is who acts first
        position = hand.position if known else int(not betting)
    if type(position) is not int or position not in (0, 1):
        raise ProtocolError("client_pos is neither 0 nor 1")
    ours, board = _cards(reply, "hole_cards"), _cards(reply, "board")
    if known:  # what has not changed need not be said again
        ours = ours or spell_cards(rules.deck, known.hands[position])
        board = board or spell_cards(rules.deck, known.board)
    if (played := betting.rstrip("/")).endswith("f"):  # the server may show what would have come
        board = board[: 2 * rules.board_sizes[min(played.count("/"), rules.rounds - 1)]]
    theirs = "" if winnings is None else _cards(reply, "bot_hole_cards")
    holes = "|".join([ours, theirs][:: -1 if position else 1])
    deal = Deal.parse(rules, betting, f"{holes}/{board}", by_street=True)
    if not deal.hands[position]:
        raise ProtocolError("hole_cards is missing")
    _check_continues(hand, action, position, deal)
    if deal.is_over() != (winnings is not None):
        raise ProtocolError(f"winnings and the end of the betting {betting!r:.60} do not agree")
    if winnings is not None:
        deal = deal.paying(*(-winnings, winnings) if position else (winnings, -winnings))
    elif deal.bettings()[-1].player != position:
        raise ProtocolError(f"it is not our turn after {betting!r:.60}")
    return replace(
        hand, position=position, deal=deal, baseline=_amount(reply.get("baseline_winnings"))
    )


def _check_continues(hand: RemoteHand, action: int | None, position: int, deal: Deal) -> None:
    """Raises unless the deal is the hand so far, our action, and then only the opponent's."""
    ours: tuple[int, ...] = ()
    if action is not None:
        before, actions = hand.seen, (*hand.seen.actions, action)
        ours = (*before.actions_of(position), action)
        if position != hand.position or set(deal.hands[position]) != set(before.hands[position]):
            raise ProtocolError("our position or cards have changed")
        if deal.board[: len(before.board)] != before.board:
            raise ProtocolError(
                f"the board is no longer {spell_cards(deal.rules.deck, before.board)}"
            )
        if deal.actions[: len(actions)] != actions:
            raise ProtocolError("the betting does not go on from our move")
    if deal.actions_of(position) != ours:
        raise ProtocolError("the betting holds a move that we did not make")


def _cards(reply: dict[str, Any], name: str) -> str:
    cards = reply.get(name) or []
    if not isinstance(cards, list) or not all(
        isinstance(one, str) and len(one) == 2 for one in cards
    ):
        raise ProtocolError(f"{name} is not a list of cards")
    return "".join(cards)


def _amount(value: Any) -> float | None:
    is_number = type(value) in (int, float) and abs(value) < 2**31
    return float(value) if is_number else None
