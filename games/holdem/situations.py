"""Hold'em situations: the start of each round after the first, from the paper's generator."""

import functools
from collections.abc import Sequence

import numpy as np

from ds_spiel.arrays import Array
from ds_spiel.games.holdem import equity
from ds_spiel.games.holdem.betting import Betting
from ds_spiel.games.holdem.board import Board, Cards
from ds_spiel.games.holdem.game import HoldemState
from ds_spiel.games.holdem.menus import BetMenu
from ds_spiel.games.holdem.rules import Rules
from ds_spiel.public.interface import TERMINAL, PublicState
from ds_spiel.public.payoff import Payoff
from ds_spiel.search.horizon import DepthLimit, Menu
from ds_spiel.values.encoding import Encoded, Encoding
from ds_spiel.values.situations import Key, Situation, Situations, recursive_range

# The paper's bands of stakes, in big blinds. The last ends half a blind short of the stack.
_STAKE_BANDS = ((1, 1), (2, 4), (4, 20), (20, 60), (60, None))
_MOST_BUCKETS = 1000


class HoldemSituations(Situations):
    """A key is (round, stake, board cards...). Each hand of a restored state stands alone."""

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self._any_size = rules.raise_sizes is None and rules.abstraction == "fullgame"
        self._board = functools.lru_cache(maxsize=64)(self._new_board)
        self._reachable_stakes = functools.cache(self._find_stakes)

    @property
    def rounds(self) -> Sequence[int]:
        return range(1, self.rules.rounds)

    def round_of(self, state: PublicState) -> int | None:
        opens_round = state.current_player() >= 0 and not _holdem(state).betting.actions
        return state.round if opens_round and state.round else None

    def stake(self, state: PublicState) -> float:
        return _holdem(state).betting.stake

    def draw(self, round_index: int, generator: np.random.Generator) -> Situation:
        cards = generator.choice(
            self.rules.deck.size, self.rules.board_sizes[round_index], replace=False
        )
        key = round_index, self.draw_stake(round_index, generator), *cards.tolist()
        strengths = hand_strengths(self.restore(key).board)
        return Situation(
            key, (recursive_range(strengths, generator), recursive_range(strengths, generator))
        )

    def draw_stake(self, round_index: int, generator: np.random.Generator) -> int:
        """Draws from the paper's bands, or evenly from the stakes that fixed bet sizes lead to."""
        if not self._any_size:
            return int(generator.choice(self._reachable_stakes(round_index)))
        blind = max(self.rules.blinds)
        end = max(min(self.rules.stacks) - max(blind // 2, 1), blind) + 1
        bands = [(low * blind, high * blind if high else end) for low, high in _STAKE_BANDS]
        bands = [(low, max(min(high, end), low + 1)) for low, high in bands if low < end]
        return int(generator.integers(*bands[generator.integers(len(bands))]))

    def capture(self, state: PublicState, ranges: Sequence[Array]) -> Situation:
        board = _holdem(state).board
        private_states = board.private_states[self._board(board.cards).hands]
        key = state.round, int(self.stake(state)), *board.cards
        return Situation(key, (ranges[0][private_states], ranges[1][private_states]))

    def restore(self, key: Key) -> HoldemState:
        round_index, stake, *cards = key
        betting = Betting.opening(self.rules, round_index, (stake, stake))
        return HoldemState(betting, self._board(tuple(cards)))

    def label_tree(self, round_index: int) -> tuple[Menu | None, DepthLimit]:
        menu = BetMenu() if self._any_size else None
        return menu, "game" if round_index >= self.rules.rounds - 2 else "round"

    def _new_board(self, cards: Cards) -> Board:
        return Board(self.rules.deck, self.rules.board_sizes[-1], cards, np.zeros(1, int))

    def _find_stakes(self, round_index: int) -> list[int]:
        stakes, pending = set(), [Betting.at_start(self.rules)]
        while pending:
            betting = pending.pop()
            if betting.player != TERMINAL and betting.round == round_index:
                stakes.add(betting.stake)
            else:
                pending += map(betting.child, betting.legal_actions())
        return sorted(stakes)


class StrengthOrderEncoding(Encoding):
    """Buckets are places in the order of hand strength. In a small deck each hand has its own.

    The features are the stake's share of the stack, and how often each rank is on the board.
    """

    name = "holdem-strength-order-1"

    def __init__(self, situations: HoldemSituations) -> None:
        self._situations, self._rules = situations, situations.rules
        self.features = 1 + self._rules.deck.ranks
        self.buckets = min(len(self._rules.deck.hands), _MOST_BUCKETS)

    def encode(self, state: PublicState) -> Encoded:
        rules, board, stake = self._rules, _holdem(state).board, _holdem(state).betting.stake
        unmerged = self._situations.restore((state.round, stake, *board.cards)).board
        hands = unmerged.hands[np.argsort(hand_strengths(unmerged), kind="stable")]
        buckets = np.arange(len(hands)) * min(self.buckets, len(hands)) // len(hands)
        # A limit game has no stacks, so ten of its largest raises stand in for one.
        stack = min(rules.stacks) if rules.raise_sizes is None else 10 * max(rules.raise_sizes)
        ranks = np.bincount(
            np.array(board.cards, int) // rules.deck.suits, minlength=rules.deck.ranks
        )
        private_states = board.private_states[hands]
        return Encoded(np.array([stake / stack, *ranks]), (private_states,) * 2, (buckets,) * 2)


def hand_strengths(board: Board) -> Array:
    """Returns [private]: the chance of beating a random hand, less that of losing to it."""
    everything = np.ones(len(board.hands))
    margins = equity.showdown(board, 1).values(0, everything)
    return np.asarray(margins / Payoff(board.sweep).values(0, everything)).round(6)


def _holdem(state: PublicState) -> HoldemState:
    assert isinstance(state, HoldemState)
    return state
