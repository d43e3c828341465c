"""One re-solve: a lookahead, a gadget on top, and what the agent keeps of the solution."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ds_spiel.arrays import Array
from ds_spiel.config import Search
from ds_spiel.public.interface import Observation, PublicState
from ds_spiel.search.gadget import Gadget
from ds_spiel.search.lookahead import Lookahead, Node
from ds_spiel.search.solver import Solver
from ds_spiel.strategy import Decision


class LeafHistory(NamedTuple):
    """The ranges that the averaged iterations sent to one leaf."""

    weights: Array  # [iterations], summing to one
    ranges: Array  # [2, iterations, width]


@dataclass(frozen=True, eq=False)
class Forecast:
    """What a re-solve expects at one state, and at those up to the agent's next decision."""

    opponent_values: Array  # [private], counterfactual, for the agent's range in that re-solve
    opponent_range: Array  # [private]
    children: Mapping[Observation, "Forecast"]
    leaf_history: LeafHistory | None  # only at a chance node where the lookahead stopped

    def size_in_bytes(self) -> int:
        """Returns roughly how much memory this and its descendants hold."""
        arrays = self.opponent_values, self.opponent_range, *(self.leaf_history or ())
        below = sum(child.size_in_bytes() for child in self.children.values())
        return 600 + sum(array.nbytes for array in arrays) + below


def resolve(
    state: PublicState,
    agent: int,
    ranges: Sequence[Array],
    gadget: Gadget | None,
    search: Search,
    *,
    best_response_values: bool = False,
) -> tuple[Decision | None, Forecast]:
    """Solves from a state. Returns the agent's strategy, if it acts there, and the forecast."""
    lookahead = Lookahead([state], search.horizon, agent)
    solver = Solver(
        lookahead,
        ranges,
        search.variant,
        omitted_iterations=search.omitted_iterations,
        gadget=gadget,
        threads=search.threads,
    )
    if any(leaf.is_chance_node() for leaf in lookahead.leaves):
        solver.leaf_history = []
    solver.run(search.iterations)
    if best_response_values:
        solver.evaluate(best_response=True)
    root = lookahead.roots[0]
    acts = state.current_player() == agent
    decision = Decision(tuple(root.actions), solver.strategy(root)) if acts else None
    return decision, _forecast(solver, root, 1 - agent)


def _forecast(solver: Solver, node: Node, opponent: int) -> Forecast:
    opponent_range, values = solver.watched(node, opponent)
    children = {
        observation: _forecast(solver, child, opponent)
        for observation, child in node.children.items()
        if child.is_watched
    }
    keeps_ranges = node.is_leaf and node.state.is_chance_node()
    history = _leaf_history(solver, node, opponent) if keeps_ranges else None
    return Forecast(values, opponent_range, children, history)


def _leaf_history(solver: Solver, node: Node, opponent: int) -> LeafHistory:
    assert solver.leaf_history is not None
    valued = [entry for entry in solver.leaf_history if entry[0]["players"] >> opponent & 1]
    shares = np.array([traversal["averaging"] for traversal, _ in valued], np.float64)
    # Each share of a running mean is thinned by all the later ones.
    surviving = np.append(np.cumprod(1 - shares[:0:-1])[::-1], 1)
    ranges = np.stack([ranges[:, node.leaf] for _, ranges in valued], axis=1)
    return LeafHistory(shares * surviving, ranges)
