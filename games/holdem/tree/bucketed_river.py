"""The paper's bucketed river, for lookaheads that start on the turn.

All rivers of one turn share a public state, whose private states are (bucket, river card). The
tree below is then walked once, not once a card.
"""

import functools
from dataclasses import dataclass

import numpy as np

from ds_spiel.errors import ConfigError
from ds_spiel.games.holdem.payoffs import equity
from ds_spiel.games.holdem.payoffs.board import Board
from ds_spiel.games.holdem.payoffs.river_buckets import Rivers
from ds_spiel.games.holdem.tree.game import HoldemState
from ds_spiel.kernels.arrays import Array
from ds_spiel.public.interface import TERMINAL, Edge, PublicState
from ds_spiel.public.payoff import Payoff
from ds_spiel.search.horizon import Abstraction, Merge
from ds_spiel.system.validation import Count, NonNegative, check_types


@dataclass(frozen=True)
class RiverBuckets(Abstraction):
    """On each river, hands of like strength play alike.

    The pot that reaches the river is shown down hand against hand. Only what the river's betting
    adds to that is counted by bucket.
    """

    buckets: Count = 64  # at most; equal hands are never split
    # A lookahead has exact rivers once the stake at its root is this share of the stack. Its tree
    # is then shallow, and an error costs more chips.
    exact_from: NonNegative | None = None

    def __post_init__(self) -> None:
        check_types(self)

    def suits(self, root: PublicState) -> bool:
        if self.exact_from is None or not isinstance(root, HoldemState):
            return True
        return root.betting.stake_share < self.exact_from

    def merge(self, state: PublicState) -> Merge | None:
        if not isinstance(state, HoldemState):
            raise ConfigError("RiverBuckets works only in universal_poker games")
        if state.betting.player == TERMINAL or len(state.board.cards) != state.board.full_size - 1:
            return None
        return _AllRivers(state, _bucketed(state.board, self.buckets))


_bucketed = functools.lru_cache(maxsize=4)(Rivers)


class _AllRivers(Merge):
    def __init__(self, chance: HoldemState, rivers: Rivers) -> None:
        betting, board = chance.betting, chance.board
        self._rivers, self._stake = rivers, betting.stake
        if betting.round > betting.rules.deal_all_ins_from:
            self._stake = 0  # such trees cannot afford an equity table for each board
        self.state = _BucketedState(betting, board, rivers, self._stake)
        self.members, self.weight = rivers.members, 1 / board.count_deals(1)
        self.size_in_bytes = rivers.table.arrays[0].nbytes + 2 * rivers.members.nbytes

    @property
    def payoff(self) -> Payoff | None:
        assert isinstance(self.state, HoldemState)
        return equity.showdown(self.state.board, self._stake) if self._stake else None

    def values_after(self, edge: Edge, values: Array, opponent_range: Array) -> Array:
        assert isinstance(edge.child, HoldemState)
        board = edge.child.board
        shown_down = equity.showdown(board, self._stake).values(0, opponent_range)
        return np.asarray(shown_down + values[self._rivers.entries_on(board)] * board.class_sizes)


@dataclass(slots=True, eq=False)
class _BucketedState(HoldemState):
    rivers: Rivers
    settled: int  # the stake that is shown down outside the buckets

    @property
    def sizes(self) -> tuple[int, int]:
        return (self.rivers.size,) * 2

    @property
    def cards_due(self) -> int:
        return 0

    def after(self, action: int) -> HoldemState:
        return _BucketedState(self.betting.child(action), self.board, self.rivers, self.settled)

    def payoff(self) -> Payoff:
        if self.betting.folder is None:
            return Payoff(self.rivers.table, (0.0, self.betting.stake - self.settled))
        return Payoff(self.rivers.table, (self.betting.fold_payoff, -self.settled))


def entries_in(merged: PublicState, river: Board) -> Array:
    """Returns [private]: where each hand on a river lies in a bucketed state, or -1."""
    assert isinstance(merged, _BucketedState)
    entries = merged.rivers.entries_on(river).astype(int)
    return np.where(entries == merged.rivers.size - 1, -1, entries)
