"""The one player at remote tables: it follows a hand, decides and scores, whatever the wire."""

import abc
import functools
import math
import queue
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyspiel

from ds_spiel.agent import registry
from ds_spiel.agent.clock import Clock
from ds_spiel.agent.strategy import ResolvingStrategy
from ds_spiel.errors import ConfigError
from ds_spiel.evaluation.aivat import Aivat
from ds_spiel.evaluation.match import timed_step
from ds_spiel.evaluation.players import Player
from ds_spiel.games.holdem.arenas.acpc import Deal
from ds_spiel.games.holdem.tree.game import HoldemGame


class Adjusted(NamedTuple):
    """Our chips with luck taken out. Each is None if the cards that it needs were not shown.

    A mean of either is unbiased only if every hand has it, since what is shown depends on the play.
    """

    aivat: float | None = None  # needs the opponent's cards even after a fold
    showdown_mean: float | None = None  # AIVAT with no estimates: over our range, and all run-outs


@dataclass(frozen=True, kw_only=True)
class RemoteHand:
    """What we know of a hand."""

    number: int
    position: int = 0
    deal: Deal | None = None  # None if we never saw a card
    fault: str | None = None  # why its end will stay unknown
    baseline: float | None = None  # our chips, less the opponent's own with our cards
    iterations: tuple[int, ...] = ()  # by round, if a clock chose them
    seconds: float = 0.0  # of our own work
    adjusted: Adjusted | None = None  # once it is scored

    @property
    def is_finished(self) -> bool:
        return self.fault is None and self.seen.is_over()

    @property
    def seen(self) -> Deal:
        assert self.deal is not None
        return self.deal

    @property
    def payoff(self) -> int:
        """Our chips from a finished hand."""
        return self.seen.payoff() * (-1 if self.position else 1)


class Wire(abc.ABC):
    """One seat at a remote table. A call returns when it is our turn, or the hand is over or lost.

    A fault that costs one hand is told in that hand. One that ends the match is a `ProtocolError`.
    """

    @abc.abstractmethod
    def deal(self) -> RemoteHand | None:
        """Returns the next hand, or None if the match is over."""

    @abc.abstractmethod
    def act(self, hand: RemoteHand, action: int) -> RemoteHand:
        """Sends our action, and returns the hand with what followed."""

    @abc.abstractmethod
    def close(self) -> None:
        """Leaves the table, even while another thread is in a call."""


@dataclass(eq=False)
class _Seat:
    wire: Wire
    bots: list[pyspiel.Bot]  # by position
    hand: RemoteHand | None = None
    choices: tuple[int, ...] = ()  # ours, in this hand


class RemotePlayer:
    """Plays at several tables at once. Each waits on its own thread, and the caller's thinks."""

    def __init__(
        self, game: HoldemGame, player: Player, seed: int | None, seconds_per_hand: float | None
    ) -> None:
        self.game, self._player, self.leaves = game, player, player.leaves()
        self._generator = np.random.default_rng(seed)
        self._folds_are_shown = True  # so far
        self._clock = None
        if seconds_per_hand is not None:
            if not isinstance(player.strategy, ResolvingStrategy):
                raise ConfigError("--seconds_per_hand cuts iterations, which only deepstack has")
            searches = map(player.strategy.settings.search_in, range(game.rules.rounds))
            self._clock = Clock(seconds_per_hand, [search.iterations for search in searches])

    def play(
        self,
        wires: Sequence[Wire],
        hands: float = math.inf,
        keep: Callable[[RemoteHand], None] = lambda hand: None,
    ) -> Iterator[RemoteHand]:
        """Yields each hand that is scored or lost, until so many are finished or the match ends.

        `keep` is called, on any thread, as soon as a hand is dealt, ends, is lost or is scored.
        """
        replies: queue.SimpleQueue[tuple[_Seat, Exception | None]] = queue.SimpleQueue()
        idle = [_Seat(wire, self._bots(self._player)) for wire in wires]
        playing, failure = 0, None

        def in_background(seat: _Seat, call: Callable[[], None]) -> None:
            def work() -> None:
                try:
                    call()
                    replies.put((seat, None))
                except Exception as error:
                    replies.put((seat, error))

            threading.Thread(target=work, daemon=True).start()

        try:
            while True:
                while idle and playing < hands and failure is None:
                    seat, playing = idle.pop(0), playing + 1
                    iterations = self._clock.iterations() if self._clock else ()
                    in_background(seat, functools.partial(_deal, seat, iterations, keep))
                if not playing:
                    break
                seat, error = replies.get()
                failure = failure or error  # the other tables first finish their hands
                if (hand := seat.hand) and not (error or hand.fault or hand.is_finished):
                    self._decide(seat, hand)
                    in_background(seat, functools.partial(_act, seat, keep))
                    continue
                playing -= 1
                if hand is not None:
                    keep(hand := self._conclude(seat, hand, error))
                    idle.append(seat)
                    hands -= hand.is_finished
                    yield hand
        finally:
            for wire in wires:
                wire.close()
        if failure is not None:
            raise failure

    def scored(self, hand: RemoteHand) -> RemoteHand:
        """Returns a finished hand with its luck taken out, by the strategy that played it."""
        start, deal, sign = time.perf_counter(), hand.seen, -1 if hand.position else 1
        strategies = [self._player_of(hand).strategy, None][::sign]
        self._folds_are_shown &= all(deal.hands)
        aivat, showdown_mean = None, None if deal.is_showdown() else float(hand.payoff)
        if all(deal.hands):
            end, baseline = deal.final_state(self.game), registry.baseline_of(self.game)
            if deal.is_showdown():
                showdown_mean = sign * Aivat(self.game, strategies, lambda *_: None).score(end)
            if self._folds_are_shown:
                aivat = sign * Aivat(self.game, strategies, baseline=baseline).score(end)
        # A dealer's clock may already be running for the next hand.
        seconds = hand.seconds + time.perf_counter() - start
        return replace(hand, seconds=seconds, adjusted=Adjusted(aivat, showdown_mean))

    def _decide(self, seat: _Seat, hand: RemoteHand) -> None:
        if not seat.choices:
            if hand.iterations:
                seat.bots = self._bots(self._player_of(hand))
            seat.bots[hand.position].restart()
        state = hand.seen.state_before(self.game, len(hand.seen.actions))
        action, seconds = timed_step(self.game, seat.bots[hand.position], state)
        seat.hand = replace(hand, seconds=hand.seconds + seconds)
        seat.choices += (action,)

    def _conclude(self, seat: _Seat, hand: RemoteHand, error: Exception | None) -> RemoteHand:
        if not hand.is_finished:
            hand = replace(hand, fault=hand.fault or str(error))
        elif hand.seen.actions_of(hand.position) == seat.choices:
            hand = hand if hand.adjusted else self.scored(hand)
        else:  # a dealer mends a move that its own rules forbid, and our strategy never made that
            hand = replace(hand, adjusted=Adjusted())
        if self._clock is not None and hand.deal is not None:
            self._clock.charge(hand.seconds)
        return hand

    def _player_of(self, hand: RemoteHand) -> Player:
        if hand.iterations and isinstance(strategy := self._player.strategy, ResolvingStrategy):
            return Player.of(strategy.with_iterations(hand.iterations))
        return self._player

    def _bots(self, player: Player) -> list[pyspiel.Bot]:
        seeds = self._generator.integers(2**31, size=2).tolist()
        return [player.make_bot(position, seed) for position, seed in enumerate(seeds)]


def _deal(seat: _Seat, iterations: tuple[int, ...], keep: Callable[[RemoteHand], None]) -> None:
    seat.hand, seat.choices = None, ()
    if hand := seat.wire.deal():
        seat.hand = replace(hand, iterations=iterations)
        keep(seat.hand)


def _act(seat: _Seat, keep: Callable[[RemoteHand], None]) -> None:
    assert seat.hand is not None
    seat.hand = seat.wire.act(seat.hand, seat.choices[-1])
    if seat.hand.is_finished:
        keep(seat.hand)  # now, since scoring may have to wait for another table's decision
