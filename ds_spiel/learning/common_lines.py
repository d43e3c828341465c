"""Builds a first-round cache: the agent's own re-solves of its likeliest lines, run for longer."""

import dataclasses
import heapq
import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from ds_spiel.agent import first_round, registry
from ds_spiel.agent.config import AgentConfig
from ds_spiel.agent.strategy import ResolvingStrategy
from ds_spiel.public.interface import Edge, Path, PublicGame
from ds_spiel.search.horizon import Menu
from ds_spiel.search.resolve import Findings, Forecast
from ds_spiel.search.solver import LeafHistory

_RUNS = 16  # of iterations, into which a leaf's history is merged


def cache_file(
    game: PublicGame,
    agent: AgentConfig,
    *,
    lines: int,
    iterations: int,
    opponent_menu: Menu | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> bytes:
    """Returns a cache of at most so many re-solves, for an agent with these settings.

    The opponent takes each action of their menu equally often. It is the agent's own by default.
    """
    agent = dataclasses.replace(agent, first_round_cache="none")
    config = registry.complete_config(game, agent)
    settings = registry.settings_of(game, agent).with_iterations([iterations])
    # A long search's history is large, and each line needs all those before it.
    settings = dataclasses.replace(settings, cache_megabytes=math.inf)
    strategy, found = ResolvingStrategy(game, settings), {}
    for seat, path in itertools.islice(_likeliest(strategy, opponent_menu), lines):
        record = strategy.resolved(seat, path)
        assert record.forecast is not None
        found[seat, path] = Findings(record.decision, _shortened(record.forecast))
        progress(1 / lines)
    return first_round.file_of(game.game, config.first_round_settings(), found)


def _likeliest(strategy: ResolvingStrategy, menu: Menu | None) -> Iterator[tuple[int, Path]]:
    """Yields where each seat re-solves in the first round, parents before their children."""
    order = itertools.count()
    pending: list[tuple[float, int, int, Path]] = [(-1.0, next(order), seat, ()) for seat in (0, 1)]
    while pending:
        priority, _, seat, path = heapq.heappop(pending)
        record, moves = strategy.record(seat, path), _moves(strategy, menu, seat, path)
        if any(strategy.resolver.must_resolve(record, edge) for edge, _ in moves):
            yield seat, path
        for edge, share in moves:
            if share and not edge.child.round and not edge.child.is_terminal():
                line = (*path, edge.observation)
                heapq.heappush(pending, (priority * share, next(order), seat, line))


def _moves(
    strategy: ResolvingStrategy, menu: Menu | None, seat: int, path: Path
) -> list[tuple[Edge, float]]:
    """Returns the edges that a seat expects at a state, with their probabilities."""
    record = strategy.record(seat, path)
    state, own_range = record.state, record.own_range / record.own_range.sum()
    if state.current_player() == seat:
        actions, probabilities = strategy.decision(seat, path)
        return [
            (edge, edge.carry_action(seat, actions, probabilities, own_range).sum())
            for edge in state.edges(actions)
        ]
    chooser = menu or strategy.settings.search_in(0).horizon
    edges = state.edges(None if state.is_chance_node() else chooser.actions(state, 0))
    return [(edge, 1 / len(edges)) for edge in edges]


def _shortened(forecast: Forecast) -> Forecast:
    children = {seen: _shortened(child) for seen, child in forecast.children.items()}
    history = forecast.leaf_history and _merged(forecast.leaf_history)
    return dataclasses.replace(forecast, children=children, leaf_history=history)


def _merged(history: LeafHistory) -> LeafHistory:
    """Averages runs of like weight. Unlike a sample of iterations, that keeps the mean ranges."""
    weights, ranges = history
    runs = ((np.cumsum(weights) - weights / 2) * _RUNS).astype(int)
    shares = (np.unique(runs)[:, None] == runs) * weights  # [runs, iterations]
    totals = shares.sum(axis=1)
    return LeafHistory(totals, shares / totals[:, None] @ ranges)
