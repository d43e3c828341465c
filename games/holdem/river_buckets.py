"""The paper's bucketed river, for lookaheads that start on the turn."""

import functools
from dataclasses import dataclass

import numpy as np

from ds_spiel.arrays import Array
from ds_spiel.errors import ConfigError
from ds_spiel.games.holdem.board import Board
from ds_spiel.games.holdem.game import HoldemState
from ds_spiel.public.interface import PublicState
from ds_spiel.public.matrix import matrix_table
from ds_spiel.public.payoff import Payoff
from ds_spiel.search.horizon import Abstraction, Merge
from ds_spiel.search.steps import MEMBER
from ds_spiel.validation import check_at_least, check_types


@dataclass(frozen=True)
class RiverBuckets(Abstraction):
    """On each river, hands of like strength play alike. Blockers count only by bucket."""

    buckets: int = 64  # at most; equal hands are never split

    def __post_init__(self) -> None:
        check_types(self)
        check_at_least(self, buckets=1)

    def merge(self, state: PublicState) -> Merge | None:
        if not isinstance(state, HoldemState):
            raise ConfigError("RiverBuckets works only in universal_poker games")
        if not state.board.is_complete:
            return None
        board = _bucketed(state.board, self.buckets)
        return Merge(_BucketedState(state.betting, board), board.members)


class _BucketedBoard(Board):
    """A private state is a bucket. Its reach is its hands' total, and its value their mean."""

    def __init__(self, board: Board, most: int) -> None:
        vars(self).update(vars(board))
        sizes = board.class_sizes
        buckets = _assign(board.strengths, sizes, most)
        self.members = np.rec.fromarrays([buckets, sizes], dtype=MEMBER)
        self.hands = board.hands[np.unique(buckets, return_index=True)[1]]
        self.private_states = np.where(board.private_states < 0, -1, buckets[board.private_states])
        inside = buckets == np.arange(len(self.hands))[:, None]  # [buckets, private]
        means = inside / (inside @ sizes)[:, None]
        self.mass, self.margin = (
            matrix_table(np.einsum("bp,cp->bc", means, Payoff(board.sweep, form).values(0, means)))
            for form in ((1.0, 0.0), (0.0, 1.0))
        )


class _BucketedState(HoldemState):
    __slots__ = ()

    def payoff(self) -> Payoff:
        assert isinstance(self.board, _BucketedBoard)
        if self.betting.folder is None:
            return Payoff(self.board.margin, (self.betting.stake, 0.0))
        return Payoff(self.board.mass, (self.betting.fold_payoff, 0.0))


_bucketed = functools.lru_cache(maxsize=4)(_BucketedBoard)


def _assign(strengths: Array, sizes: Array, most: int) -> Array:
    """Returns each private state's bucket. Buckets narrow towards the nuts, where bets are made."""
    _, ties = np.unique(strengths, return_inverse=True)
    if ties[-1] < most:
        return ties
    hands = np.bincount(ties, sizes)
    stronger = 1 - (hands.cumsum() - hands / 2) / hands.sum()
    slots = ((1 - np.sqrt(stronger)) * most).astype(int)
    return np.asarray(np.unique(slots, return_inverse=True)[1][ties])
