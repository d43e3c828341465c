"""The agent's one fixed strategy. The bot, the policy and every evaluation read it from here."""

import collections
import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from ds_spiel.agent.continual import ContinualResolver, Record
from ds_spiel.agent.settings import Settings
from ds_spiel.kernels.arrays import Array
from ds_spiel.public.interface import Edge, Observation, Path, PublicGame, PublicState
from ds_spiel.public.strategy import Decision, Strategy
from ds_spiel.search.solver import Solver
from ds_spiel.values.chance_average import values_after

_Key: TypeAlias = tuple[int, Path, bool]  # the agent, where it is, and whether it re-solved there
_Effort: TypeAlias = tuple[tuple[int, int], ...]  # by round: iterations, and those omitted
_ALWAYS_KEPT = 16
_FAINT = 1e-7  # of a range; below it, a counterfactual value is mostly rounding


class ResolvingStrategy(Strategy):
    """Continual re-solving as a function of the public path, computed when asked and cached."""

    def __init__(self, game: PublicGame, settings: Settings) -> None:
        super().__init__(game)
        self.settings = settings
        self.resolver = ContinualResolver(settings)
        self._cache = _Cache(settings.cache_megabytes * 2**20)
        self._effort = tuple((one.iterations, one.omitted_iterations) for one in settings.searches)

    def with_iterations(self, counts: Sequence[int]) -> "ResolvingStrategy":
        """Returns the strategy of so many iterations in each round. It shares this one's cache."""
        other = ResolvingStrategy(self.game, self.settings.with_iterations(counts))
        other._cache = self._cache
        return other

    def decision(self, player: int, path: Path) -> Decision:
        decision = self.resolved(player, path).decision
        assert decision is not None
        return decision

    def resolved(self, player: int, path: Path) -> Record:
        """Returns what the player knows at a public state, having re-solved it."""
        path = self._plainest(player, path)
        return self._resolved(self.record(player, path), path)

    def expected_payoffs(
        self, player: int, path: Path
    ) -> tuple[Array, dict[Observation, Array]] | None:
        """Returns what the player expects each of the opponent's private states to win.

        That is at a public state, and at those of its children that the last re-solve saw.
        """
        record = self.record(player, path := self._plainest(player, path))
        state, opponent = record.state, 1 - player
        affordable = not state.is_chance_node() or self.game.is_small()
        # With no bounds yet, play would re-solve at the opponent's decision too.
        is_first = state.current_player() == opponent and record.opponent_values is None
        is_first |= self.resolver.opens_round(record)
        if state.current_player() == player or is_first or (not path and affordable):
            record = self._resolved(record, path)
        # Past a lookahead's leaves or outside its menu there is no forecast, but there are bounds.
        values = record.forecast.opponent_values if record.forecast else record.opponent_values
        if values is None:
            return None
        per_history = functools.partial(self._per_history, record)
        here = per_history(state, record.own_range, values, np.zeros_like(values))
        if record.forecast is None:
            return here, {}
        children = {}
        foreseen = (
            state.edges() if record.forecast.merge else map(state.edge, record.forecast.children)
        )
        for edge in foreseen:
            forecast = record.forecast.after(edge, player, record.own_range)
            assert forecast is not None
            own_range = edge.carry(player, record.own_range)
            if record.decision is not None:
                actions, probabilities = record.decision
                own_range = edge.carry_action(player, actions, probabilities, record.own_range)
            otherwise = edge.carry(opponent, here)
            children[edge.observation] = per_history(
                edge.child, own_range, forecast.opponent_values, otherwise
            )
        return here, children

    def payoffs_after_deal(self, player: int, path: Path, edge: Edge) -> Array | None:
        """As `expected_payoffs`, after an outcome of a chance node at which the lookahead stopped.

        It asks the value function once, about the mean ranges. Play asks about every iteration's.
        """
        record = self.record(player, self._plainest(player, path))
        if (history := self.resolver.leaf_history(record, edge)) is None:
            return None
        ranges = np.einsum("i,sip->sp", history.weights, history.ranges)
        after = values_after(self.settings.value_function, edge, [record.state], ranges[:, None])
        values = after[1 - player, 0, : edge.child.sizes[1 - player]].astype(float)
        own_range = edge.carry(player, ranges[player, : record.state.sizes[player]])
        return self._per_history(record, edge.child, own_range, values, np.zeros_like(values))

    def _per_history(
        self, record: Record, state: PublicState, own_range: Array, values: Array, otherwise: Array
    ) -> Array:
        """Turns the opponent's counterfactual values at or below a record into expected payoffs."""
        masses = state.opponent_mass(1 - record.agent, own_range)
        trusted = masses > _FAINT * record.own_range.sum()
        limit = self.game.game.max_utility() - self.game.game.min_utility()
        return np.divide(values, masses, out=otherwise.copy(), where=trusted).clip(-limit, limit)

    def record(self, player: int, path: Path) -> Record:
        """Returns what the player knows on arriving at a public state."""
        known = len(path)
        while (record := self._recall((player, path[:known], False))) is None and known:
            known -= 1
        record = record or self._start(player)
        for depth in range(known, len(path)):
            edge = record.state.edge(path[depth])
            if self.resolver.must_resolve(record, edge):
                record = self._resolved(record, path[:depth])
            record = self.resolver.advance(record, edge)
            self._cache.put((player, path[: depth + 1], False), self._effort, record)
        return record

    def search_at(self, player: int, path: Path) -> Solver:
        """Re-solves a decision anew, and returns the solver, with the history of every leaf."""
        record = self.record(player, path)
        solver = self.resolver.solve(record, all_leaves=True)
        is_stored = (player, path) in self.settings.first_round
        if not is_stored and self._recall((player, path, True)) is None:
            self._cache.put(
                (player, path, True), self._effort, self.resolver.conclude(record, solver)
            )
        return solver

    def _plainest(self, player: int, path: Path) -> Path:
        """The opponent's last action may stand for others. Our own are as we took them."""
        plain = self.game.plainest(path)
        if plain == path or self.state_at(path).current_player() != player:
            return path
        return plain

    def _start(self, player: int) -> Record:
        return self.resolver.start(self.game.root(), player)

    def _resolved(self, record: Record, path: Path) -> Record:
        key = record.agent, path, True
        if (resolved := self._recall(key)) is None:
            stored = self.settings.first_round.get((record.agent, path))
            resolved = record.with_findings(stored) if stored else self.resolver.resolve(record)
            self._cache.put(key, self._effort, resolved)
        return resolved

    def _recall(self, key: _Key) -> Record | None:
        return self._cache.get(key, self._effort)


class SubgameStrategy(ResolvingStrategy):
    """The agent from some state on, given what each seat knows there. Paths start at that state."""

    def __init__(self, game: PublicGame, settings: Settings, records: Sequence[Record]) -> None:
        super().__init__(game, replace(settings, first_round={}))
        self._records = records

    def _plainest(self, player: int, path: Path) -> Path:
        return path

    def _start(self, player: int) -> Record:
        return self._records[player]


class _Cache:
    """Drops the least recently used records, sparing the first round, which every game repeats.

    A record is kept with the effort that made it. In the first round, only that round's counts.
    """

    def __init__(self, capacity: float) -> None:
        self._spare = capacity  # bytes
        self._tiers: list[collections.OrderedDict[tuple[_Key, _Effort], tuple[Record, int]]] = [
            collections.OrderedDict(),
            collections.OrderedDict(),
        ]

    def get(self, key: _Key, effort: _Effort) -> Record | None:
        for tier, entry in zip(self._tiers, ((key, effort[:1]), (key, effort)), strict=True):
            if entry in tier:
                tier.move_to_end(entry)
                return tier[entry][0]
        return None

    def put(self, key: _Key, effort: _Effort, record: Record) -> None:
        size = 1000 + 4 * (record.own_range.nbytes + record.opponent_range.nbytes)
        size += record.state.size_in_bytes()
        size += record.forecast.size_in_bytes() if record.forecast else 0
        first_round, later = self._tiers
        tier, effort = (later, effort) if record.state.round else (first_round, effort[:1])
        tier[key, effort] = record, size
        self._spare -= size
        # A few later records always stay, or a full cache would redo the game at each move.
        while self._spare < 0 and (first_round or len(later) > _ALWAYS_KEPT):
            tier = later if len(later) > _ALWAYS_KEPT else first_round
            self._spare += tier.popitem(last=False)[1][1]
