"""Builds a sparse, depth-limited public tree as the flat steps that the solver runs."""

import collections
import functools
import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np

from ds_spiel.arrays import LANES, Array, GrowingArray, address_of, padded
from ds_spiel.errors import ConfigError, GameTooLargeError
from ds_spiel.public import payoff
from ds_spiel.public.interface import CHANCE, TERMINAL, Edge, Observation, Path, PublicState
from ds_spiel.public.payoff import PayoffTable
from ds_spiel.search import steps
from ds_spiel.search.horizon import Horizon, Merge
from ds_spiel.search.steps import NONE

MAX_NODES = 5_000_000
MERGED = "merged"  # leads from a node to its coarser form

# What follows the first chance events is cut into this many tasks, however many threads there
# are, so that sums are always taken in the same order.
_TASKS = 16
_SMALLEST_TASK = 64  # private states; with fewer, waking a thread costs more than it saves

_Step: TypeAlias = tuple[int, int, int, int, float, int, int, int, int]  # as steps.STEP
_Rows: TypeAlias = tuple[int, int]  # each player's row
_Terminal: TypeAlias = tuple[_Rows, tuple[float, float]]


@dataclass(slots=True, eq=False)
class Node:
    """A decision, chance node or leaf of a lookahead, and where the solver keeps its numbers."""

    state: PublicState
    actions: Sequence[int] = ()
    children: dict[Observation, "Node"] = field(default_factory=dict)  # terminals left out
    regrets: int = NONE  # offset in the actor's part of `Memory.regrets`
    watched: int = NONE  # offset in `Memory.watched_*`
    leaf: int = NONE  # index in `Lookahead.leaves`

    @property
    def is_watched(self) -> bool:
        return self.watched != NONE

    @property
    def is_leaf(self) -> bool:
        return self.leaf != NONE


class _Branch(NamedTuple):
    """An edge that is yet to be followed."""

    edge: Edge
    parent: Node
    rows: _Rows  # at the parent; the actor's is that of the first action
    root: PublicState
    depth: int  # actions from the root to the edge's child
    watched: bool


@dataclass
class _Block:
    """The nodes between chance events. They run together, while their rows are in cache."""

    down: list[_Step] = field(default_factory=list)
    up: list[_Step] = field(default_factory=list)
    terminals: dict[PayoffTable, list[_Terminal]] = field(
        default_factory=lambda: collections.defaultdict(list)
    )
    later: dict[Observation, list[_Branch]] = field(
        default_factory=lambda: collections.defaultdict(list)
    )


class Lookahead:
    """One or more trees that are solved together.

    Rows start with the roots' [2, roots, root_width] and end with the leaves' [2, leaves,
    leaf_width]. Blocks that never run at the same time share the rows in between.
    """

    def __init__(
        self, states: Sequence[PublicState], horizon: Horizon, agent: int | None = None
    ) -> None:
        """With an `agent`, the opponent is watched at each node up to the agent's next decision."""
        self.horizon = horizon
        self.leaves: list[PublicState] = []
        self.node_count = 0
        # A traversal streams through one player's regrets, so each player's lie together.
        self.regret_sizes = [0, 0]
        self.watched_size = self.scratch_size = 0  # floats
        self.root_width = padded(max(max(state.sizes) for state in states))
        self._agent = agent
        self._steps = GrowingArray(steps.STEP)
        self._terminals = GrowingArray(payoff.TERMINAL)
        self._masks: list[Array] = []
        self._mask_size = 0
        self._totals: dict[tuple[int, int], int] = {}  # where the current task sends its values
        self._referenced: dict[int, object] = {}  # steps hold addresses inside these
        half = len(states) * self.root_width
        self._top = self.row_size = 2 * half

        block = _Block()
        for player in (0, 1):
            block.down.append((steps.CLEAR, player, half, 1, 0, 0, player * half, NONE, NONE))
        self.roots = []
        for index, state in enumerate(states):
            above, row = Node(state), index * self.root_width
            rows = row, half + row
            self._follow(
                _Branch(Edge(None, state), above, rows, state, 0, agent is not None), block
            )
            self.roots.append(above.children.get(None, above))
        self.task_rows = range(0)  # of which each thread needs its own
        self.bounds = self._emit_in_tasks(block)  # the steps at which tasks start and end

        self.steps = self._steps.finish()
        self.terminals = self._terminals.finish()
        self.legal = np.concatenate([np.zeros(0), *self._masks]).astype(np.float32)
        del self._steps, self._terminals, self._masks
        self._place_leaves()
        decisions = np.isin(self.steps["kind"], (steps.SPLIT, steps.CHOOSE))
        self.steps["data"][decisions & (self.steps["player"] == 1)] += self.regret_sizes[0]

    def node_at(self, path: Path) -> Node:
        """Returns the node that some observations lead to from the first root."""
        return functools.reduce(lambda node, seen: node.children[seen], path, self.roots[0])

    def regrets_of(self, node: Node) -> int:
        """Returns a decision's offset in `Memory.regrets`."""
        return node.regrets + node.state.current_player() * self.regret_sizes[0]

    def _follow(self, branch: _Branch, block: _Block) -> None:
        """Adds an edge and the tree below it, leaving what follows chance to later blocks."""
        state = branch.edge.child
        player = state.current_player()
        self.node_count += 1
        if self.node_count > MAX_NODES:
            raise GameTooLargeError(
                f"the lookahead has over {MAX_NODES:,} nodes; give it a menu or a depth limit"
            )
        if player == TERMINAL:
            table, coefficients = state.payoff()
            block.terminals[table].append((self._cross(branch, None, block), coefficients))
            return
        node = branch.parent.children[branch.edge.observation] = Node(state)
        rows = self._cross(branch, node if branch.watched else None, block)
        root, depth = branch.root, branch.depth
        watched = branch.watched and (player != self._agent or state is root)
        if state is not root and self.horizon.stops_at(state, root, depth):
            self._add_leaf(node, rows, block)
        elif merge := self._merge_after(branch):
            merged = Edge(MERGED, merge.state), node, self._add_merge(merge, rows, block)
            self._follow(_Branch(*merged, root, depth, False), block)
        elif player == CHANCE:
            for edge in state.edges():
                block.later[edge.observation].append(
                    _Branch(edge, node, rows, root, depth, watched)
                )
        else:
            node.actions = self.horizon.actions(state, depth)
            first = self._add_decision(node, player, rows[player], block)
            rows = (rows[0], first) if player else (first, rows[1])
            for edge in state.edges(node.actions):
                self._follow(_Branch(edge, node, rows, root, depth + 1, watched), block)

    def _cross(self, branch: _Branch, watched: Node | None, block: _Block) -> _Rows:
        """Returns the child's rows: the parent's own, unless the edge changes or watches them."""
        edge, parent = branch.edge, branch.parent
        rows = list(branch.rows)
        sources: list[Array | None] = list(edge.sources or (None, None))
        if edge.action is not None:
            actor = parent.state.current_player()
            width = padded(parent.state.sizes[actor])
            if isinstance(edge.action, int):
                rows[actor] += parent.actions.index(edge.action) * width
            else:
                if not np.isin(edge.action, parent.actions).all():
                    raise ConfigError("a menu cannot leave out an action that is hidden")
                slots = np.searchsorted(parent.actions, edge.action)
                hidden = edge.carry(actor, np.arange(width))
                sources[actor] = (slots * width + hidden).astype(np.uint32)
        for player in (0, 1):
            watch = watched is not None and player != self._agent
            if edge.sources is None and not parent.state.is_chance_node() and not watch:
                continue
            size, means = edge.child.sizes[player], NONE
            if watch and watched is not None:
                means = watched.watched = self.watched_size
                self.watched_size += padded(size)
            row, indices = self._allocate(padded(size)), sources[player]
            address = NONE if indices is None else self._address(indices)
            source = rows[player]
            target = self._totals.get((player, source), source)
            block.down.append((steps.CARRY, player, size, 1, 1, source, row, address, means))
            block.up.append(
                (steps.COLLECT, player, size, 1, edge.weight, target, row, address, means)
            )
            rows[player] = row
        return rows[0], rows[1]

    def _add_decision(self, node: Node, player: int, parent_row: int, block: _Block) -> int:
        """Returns the row of the first action. The others follow it."""
        size, count = node.state.sizes[player], len(node.actions)
        width, mask = padded(size), NONE
        node.regrets = self.regret_sizes[player]
        self.regret_sizes[player] += count * width
        if (legal := node.state.legal_mask(node.actions)) is not None:
            if not legal.any(axis=0).all():
                raise ConfigError("the menu leaves a private state with no legal action")
            whole = np.ones((count, width))
            whole[:, :size] = legal
            self._masks.append(whole.reshape(count, -1, LANES).transpose(1, 0, 2).ravel())
            mask = self._mask_size
            self._mask_size += whole.size
        row = self._allocate(count * width)
        fields = player, size, count, 1.0, parent_row, row, node.regrets, mask
        block.down.append((steps.SPLIT, *fields))
        block.up.append((steps.CHOOSE, *fields))
        return row

    def _merge_after(self, branch: _Branch) -> Merge | None:
        abstraction, state = self.horizon.abstraction, branch.edge.child
        if abstraction is None or state.round == branch.parent.state.round == branch.root.round:
            return None
        return abstraction.merge(state) if branch.parent.state.is_chance_node() else None

    def _add_merge(self, merge: Merge, rows: _Rows, block: _Block) -> _Rows:
        merged = []
        for player, size in enumerate(merge.state.sizes):
            merged.append(self._allocate(padded(size)))
            members = self._address(merge.members), len(merge.members)
            fields = player, size, 1, 1.0, rows[player], merged[player], *members
            block.down.append((steps.MERGE, *fields))
            block.up.append((steps.SPREAD, *fields))
        return merged[0], merged[1]

    def _add_leaf(self, node: Node, rows: _Rows, block: _Block) -> None:
        node.leaf = len(self.leaves)
        self.leaves.append(node.state)
        for player in (0, 1):
            # A negative row stands for the leaf's, until all leaves are known.
            fields = player, node.state.sizes[player], 1, 1.0, rows[player], ~node.leaf, NONE, NONE
            block.down.append((steps.EXPORT, *fields))
            block.up.append((steps.COLLECT, *fields))

    def _emit_in_tasks(self, block: _Block) -> list[int]:
        """Writes the first block, with all below it in tasks that write to rows of their own."""
        groups = list(block.later.values())
        if len(groups) < 2 or self.root_width < _SMALLEST_TASK:
            self._emit(block)
            return [len(self._steps)]
        tasks = [groups[index::_TASKS] for index in range(min(_TASKS, len(groups)))]
        totals = [self._add_totals(task, block) for task in tasks]
        self._steps.extend(block.down)
        bounds = [len(self._steps)]
        self._emit_terminals(block)
        for task, rows in zip(tasks, totals, strict=True):
            bounds.append(len(self._steps))
            for (player, row), (total, size) in rows.items():
                self._steps.extend([(steps.CLEAR, player, size, 1, 0, row, total, NONE, NONE)])
            self._totals = {key: total for key, (total, _) in rows.items()}
            self._emit_later(task)
        bounds.append(len(self._steps))
        self._steps.extend(reversed(block.up))
        self.task_rows = range(self._top, self.row_size)
        return bounds

    def _add_totals(
        self, task: list[list[_Branch]], block: _Block
    ) -> dict[tuple[int, int], tuple[int, int]]:
        """Gives a task a row, and its size, for each (player, row) that its values belong in."""
        totals = {}
        for branch in itertools.chain.from_iterable(task):
            for player, row in enumerate(branch.rows):
                if (player, row) not in totals:
                    size = branch.parent.state.sizes[player]
                    total = self._allocate(padded(size))
                    totals[player, row] = total, size
                    block.up.append((steps.COLLECT, player, size, 1, 1, row, total, NONE, NONE))
        return totals

    def _emit(self, block: _Block) -> None:
        """Writes a block's steps around those of the blocks below it."""
        self._steps.extend(block.down)
        self._emit_terminals(block)
        self._emit_later(block.later.values())
        self._steps.extend(reversed(block.up))

    def _emit_later(self, groups: Iterable[list[_Branch]]) -> None:
        top = self._top
        for branches in groups:
            block = _Block()
            for branch in branches:
                self._follow(branch, block)
            self._emit(block)
            self._top = top

    def _emit_terminals(self, block: _Block) -> None:
        for table, terminals in block.terminals.items():
            self._referenced[id(table)] = table
            self.scratch_size = max(self.scratch_size, table.scratch_size)
            fields = 0, len(terminals), 0, table.kernel.compiled.address, address_of(table.header)
            # A kernel can skip the second form for a run of terminals that do not use it.
            terminals.sort(key=lambda terminal: not terminal[1][1])
            for player in (0, 1):
                self._steps.extend([(steps.PAY, player, *fields, len(self._terminals), NONE)])
                self._terminals.extend(
                    [(rows[1 - player], rows[player], by) for rows, by in terminals]
                )

    def _place_leaves(self) -> None:
        self.leaf_width = padded(max((max(leaf.sizes) for leaf in self.leaves), default=0))
        self.leaf_start = self.row_size
        self.row_size += 2 * len(self.leaves) * self.leaf_width
        rows, players = self.steps["child"], self.steps["player"].astype(np.int64)
        pending = rows < 0
        slots = players[pending] * len(self.leaves) + ~rows[pending]
        rows[pending] = self.leaf_start + slots * self.leaf_width

    def _allocate(self, size: int) -> int:
        self._top += size
        self.row_size = max(self.row_size, self._top)
        return self._top - size

    def _address(self, array: Array) -> int:
        self._referenced[id(array)] = array
        return address_of(array)
