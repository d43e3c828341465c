"""Values a chance node by valuing every outcome."""

import collections
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from ds_spiel.kernels.arrays import Array, padded
from ds_spiel.public.interface import Edge, PublicState
from ds_spiel.search.value_function import Evaluator, TensorEvaluator, ValueFunction, checked
from ds_spiel.values.situations import Situations

_AT_ONCE = 64  # states; a larger batch would fall out of the cache


class ChanceAverage(ValueFunction):
    """What an auxiliary network estimates. It takes one outcome at a time, so any number fit."""

    def __init__(
        self, after_chance: ValueFunction, situations: Situations, outcomes: int | None = None
    ) -> None:
        """With a number of `outcomes`, at most so many, evenly spaced, stand for all."""
        self._after_chance, self._situations, self._outcomes = after_chance, situations, outcomes
        # A game may keep what it has worked out about an outcome for as long as its edge lives.
        self._edges: dict[Hashable, Sequence[Edge]] = {}

    def covers(self, state: PublicState) -> bool:
        return state.is_chance_node()

    def device_work(self, states: Sequence[PublicState]) -> int:
        """Counts the outcomes of one state for all, since listing them takes long."""
        edges = self._edges_of(states[0])
        return len(edges) * len(states) * self._after_chance.device_work([edges[0].child])

    def bind_on(self, states: Sequence[PublicState], device: Any) -> TensorEvaluator | None:
        from ds_spiel.values.device_average import bind_average  # torch takes seconds to import

        groups = [(rows, self._edges_of(states[rows[0]])) for rows in self._groups(states)]
        return bind_average(self._after_chance, states, groups, device)

    def bind(self, states: Sequence[PublicState]) -> Evaluator:
        groups = self._groups(states)

        def evaluate(ranges: Array) -> Array:
            values = np.zeros_like(ranges)
            for members in groups:
                parts = [members[at : at + _AT_ONCE] for at in range(0, len(members), _AT_ONCE)]
                batches = [([states[row] for row in rows], ranges[:, rows]) for rows in parts]
                # An outcome's tables may be too large to keep, so all states use them in turn.
                for edge in self._edges_of(states[members[0]]):
                    for rows, batch in zip(parts, batches, strict=True):
                        values[:, rows] += self._share(edge, *batch)
            return values

        return evaluate

    def _groups(self, states: Sequence[PublicState]) -> list[list[int]]:
        groups = collections.defaultdict(list)
        for row, state in enumerate(states):
            groups[self._situations.group_of(state)].append(row)
        return list(groups.values())

    def _edges_of(self, state: PublicState) -> Sequence[Edge]:
        if (group := self._situations.group_of(state)) not in self._edges:
            self._edges = {group: self._some(state.edges())}
        return self._edges[group]

    def _some(self, edges: Sequence[Edge]) -> Sequence[Edge]:
        some = edges[:: -(-len(edges) // (self._outcomes or len(edges)))]
        scale = sum(edge.weight for edge in edges) / sum(edge.weight for edge in some)
        return [edge._replace(weight=edge.weight * scale) for edge in some]

    def _share(self, edge: Edge, states: list[PublicState], ranges: Array) -> Array:
        """Returns what one outcome adds to the values."""
        after = values_after(self._after_chance, edge, states, ranges)
        share = np.zeros(ranges.shape, ranges.dtype)
        for player, size in enumerate(edge.child.sizes):
            sources = edge.carry(player, np.arange(states[0].sizes[player]))
            entries = np.arange(len(states))[:, None] * ranges.shape[2] + sources
            shares = after[player, :, :size] * np.float32(edge.weight)
            np.add.at(share[player].ravel(), entries.ravel(), shares.astype(share.dtype).ravel())
        return share


def values_after(
    function: ValueFunction, edge: Edge, states: Sequence[PublicState], ranges: Array
) -> Array:
    """Returns the values [2, batch, width] after an outcome, for states that all have its edge."""
    children = {state: state.child(edge.observation) for state in dict.fromkeys(states)}
    carried = np.zeros((2, len(states), padded(max(edge.child.sizes))), np.float32)
    for player, size in enumerate(edge.child.sizes):
        carried[player, :, :size] = edge.carry(player, ranges[player])[:, :size]
    return checked(function, [children[state] for state in states])(carried)
