"""Range-against-range CFR on a lookahead. With leaves, it is depth-limited CFR-D."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ds_spiel.kernels.arrays import Array, by_action, interleaved, normalized
from ds_spiel.search.engine import steps
from ds_spiel.search.engine.leaf_jobs import NO_JOBS, LeafJobs
from ds_spiel.search.gadget import Gadget, no_gadget
from ds_spiel.search.lookahead import Lookahead, Node
from ds_spiel.search.program import Block
from ds_spiel.search.team import NO_HISTORY, History, Team
from ds_spiel.search.value_function import Evaluator, checked
from ds_spiel.search.variants import Variant, checked_schedule, lone_traversal, schedule

_FLOATS_AT_ONCE = 200_000_000


class LeafHistory(NamedTuple):
    """The ranges that the averaged iterations sent to one leaf."""

    weights: Array  # [iterations], summing to one
    ranges: Array  # [2, iterations, width]


class Solver:
    """The state of one solve. Values are counterfactual, for the ranges as they were given."""

    def __init__(
        self,
        lookahead: Lookahead,
        ranges: Array | Sequence[Array],
        variant: Variant,
        *,
        omitted_iterations: int = 0,
        gadget: Gadget | None = None,
        threads: int = 1,
    ) -> None:
        """`ranges` has each player's [roots, private]. A gadget replaces its opponent's."""
        self.lookahead = lookahead
        self.iterations = 0
        self._just_checked = False  # whether the root's values are those of best responses
        self._variant, self._omitted = variant, omitted_iterations
        self._evaluate_leaves: Evaluator = NO_JOBS
        self._evaluate_omitted: Evaluator = NO_JOBS
        if lookahead.leaves:
            function = lookahead.horizon.value_function
            assert function is not None
            self._evaluate_leaves = checked(function, lookahead.leaves)
            omitted = function.bind_for_omitted(lookahead.leaves)
            self._evaluate_omitted = (
                checked(function, lookahead.leaves, omitted) if omitted else self._evaluate_leaves
            )
        evaluators = NO_JOBS, self._evaluate_leaves, self._evaluate_omitted
        program = lookahead.program
        self._team = Team(program, threads, [e for e in evaluators if isinstance(e, LeafJobs)])
        self._memory = memory = self._team.memory
        self._history = self._remembered = NO_HISTORY
        self._shares = np.zeros(0)
        self._root_ranges, self._root_values = (
            rows[: math.prod(program.root_shape)].reshape(program.root_shape)
            for rows in (memory.reach, memory.value)
        )
        for player in (0, 1):
            self._root_ranges[player, :, : ranges[player].shape[-1]] = ranges[player]
        self._gadget = no_gadget()
        if gadget is not None:
            self._gadget = gadget._replace(row=gadget.opponent * program.root_shape[2])
            self._root_ranges[gadget.opponent, 0, : len(gadget.bounds)] = gadget.opponent_range()

    def run(self, iterations: int) -> None:
        """Runs more iterations."""
        end = self.iterations + iterations
        while self.iterations < end:
            omitted = self.iterations < self._omitted
            count = self._part(min(end, self._omitted) if omitted else end)
            traversals = schedule(self._variant, self.iterations, count, self._omitted).ravel()
            self._learn(traversals, self._evaluate_omitted if omitted else self._evaluate_leaves)
            self.iterations += count

    def run_and_remember(self, iterations: int, leaves: Sequence[int], player: int) -> None:
        """Runs the first iterations, and keeps `leaf_history` for one player's values."""
        traversals = schedule(self._variant, 0, iterations, self._omitted).ravel()
        self._shares = traversals["averaging"][_is_remembered(traversals, player)].astype(float)
        shape = len(leaves), 2, len(self._shares), self._memory.leaf_reach.shape[2]
        indices = np.array(leaves, np.int64)
        self._history = whole = History(player, indices, np.zeros(shape, np.float32))
        self.run(iterations)
        self._history, self._remembered = NO_HISTORY, whole

    def leaf_history(self, leaf: int) -> LeafHistory:
        """Returns what `run_and_remember` kept of a leaf."""
        # Each share of a running mean is thinned by all the later ones.
        surviving = np.append(np.cumprod(1 - self._shares[:0:-1])[::-1], 1)
        ranges = self._remembered.ranges[self._remembered.leaves.tolist().index(leaf)]
        return LeafHistory(self._shares * surviving, ranges.copy())  # a view would hold all leaves

    def run_to(self, exploitability: float, iterations: int) -> bool:
        """Runs at most so many more iterations, and tells whether they reached the target.

        The lookahead must have one root and no leaves.
        """
        assert len(self.lookahead.roots) == 1
        assert not self.lookahead.leaves
        end, target = self.iterations + iterations, 2 * exploitability * self.joint_mass
        while self.iterations < end:
            # The schedule is made in doubling parts, since small solves need little of it.
            count = min(self._part(end), 100 + self.iterations)
            checked, counts = checked_schedule(self._variant, self.iterations, count, self._omitted)
            made = self._team.traverse(self._gadget, checked, NO_JOBS, target=target)
            self.iterations = int(counts[made])
            self._just_checked = made < len(checked)
            if self._just_checked:
                return True
        return False

    def _part(self, end: int) -> int:
        """Returns how many iterations to run at once. Kernels cannot be interrupted."""
        # A network's leaf takes about as long as a hundred rows of regrets.
        floats = len(self._memory.regrets) + 100 * self._memory.leaf_reach.size
        return min(end - self.iterations, 1 + _FLOATS_AT_ONCE // (1 + floats))

    def _learn(self, traversals: Array, evaluate: Evaluator) -> None:
        if isinstance(evaluate, LeafJobs):
            self._traverse(traversals, evaluate)
            return
        for index in range(len(traversals)):
            self._traverse(lone_traversal(steps.REACH))
            self._memory.leaf_value[:] = evaluate(self._memory.leaf_reach)
            self._traverse(traversals[index : index + 1])

    def evaluate(self, *, best_response: bool = False) -> Array:
        """Returns root values [2, roots, width] against the opponent's average strategy.

        Each player follows their own average strategy, or best responds. Leaves keep their mean
        values: asking the value function about mean ranges would not bound a best response.
        The watched values are replaced by these too.
        """
        return self._evaluate(steps.BEST_RESPONSE if best_response else steps.SELF_PLAY)

    def settle(self) -> Array:
        """As `evaluate`, and ends the solve: private states with no average get best actions."""
        return self._evaluate(steps.SETTLE)

    def _evaluate(self, mode: int) -> Array:
        self._memory.leaf_value[:] = self._team.mean_leaf_values
        self._traverse(lone_traversal(mode))
        return self._root_values.astype(np.float64)

    def value_bounds(self) -> tuple[float, float]:
        """Returns player 0's worst and best case at the first root, as expected payoffs.

        The lookahead's value lies between them, and half the gap is the exploitability.
        """
        values = (self._root_values if self._just_checked else self.evaluate(best_response=True))[
            :, 0
        ]
        gains = (values.astype(np.float64) * self._root_ranges[:, 0]).sum(axis=-1) / self.joint_mass
        return -float(gains[1]), float(gains[0])

    def exploitability(self) -> float:
        """Returns NashConv / 2 of the average strategies within the lookahead."""
        lower, upper = self.value_bounds()
        return (upper - lower) / 2

    @functools.cached_property
    def joint_mass(self) -> float:
        """The weight of all pairs of private states at the first root."""
        state = self.lookahead.roots[0].state
        first, second = (self._root_ranges[player, 0, : state.sizes[player]] for player in (0, 1))
        return float(first.astype(np.float64) @ state.opponent_mass(0, second))

    def strategy(self, node: Node) -> Array:
        """Returns the average strategy [actions, private] at a decision.

        A private state that never came here gets its current strategy, which has been answering
        the opponent all along.
        """
        average = self.average_reach(node)
        current = np.maximum(self._by_action(self._memory.regrets, node), 0)
        legal = node.state.legal_mask(node.actions)
        if legal is not None:
            current = np.where(current.any(axis=0), current, legal)
        return normalized(np.where(average.any(axis=0), average, current).T).T

    def average_reach(self, node: Node) -> Array:
        """Returns the actor's mean reach [actions, private] after each action."""
        return self._by_action(self._memory.average, node)

    def set_average(self, node: Node, weights: Array) -> None:
        """Replaces the average strategy at a decision, given weights [actions, private]."""
        self._set_by_action(self._memory.average, node, weights)

    def lock(self, node: Node, strategy: Array) -> None:
        """Fixes the strategy [actions, private] at a decision, even for best responses."""
        self._set_by_action(self._memory.regrets, node, strategy)
        self.set_average(node, strategy)
        self._memory.locked[node.block.decisions + node.place.decision] = True

    def watched(self, node: Node, player: int) -> tuple[Array, Array]:
        """Returns the watched player's mean range and values, both [private], at a node."""
        start = node.block.watched + node.place.watched
        entries = slice(start, start + node.state.sizes[player])
        reach, value = self._memory.watched_reach[entries], self._memory.watched_value[entries]
        return reach.astype(np.float64), value.astype(np.float64)

    def averages_in(self, block: Block) -> list[Array]:
        """Returns views of each player's averages in a block, as `Memory.average` holds them."""
        starts = self.lookahead.program.regrets_of(block)
        sizes = zip(starts, block.outline.regret_sizes, strict=True)
        return [self._memory.average[start : start + size] for start, size in sizes]

    def _traverse(self, traversals: Array, jobs: LeafJobs = NO_JOBS) -> None:
        history, self._just_checked = self._history, False
        self._team.traverse(self._gadget, traversals, jobs, history)
        if len(history.leaves):
            filled = int(_is_remembered(traversals, history.player).sum())
            self._history = history._replace(first=history.first + filled)

    def _by_action(self, table: Array, node: Node) -> Array:
        """Returns a decision's part of a table as [actions, private]."""
        size = node.state.sizes[node.place.player]
        return by_action(table[self._offset(node) :], len(node.actions), size).astype(np.float64)

    def _set_by_action(self, table: Array, node: Node, weights: Array) -> None:
        entries, self._just_checked = interleaved(weights), False
        table[self._offset(node) :][: entries.size] = entries

    def _offset(self, node: Node) -> int:
        return self.lookahead.program.regrets_of(node.block)[node.place.player] + node.place.regrets


def _is_remembered(traversals: Array, player: int) -> Array:
    learns = (traversals["mode"] == steps.LEARN) & (traversals["averaging"] > 0)
    return np.asarray(learns & (traversals["players"] >> player & 1 == 1))
