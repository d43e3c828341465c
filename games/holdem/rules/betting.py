"""Heads-up betting, with cards left out. Actions are OpenSpiel's ids."""

import functools
import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass

from ds_spiel.errors import StateError
from ds_spiel.games.holdem.rules.parameters import Rules
from ds_spiel.public.interface import TERMINAL

FOLD, CALL = 0, 1
# The abstractions' ids. In `fullgame`, a raise's id is the raiser's total for the hand.
POT, ALL_IN, HALF_POT = 2, 3, 4

DEEPEST_STACK = 200  # in stakes; no network has seen a deeper one

_MAX_ACTIONS_IN_A_ROUND = 64


@dataclass(frozen=True, slots=True, eq=False)
class Betting:
    """A point in the betting. Amounts are chips, in total for the hand."""

    rules: Rules
    round: int
    player: int  # or TERMINAL
    spent: tuple[int, int]
    smallest_raise: int
    raises: int = 0  # in this round
    actions: int = 0  # in this round
    folder: int | None = None
    settled: int = 0  # each player's chips from before this round, or its antes

    @classmethod
    def at_start(cls, rules: Rules) -> "Betting":
        """Returns the betting once the blinds are in."""
        return cls.opening(rules, 0, rules.blinds)

    @classmethod
    def opening(cls, rules: Rules, round_index: int, spent: tuple[int, int]) -> "Betting":
        """Returns the betting at the start of a round."""
        first = rules.first_players[round_index]
        player = first if spent[first] < rules.stacks[first] else 1 - first
        settled = spent[0] if spent[0] == spent[1] else 0  # only blinds are unequal
        smallest = max(spent) + max(rules.blinds)
        return cls(rules, round_index, player, spent, smallest, settled=settled)

    @property
    def stake(self) -> int:
        """What each player stands to win or lose at a showdown."""
        return min(self.spent)

    @property
    def most_at_stake(self) -> int:
        """The effective stack. In a limit game, the stake once all rounds from this are capped."""
        rules = self.rules
        if rules.raise_sizes is None:
            return min(rules.stacks)
        caps = map(operator.mul, rules.raise_sizes, rules.max_raises)
        return self.stake + sum(list(caps)[self.round :])

    @property
    def stake_share(self) -> float:
        """The stake's share of `most_at_stake`. Deeper stacks count as the deepest."""
        return max(self.stake / self.most_at_stake, 1 / DEEPEST_STACK)

    @property
    def fold_payoff(self) -> int:
        """What player 0 wins, once someone has folded."""
        return self.spent[1] if self.folder else -self.spent[0]

    @property
    def to_call(self) -> int:
        return max(self.spent) - self.spent[self.player]

    @property
    def bet_faced(self) -> int:
        """The highest total in this round. The big blind counts as a bet."""
        return max(self.spent) - self.settled

    @property
    def bets(self) -> int:
        """How many bets and raises this round has seen, the big blind among them."""
        return self.raises + (not self.settled and any(self.rules.blinds))

    def raise_bounds(self) -> tuple[int, int] | None:
        """Returns the smallest and largest legal raise, or None if there is none."""
        rules, highest = self.rules, max(self.spent)
        stack = rules.stacks[self.player]
        if (
            self.raises >= rules.max_raises[self.round]
            or self.actions + 2 > _MAX_ACTIONS_IN_A_ROUND
            or self.spent[1 - self.player] >= rules.stacks[1 - self.player]
            or highest >= stack
        ):
            return None
        if rules.raise_sizes is not None:
            return (highest + rules.raise_sizes[self.round],) * 2
        return min(self.smallest_raise, stack), stack

    def raise_by_pots(self, pots: float) -> int:
        """Returns the total after calling and then adding so many pots, legal or not."""
        highest = max(self.spent)
        return math.floor(highest + pots * (highest + self.spent[1 - self.player]) + 0.5)

    def passive_actions(self) -> list[int]:
        """Returns check, or fold and call."""
        return [FOLD, CALL] if self.to_call else [CALL]

    def legal_actions(self) -> Sequence[int]:
        if self.player == TERMINAL:
            return []
        actions = self.passive_actions()
        bounds = self.raise_bounds()
        abstraction = self.rules.abstraction
        if bounds is None or abstraction == "fc":
            return actions
        if self.rules.raise_sizes is not None:
            # Whatever the abstraction lists, OpenSpiel takes this id for a limit game's one raise.
            return [*actions, POT]
        if abstraction == "fullgame":
            return [*actions, *range(bounds[0], bounds[1] + 1)]
        pot = self.raise_by_pots(1)
        actions += [POT] * (pot <= bounds[1]) + [ALL_IN] * (pot != bounds[1])
        # If the big blind opens, OpenSpiel can list a half pot that it then rejects as too small.
        half_pot = (
            abstraction == "fchpa" and POT in actions and self.raise_by_pots(0.5) >= bounds[0]
        )
        return actions + [HALF_POT] * half_pot

    def raise_total(self, action: int) -> int:
        """Returns the total that a raise's id stands for."""
        bounds = self.raise_bounds()
        if bounds is None or self.rules.abstraction == "fc":
            raise StateError("a raise is illegal here")
        if self.rules.raise_sizes is not None:
            return bounds[0]
        total = action
        if self.rules.abstraction != "fullgame":
            named = {
                POT: self.raise_by_pots(1),
                ALL_IN: bounds[1],
                HALF_POT: self.raise_by_pots(0.5),
            }
            total = named.get(action, action)
        if not bounds[0] <= total <= bounds[1]:
            raise StateError(
                f"a raise to {total} is illegal: it must be from {bounds[0]} to {bounds[1]}"
            )
        return total

    def raise_action(self, total: int) -> int:
        """Returns the id of a no-limit raise to a total."""
        if self.rules.abstraction == "fullgame":
            return self.raise_total(total)
        raises = {
            self.raise_total(action): action for action in self.legal_actions() if action > CALL
        }
        if total not in raises:
            raise StateError(f"a raise to {total} is illegal: the game allows {sorted(raises)}")
        return raises[total]

    def plainest(self, action: int) -> int:
        """Returns the action, or all-in for any raise that covers the opponent's stack."""
        rules = self.rules
        if action <= CALL or rules.raise_sizes:
            return action
        total = action if rules.abstraction == "fullgame" else self.raise_total(action)
        return action if total < min(rules.stacks) else self.raise_action(rules.stacks[self.player])

    def describe(self, action: int) -> str:
        """Returns an action in words. Amounts are totals for the hand."""
        if action in (FOLD, CALL):
            return "fold" if action == FOLD else "call" if self.to_call else "check"
        total = self.raise_total(action)
        return "all-in" if total == self.rules.stacks[self.player] else f"raise to {total}"

    @functools.lru_cache(maxsize=1 << 14)  # noqa: B019  All boards of a tree share their betting.
    def child(self, action: int) -> "Betting":
        """Returns the betting after an action."""
        rules, player, highest = self.rules, self.player, max(self.spent)
        if action == FOLD:
            return Betting(rules, self.round, TERMINAL, self.spent, 0, folder=player)
        total = min(highest, rules.stacks[player]) if action == CALL else self.raise_total(action)
        spent = (self.spent[0], total) if player else (total, self.spent[1])
        smallest = max(self.smallest_raise, 2 * total - highest)
        raises = self.raises + (action != CALL)
        has_chips = [spent[seat] < rules.stacks[seat] for seat in (0, 1)]
        if action != CALL or (self.actions == 0 and has_chips[1 - player]):
            counts = raises, self.actions + 1
            return Betting(
                rules, self.round, 1 - player, spent, smallest, *counts, None, self.settled
            )
        if all(has_chips) and self.round + 1 < rules.rounds:
            return Betting.opening(rules, self.round + 1, spent)
        return Betting(rules, self.round, TERMINAL, spent, 0)
