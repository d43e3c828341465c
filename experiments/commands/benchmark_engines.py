"""The sections of `ds-spiel benchmark` that hold the tensor engine against the compiled one."""

import dataclasses
import functools
import pathlib
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from ds_spiel.agent import registry
from ds_spiel.agent.config import AgentConfig
from ds_spiel.agent.continual import ContinualResolver, Record
from ds_spiel.errors import DsSpielError
from ds_spiel.experiments.base import resolution
from ds_spiel.experiments.base.seating import hunl_game
from ds_spiel.games.holdem import SolveConfig, Spot, solve
from ds_spiel.games.holdem.spots.solving import Problem
from ds_spiel.kernels.arrays import Array
from ds_spiel.learning.generation import Recipe, make_shard
from ds_spiel.learning.shards import Shard
from ds_spiel.search.builder import KEPT
from ds_spiel.search.horizon import Horizon
from ds_spiel.search.lookahead import Lookahead
from ds_spiel.search.solver import Solver
from ds_spiel.search.variants import VARIANTS

_Row: TypeAlias = dict[str, Any]
_BYTES_A_SECOND = 3e12  # an H100's
_SMALL_GAMES = "kuhn_poker", "leduc_poker", "goofspiel(imp_info=True,num_cards=4)"
_FLOP = 0, 21, 46
_TARGET = 0.5  # % of the pot
_JUDGED = 8  # labels that are solved again, ten times as well
_NETWORK_GAP = 0.01  # of the pot; rounding leads two short re-solves less far apart


def _on(device: str) -> list[dict[str, Any]]:
    return [{"engine": "compiled", "device": "cpu"}, {"engine": "tensor", "device": device}]


def run_to_the_end(solver: Solver, iterations: int) -> None:
    """Runs iterations, and waits until a device has done them."""
    solver.run(iterations)
    solver.engine.at_roots()


def agreement(spots: Sequence[Spot], device: str) -> Iterator[_Row]:
    """Both engines' bounds must hold a value in common, and a second run must give the same."""
    cases: dict[str, Callable[..., tuple[float, float]]] = {
        **{name: functools.partial(_game_bounds, name) for name in _SMALL_GAMES},
        **{str(spot.id): functools.partial(_spot_bounds, spot) for spot in spots},
        "a flop with networks": _flop_bounds,
    }
    for name, bounds in cases.items():
        compiled, tensor, again = (bounds(**where) for where in [*_on(device), _on(device)[1]])
        slack = 1e-5 * max(1, *map(abs, compiled))
        is_loose = tensor[1] - tensor[0] > 3 * (compiled[1] - compiled[0]) + 100 * slack
        if max(compiled[0], tensor[0]) > min(compiled[1], tensor[1]) + slack or is_loose:
            raise DsSpielError(f"on {name}, {device} gave {tensor}, and our kernels {compiled}")
        if tensor != again:
            raise DsSpielError(f"on {name}, {device} gave {tensor}, and then {again}")
        spelt = (f"{lower:.5g} to {upper:.5g}" for lower, upper in (compiled, tensor))
        yield {"case": name, **dict(zip(("compiled", "tensor"), spelt, strict=True))}


def _game_bounds(name: str, **where: Any) -> tuple[float, float]:
    lookahead = Lookahead([registry.public_game(registry.load_game(name)).root()], Horizon())
    solver = Solver(lookahead, np.ones((2, 1, 1)), VARIANTS["dcfr"], **where)
    solver.run(300)
    return solver.value_bounds()


def _spot_bounds(spot: Spot, **where: Any) -> tuple[float, float]:
    return solve(spot, SolveConfig(target_pct=_TARGET, **where)).value_bounds


def _flop_bounds(**where: Any) -> tuple[float, float]:
    """Networks give no bounds, so these are the opponent's mean value and an allowance.

    That is over their expected range: the one in a gadget's last iteration swings with rounding.
    """
    record, config = _flop_record(3000), AgentConfig(**where)
    solved = ContinualResolver(registry.settings_of(hunl_game(), config)).resolve(record)
    expected, masses = record.opponent_range, record.state.opponent_mass(1, solved.own_range)
    value = expected @ np.asarray(solved.opponent_values) / (expected @ masses)
    return float(value - _NETWORK_GAP * 3000), float(value + _NETWORK_GAP * 3000)


@functools.cache
def _flop_record(stake: int) -> Record:
    """Returns what the default agent knows as it opens a flop."""
    strategy = registry.make_strategy(hunl_game().game, AgentConfig(engine="compiled"))
    record = strategy.record(0, (stake, 1, _FLOP))
    return dataclasses.replace(record, forecast=None, decision=None)


def _paper(iterations: int, **where: Any) -> ContinualResolver:
    config = AgentConfig(threads=1, **where).over(resolution.agent_in("hunl_paper", "hunl"))
    settings = registry.settings_of(hunl_game(), config)
    return ContinualResolver(settings.with_iterations([iterations] * 2))


def traffic(spot: Spot, stake: int) -> Iterator[_Row]:
    """Takes the mean of two iterations, since a variant may average only every other one."""
    from ds_spiel.kernels.traffic import traffic_of  # imports torch

    solvers: dict[Any, Callable[[], Solver]] = {
        spot.id: lambda: Problem(
            spot, SolveConfig(engine="tensor", device="meta")
        ).reduced_solver(),
        "hunl_paper's flop": lambda: _paper(1, engine="tensor", device="meta").solve(
            _flop_record(stake)
        ),
    }
    for name, make in solvers.items():
        run = functools.partial(make().run, 2)
        for fusing in (False, True):
            operations, size = (count / 2 for count in traffic_of(run, fusing=fusing))
            yield {
                "solve": name,
                "fused": fusing,
                "operations": round(operations),
                "GB": size / 1e9,
                "ms": 1000 * size / _BYTES_A_SECOND,
            }


def _seconds(work: Callable[[], Any]) -> tuple[float, Any]:
    KEPT.clear()
    start, result = time.perf_counter(), work()
    return time.perf_counter() - start, result


def _row(name: str, compiled: Any, tensor: float, ratio: Any = "") -> _Row:
    return {"figure": name, "compiled": compiled, "tensor": tensor, "times_quicker": ratio}


def spot_speed(spot: Spot, device: str) -> _Row:
    """Here and below, a short first run compiles the kernels."""
    seconds = []
    for where in _on(device):
        config = SolveConfig(target_pct=_TARGET, threads=1, **where)
        solve(spot, dataclasses.replace(config, iterations=2))
        seconds.append(_seconds(lambda: solve(spot, config).strategy)[0])  # noqa: B023
    return _row(f"{spot.id}, seconds", seconds[0], seconds[1], seconds[0] / seconds[1])


def label_speed(count: int, device: str) -> Iterator[_Row]:
    recipe = Recipe(game="hunl", shard_size=count, target_pct=_TARGET, variant="dcfr_damped")
    judged = min(count, _JUDGED)
    truth = _shard(dataclasses.replace(recipe, shard_size=judged, target_pct=_TARGET / 10))
    rates, errors = [], []
    for where in _on(device):
        own = dataclasses.replace(recipe, agent=AgentConfig(**where))
        _shard(dataclasses.replace(own, shard_size=judged, iterations=2))
        seconds, shard = _seconds(functools.partial(_shard, own))
        gaps: Array = np.abs(shard.values[:judged] - truth.values) * truth.ranges
        rates.append(3600 * count / seconds)
        errors.append(float(50 * gaps.sum(axis=2).mean()))  # a stake is half the pot
    yield _row("turn labels an hour", round(rates[0]), round(rates[1]), rates[1] / rates[0])
    yield _row("their error, % of the pot", errors[0], errors[1])


def _shard(recipe: Recipe) -> Shard:
    with tempfile.TemporaryDirectory() as folder:
        (path := pathlib.Path(folder, "shard")).write_bytes(make_shard(recipe, 0))
        return Shard.read(path)


def paper_speed(stake: int, iterations: int, device: str) -> _Row:
    """The compiled engine would take minutes."""
    record, where = _flop_record(stake), _on(device)[1]
    _paper(2, **where).resolve(record)
    seconds, _ = _seconds(functools.partial(_paper(iterations, **where).resolve, record))
    return _row("a flop decision of hunl_paper, seconds", "", seconds)
