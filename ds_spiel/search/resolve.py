"""One re-solve: a lookahead, a gadget on top, and what the agent keeps of the solution."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ds_spiel.kernels.arrays import Array
from ds_spiel.public.interface import Edge, Observation
from ds_spiel.public.strategy import Decision
from ds_spiel.search.engine import EngineChoice
from ds_spiel.search.gadget import Constraint
from ds_spiel.search.horizon import Horizon, Merge
from ds_spiel.search.lookahead import Lookahead, Node
from ds_spiel.search.outline import MERGED
from ds_spiel.search.regret_rules import RegretRule
from ds_spiel.search.solver import LeafHistory, Solver


class Search(NamedTuple):
    """How to re-solve in one round."""

    horizon: Horizon
    variant: RegretRule
    iterations: int
    omitted_iterations: int
    threads: int
    engine: EngineChoice
    device: str
    margin: float = 0.0  # of the round's first re-solve, as a share of the bounds' spread
    opening_resolve: bool = False


@dataclass(frozen=True, eq=False)
class Forecast:
    """What a re-solve expects at one state, and at those up to the agent's next decision."""

    opponent_values: Array  # [private], counterfactual, for the agent's range in that re-solve
    opponent_range: Array  # [private]
    children: Mapping[Observation, "Forecast"]
    leaf_history: LeafHistory | None = None  # only at a chance node where the lookahead stopped
    merge: Merge | None = None  # only at a chance node whose one child is MERGED

    def foresees(self, edge: Edge) -> bool:
        return self.merge is not None or edge.observation in self.children

    def after(self, edge: Edge, agent: int, own_range: Array) -> "Forecast | None":
        """Returns the forecast along an edge, given the agent's range before it."""
        if self.merge is None:
            return self.children.get(edge.observation)
        merged = self.children[MERGED].opponent_values
        values = self.merge.values_after(edge, merged, edge.carry(agent, own_range))
        return Forecast(values, edge.carry(1 - agent, self.opponent_range), {})

    def size_in_bytes(self) -> int:
        """Returns roughly how much memory this and its descendants hold."""
        arrays = self.opponent_values, self.opponent_range, *(self.leaf_history or ())
        below = sum(child.size_in_bytes() for child in self.children.values())
        below += self.merge.size_in_bytes if self.merge else 0
        return 600 + sum(array.nbytes for array in arrays) + below


class Findings(NamedTuple):
    """All that play keeps of a re-solve."""

    decision: Decision | None  # at the root, if the agent acts there
    forecast: Forecast


def solved(
    lookahead: Lookahead,
    ranges: Array | Sequence[Array],
    constraint: Constraint | None,
    search: Search,
    *,
    all_leaves: bool = False,
) -> Solver:
    """Runs a search's iterations. It keeps the history of the leaves that play needs, or of all."""
    solver = Solver(
        lookahead,
        ranges,
        search.variant,
        omitted_iterations=search.omitted_iterations,
        constraint=constraint,
        threads=search.threads,
        engine=search.engine,
        device=search.device,
    )
    if lookahead.agent is None or not lookahead.leaves:
        solver.run(search.iterations)
    else:
        needed = [node.leaf for node in _watched(lookahead.roots[0]) if _keeps_ranges(node)]
        leaves = range(len(lookahead.leaves)) if all_leaves else needed
        solver.run_and_remember(search.iterations, leaves, 1 - lookahead.agent)
    return solver


def findings(solver: Solver, agent: int) -> Findings:
    root = solver.lookahead.roots[0]
    acts = root.state.current_player() == agent
    decision = Decision(tuple(root.actions), solver.strategy(root)) if acts else None
    return Findings(decision, _forecast(solver, root, 1 - agent))


def _forecast(solver: Solver, node: Node, opponent: int) -> Forecast:
    opponent_range, values = solver.watched(node, opponent)
    children = {
        seen: _forecast(solver, child, opponent) for seen, child in node.watched_children().items()
    }
    history = solver.leaf_history(node.leaf) if _keeps_ranges(node) else None
    return Forecast(values, opponent_range, children, history, node.merge)


def _watched(node: Node) -> Iterator[Node]:
    yield node
    for child in node.watched_children().values():
        yield from _watched(child)


def _keeps_ranges(node: Node) -> bool:
    return node.is_leaf and node.state.is_chance_node()
