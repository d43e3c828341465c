"""Hold'em situations: the start of each round after the first, from the paper's generator."""

import functools
import warnings
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyspiel

from ds_spiel.errors import ConfigError
from ds_spiel.games.holdem.networks.limits import limits_at
from ds_spiel.games.holdem.payoffs import equity
from ds_spiel.games.holdem.payoffs.board import Board, Cards
from ds_spiel.games.holdem.rules.betting import Betting
from ds_spiel.games.holdem.rules.parameters import Rules, describes, matching_seats, rules_of
from ds_spiel.games.holdem.tree.game import HoldemState, as_holdem
from ds_spiel.games.holdem.tree.menus import BetMenu
from ds_spiel.games.holdem.tree.refinement import copy_strategy
from ds_spiel.kernels.arrays import Array
from ds_spiel.public import identity
from ds_spiel.public.interface import TERMINAL, PublicState
from ds_spiel.public.payoff import Payoff
from ds_spiel.search.horizon import DepthLimit, Menu
from ds_spiel.search.leaf_jobs import LeafJobs
from ds_spiel.values.situations import (
    Key,
    Reduction,
    Situation,
    Situations,
    Stage,
    recursive_range,
)

# The paper's bands of stakes, in big blinds. The last ends half a blind short of the stack.
_STAKE_BANDS = ((1, 1), (2, 4), (4, 20), (20, 60), (60, None))


class HoldemSituations(Situations):
    """A key is (round, stake, board cards...). Each hand of a restored state stands alone.

    With no card on the board, suits are merged instead, so that there are fewer deals to average.
    """

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self._any_size = rules.raise_sizes is None and rules.abstraction == "fullgame"
        self._board = functools.lru_cache(maxsize=64)(self._new_board)
        self._reachable_stakes = functools.cache(self._find_stakes)

    @property
    def rounds(self) -> Sequence[int]:
        return range(1, self.rules.rounds)

    def round_of(self, state: PublicState) -> int | None:
        opens_round = state.current_player() >= 0 and not as_holdem(state).betting.actions
        return state.round if opens_round and state.round else None

    def stage_of(self, state: PublicState) -> Stage | None:
        if state.is_chance_node() and state.round and as_holdem(state).betting.player != TERMINAL:
            return Stage(state.round, auxiliary=True)
        return super().stage_of(state)

    def group_of(self, state: PublicState) -> Hashable:
        return as_holdem(state).board

    def stake(self, state: PublicState) -> float:
        return as_holdem(state).betting.stake

    def seats_in(self, other: pyspiel.Game) -> tuple[int, int] | None:
        """Networks see only the ratio of stake to stack, so blinds and stacks may differ."""
        if identity.name_of(other) != "universal_poker" or not describes(other):
            return None
        seats = matching_seats(self.rules, theirs := rules_of(other))
        if seats is not None and not theirs.raise_sizes and self.rules.depth > theirs.depth:
            warnings.warn(
                f"the networks were trained on stacks of up to {theirs.depth:g} big blinds; with "
                "deeper ones the agent still plays, but values small pots less well",
                stacklevel=1,
            )
        return seats

    def as_in(self, other: pyspiel.Game) -> Callable[[PublicState], PublicState]:
        """A limit game's networks know the stake by its share of their own game's caps."""
        rules = replace(self.rules, max_raises=rules_of(other).max_raises)
        if rules.raise_sizes is None or rules == self.rules:
            return super().as_in(other)

        def under_their_caps(state: PublicState) -> HoldemState:
            own = as_holdem(state)
            return HoldemState(replace(own.betting, rules=rules), own.board)

        return under_their_caps

    def limits(self, states: Sequence[PublicState]) -> LeafJobs:
        return limits_at([as_holdem(state) for state in states])

    def limits_on(self, states: Sequence[PublicState], device: Any) -> Callable[..., Any]:
        from ds_spiel.games.holdem.networks.device.limits import DeviceLimits  # imports torch

        return DeviceLimits([as_holdem(state) for state in states], device)

    def draw(self, round_index: int, generator: np.random.Generator) -> Situation:
        return self.draw_group(Stage(round_index), 1, generator)[0]

    def draw_group(
        self, stage: Stage, count: int, generator: np.random.Generator
    ) -> list[Situation]:
        size = self.rules.board_sizes[stage.round - stage.auxiliary]
        if stage.auxiliary and not self.rules.board_cards[stage.round]:
            raise ConfigError(
                f"no card is dealt in round {stage.round}, so it has no auxiliary network"
            )
        cards = generator.choice(self.rules.deck.size, size, replace=False).tolist()
        board, situations = self._board(tuple(cards)), []
        strengths, sizes = hand_strengths(board), board.class_sizes
        for _ in range(count):
            key = stage.round, self.draw_stake(stage.round, generator), *cards
            first, second = (recursive_range(strengths, generator) / sizes for _ in range(2))
            situations.append(Situation(key, (first, second)))
        return situations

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
        board = as_holdem(state).board
        private_states = board.private_states[self._board(board.cards).hands]
        key = state.round, int(self.stake(state)), *board.cards
        return Situation(key, (ranges[0][private_states], ranges[1][private_states]))

    def restore(self, key: Key) -> HoldemState:
        round_index, stake, *cards = key
        betting = Betting.opening(self.rules, round_index, (stake, stake))
        return HoldemState(betting, self._board(tuple(cards)))

    def classes(self, state: PublicState) -> Sequence[Array]:
        return (self._board(()).private_states[as_holdem(state).board.hands],) * 2

    def reduced(self, state: PublicState, ranges: Array) -> Reduction:
        whole, held = as_holdem(state).board, np.zeros(len(self.rules.deck.hands), bool)
        held[whole.hands] = ranges[:, : len(whole.hands)].any(axis=0)
        board = Board(whole.deck, whole.full_size, whole.cards, whole.symmetries, held)
        smaller = HoldemState(as_holdem(state).betting, board)
        return Reduction(smaller, whole.private_states[board.hands], copy_strategy)

    def label_tree(self, round_index: int) -> tuple[Menu | None, DepthLimit]:
        menu = BetMenu() if self._any_size else None
        return menu, "game" if round_index >= self.rules.rounds - 2 else "round"

    def _new_board(self, cards: Cards) -> Board:
        symmetries = np.zeros(1, int) if cards else None
        return Board(self.rules.deck, self.rules.board_sizes[-1], cards, symmetries)

    def _find_stakes(self, round_index: int) -> list[int]:
        stakes, pending = set(), [Betting.at_start(self.rules)]
        while pending:
            betting = pending.pop()
            if betting.player != TERMINAL and betting.round == round_index:
                stakes.add(betting.stake)
            else:
                pending += map(betting.child, betting.legal_actions())
        return sorted(stakes)


def hand_strengths(board: Board) -> Array:
    """Returns [private]: the chance of beating a random hand, less that of losing to it."""
    everything = np.ones(len(board.hands))
    margins = equity.showdown(board, 1).values(0, everything)
    return np.asarray(margins / Payoff(board.sweep).values(0, everything)).round(6)
