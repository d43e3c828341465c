"""The agent's one fixed strategy. The bot, the policy and every evaluation read it from here."""

import collections
from dataclasses import replace
from typing import TypeAlias

import pyspiel

from ds_spiel.config import AgentConfig
from ds_spiel.public import openspiel
from ds_spiel.public.interface import Path, PublicGame
from ds_spiel.search.continual import ContinualResolver, Record
from ds_spiel.search.resolve import Decision

_Key: TypeAlias = tuple[int, Path, bool]  # the agent, where it is, and whether it re-solved there
_ALWAYS_KEPT = 16


class Strategy:
    """Continual re-solving as a function of the public path, computed when asked and cached."""

    def __init__(self, game: PublicGame, config: AgentConfig) -> None:
        """No field of the config may be None."""
        assert config.cache_megabytes is not None
        assert config.value_function is not None
        self.game = game
        self.config = config
        value_function = config.value_function.for_game(game)
        self._resolver = ContinualResolver(replace(config, value_function=value_function))
        self._cache = _Cache(config.cache_megabytes * 2**20)

    def decision(self, player: int, path: Path) -> Decision:
        """Returns the strategy of every private state at one of the player's public decisions."""
        decision = self._resolved(self.record(player, path), path).decision
        assert decision is not None
        return decision

    def action_probabilities(self, state: pyspiel.State, player: int) -> dict[int, float]:
        """Returns the player's strategy at an OpenSpiel state, over the actions it considered."""
        path, private = self.game.locate(openspiel.decision_of(self.game.game, state, player))
        record = self._resolved(self.record(player, path), path)
        assert record.decision is not None
        actions, probabilities = record.decision
        legal = record.state.legal_mask(actions)
        return {
            action: float(probabilities[row, private])
            for row, action in enumerate(actions)
            if legal is None or legal[row, private]
        }

    def record(self, player: int, path: Path) -> Record:
        """Returns what the player knows on arriving at a public state."""
        known = len(path)
        while (record := self._cache.get((player, path[:known], False))) is None and known:
            known -= 1
        record = record or self._resolver.start(self.game.root(), player)
        for depth in range(known, len(path)):
            edge = record.state.edge(path[depth])
            if self._resolver.must_resolve(record, edge):
                record = self._resolved(record, path[:depth])
            record = self._resolver.advance(record, edge)
            self._cache.put((player, path[: depth + 1], False), record)
        return record

    def _resolved(self, record: Record, path: Path) -> Record:
        key = record.agent, path, True
        if (resolved := self._cache.get(key)) is None:
            resolved = self._resolver.resolve(record)
            self._cache.put(key, resolved)
        return resolved


class _Cache:
    """Drops the least recently used records, sparing the first round, which every game repeats."""

    def __init__(self, capacity: float) -> None:
        self._spare = capacity  # bytes
        self._tiers: list[collections.OrderedDict[_Key, tuple[Record, int]]] = [
            collections.OrderedDict(),
            collections.OrderedDict(),
        ]

    def get(self, key: _Key) -> Record | None:
        for tier in self._tiers:
            if key in tier:
                tier.move_to_end(key)
                return tier[key][0]
        return None

    def put(self, key: _Key, record: Record) -> None:
        size = 1000 + 4 * (record.own_range.nbytes + record.opponent_range.nbytes)
        size += record.forecast.size_in_bytes() if record.forecast else 0
        first_round, later = self._tiers
        (later if record.state.round else first_round)[key] = record, size
        self._spare -= size
        # A few later records always stay, or a full cache would redo the game at each move.
        while self._spare < 0 and (first_round or len(later) > _ALWAYS_KEPT):
            tier = later if len(later) > _ALWAYS_KEPT else first_round
            self._spare += tier.popitem(last=False)[1][1]
