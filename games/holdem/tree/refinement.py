"""Carries a strategy from a game with fewer hands, or a bucketed river, to the whole one."""

import numpy as np

from ds_spiel.games.holdem.tree.bucketed_river import entries_in
from ds_spiel.games.holdem.tree.game import as_holdem
from ds_spiel.kernels.arrays import Array
from ds_spiel.search.outline import MERGED, Block
from ds_spiel.search.solver import Solver


def copy_strategy(source: Solver, target: Solver) -> None:
    """Gives each hand in a new solver's tree the average strategy that it has in the source's."""

    def copy(reduced: Block, whole: Block, columns: Array) -> None:
        """`columns` says where each hand of `whole` lies in `reduced`, or is -1."""
        for player in (0, 1):
            if len(sums := source.engine.averages(reduced, player)):
                sums = np.where(columns >= 0, sums.take(columns, axis=1), np.float32(0))
                target.engine.set_averages(whole, player, sums)

    pairs = [(source.lookahead.first, target.lookahead.first)]
    for reduced, whole in pairs:
        board = as_holdem(reduced.state).board
        copy(reduced, whole, board.private_states[as_holdem(whole.state).board.hands].astype(int))
        outcomes = {block.seen: block for block in whole.below}
        if (merged := next((one for one in reduced.below if one.seen == MERGED), None)) is None:
            pairs += ((block, outcomes[block.seen]) for block in reduced.below)
            continue
        for river in whole.below:
            copy(merged, river, entries_in(merged.state, as_holdem(river.state).board))
