"""What a strategy gives away from the start of a street, to a responder with other bet sizes."""

import collections
import functools
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ds_spiel.evaluation.best_response import Decide, responses_from
from ds_spiel.evaluation.locking import locked_value
from ds_spiel.games.holdem.rules.betting import CALL
from ds_spiel.games.holdem.tree.game import HoldemState, as_holdem
from ds_spiel.games.holdem.tree.menus import POT_AND_ALL_IN, menu_actions
from ds_spiel.kernels.arrays import Array, normalized
from ds_spiel.public.interface import Path, PublicState
from ds_spiel.public.strategy import Decision
from ds_spiel.search.horizon import Horizon, Menu
from ds_spiel.search.lookahead import Lookahead
from ds_spiel.search.solver import Solver
from ds_spiel.search.variants import VARIANTS

_ITERATIONS_TO_LEAVES = 400
_KEPT_DECISIONS = 2000


class Street(NamedTuple):
    """The first decision of a street, with both real ranges [private]."""

    state: HoldemState
    ranges: Sequence[Array]


class Pricing(NamedTuple):
    """How a street is priced."""

    responses: Menu | None  # the responder's, on that street
    rest: Horizon  # of both players, after it
    target: float  # chips: the exploitability at which a solve to the end stops


@dataclass(frozen=True)
class FewRaises(Menu):
    """A menu that has only pot and all-in, once a round has seen so many raises after its bet.

    With less than that, the responder would have fewer raises than the agent, and could lose.
    """

    menu: Menu
    raises: int

    ignores_chance = True

    def actions(self, state: PublicState, depth: int) -> Sequence[int]:
        if (betting := as_holdem(state).betting).raises > self.raises:
            return menu_actions(betting, POT_AND_ALL_IN)
        return self.menu.actions(state, depth)


class Pruned:
    """A strategy that calls in place of any bet too rare to cost it more than `negligible` chips.

    An average strategy keeps a trace of every bet, and each would take many more re-solves.
    """

    def __init__(self, street: Street, decide: Decide, negligible: float) -> None:
        self._street, self._decide = street, decide
        self._least_share = negligible / (2 * street.state.betting.most_at_stake)
        self.decision = functools.lru_cache(_KEPT_DECISIONS)(self._decision)

    def _decision(self, player: int, path: Path) -> Decision:
        actions, probabilities = self._decide(player, path)
        if CALL not in actions:
            return Decision(actions, probabilities)
        shares = probabilities @ self._shares(player, path)
        kept = (np.array(actions) <= CALL) | (shares > self._least_share)
        merged = np.array(probabilities[kept])
        merged[actions.index(CALL)] += probabilities[~kept].sum(axis=0)
        return Decision(np.array(actions)[kept].tolist(), merged)

    def _shares(self, player: int, path: Path) -> Array:
        """Returns [private]: the share of the street's range that comes here with each."""
        state, reach = self._street.state, self._street.ranges[player]
        whole = reach
        for depth, seen in enumerate(path):
            edge = state.edge(seen)
            if state.current_player() == player:
                reach = edge.carry_action(player, *self.decision(player, path[:depth]), reach)
            else:
                reach = edge.carry(player, reach)
            state, whole = as_holdem(edge.child), edge.carry(player, whole)
        sizes = state.board.class_sizes
        return np.asarray(reach * sizes / max(float(whole @ sizes), 1e-300))


def street_cost(street: Street, decide: Decide, pricing: Pricing) -> float:
    """Returns the chips that one street of a strategy costs, if the rest is played well.

    Each seat is locked in turn, and the cost is half the gap between the two values.
    Paths start at the street.
    """
    state, ranges = street
    if state.round == state.betting.rules.rounds - 1:
        return responses_from(state, ranges, decide, pricing.responses).exploitability
    first, second = (_value_against(street, decide, seat, pricing) for seat in (0, 1))
    return (second - first) / 2


def solved_play(street: Street, pricing: Pricing) -> Decide:
    """Returns an equilibrium in which both seats have the responder's sizes.

    It gives nothing away, so its cost is the pricing's own error.
    """
    solver = _solver(street, _Lines(street.state.round, pricing), pricing)
    _solve(solver, pricing)

    def decide(player: int, path: Path) -> Decision:
        node = solver.lookahead.node_at(path)
        return Decision(node.actions, solver.strategy(node))

    return decide


def _value_against(street: Street, decide: Decide, seat: int, pricing: Pricing) -> float:
    """Returns player 0's value, with one seat locked."""
    decisions, lines = {}, _Lines(street.state.round, pricing, seat)
    pending: list[tuple[PublicState, Path]] = [(street.state, ())]
    for state, path in pending:
        if state.current_player() == seat:
            actions, _ = decisions[path] = decide(seat, path)
            lines.locked[state.pattern()].update(actions)
        else:
            actions = lines.actions(state, len(path))
        pending += (
            (edge.child, (*path, edge.observation))
            for edge in state.edges(actions)
            if edge.child.current_player() >= 0 and edge.child.round == state.round
        )
    solver = _solver(street, lines, pricing)
    for path, (actions, probabilities) in decisions.items():
        node = solver.lookahead.node_at(path)
        solver.lock(node, (np.array(node.actions)[:, None] == actions) @ probabilities)
    return _solve(solver, pricing)


class _Lines(Menu):
    """The responder's sizes on one street, against what the locked seat really does."""

    ignores_chance = True

    def __init__(self, round_index: int, pricing: Pricing, seat: int | None = None) -> None:
        # A menu sees no path, so lines that come to the same betting pool their actions.
        self.locked: dict[Hashable, set[int]] = collections.defaultdict(set)
        self._round, self._rest, self._seat = round_index, pricing.rest, seat
        self._responses = Horizon(menu=pricing.responses)

    def actions(self, state: PublicState, depth: int) -> Sequence[int]:
        if state.round > self._round:
            return self._rest.actions(state, depth)
        if state.current_player() != self._seat:
            return self._responses.actions(state, depth)
        return sorted(self.locked.get(state.pattern(), [CALL]))


def _solver(street: Street, lines: Menu, pricing: Pricing) -> Solver:
    lookahead = Lookahead([street.state], replace(pricing.rest, menu=lines))
    rule = VARIANTS["dcfr_leaves" if lookahead.leaves else "dcfr_damped"]
    return Solver(lookahead, [normalized(one) for one in street.ranges], rule)


def _solve(solver: Solver, pricing: Pricing) -> float:
    """Returns player 0's value."""
    if not solver.lookahead.leaves:
        return locked_value(solver, pricing.target)
    solver.run(_ITERATIONS_TO_LEAVES)
    return solver.value()
