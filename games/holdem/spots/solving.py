"""Solves a spot."""

import functools
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from ds_spiel.errors import ConfigError
from ds_spiel.games.holdem.spots.estimates import hunl, hunl_values, state_in, warn_if_too_deep
from ds_spiel.games.holdem.spots.locks import read_locks
from ds_spiel.games.holdem.spots.memory import require_room
from ds_spiel.games.holdem.spots.solution import Solution, read_solution
from ds_spiel.games.holdem.spots.spot import Spot
from ds_spiel.games.holdem.spots.subgame import Size, StreetMenus, Subgame
from ds_spiel.games.holdem.tree.bucketed_river import RiverBuckets
from ds_spiel.games.holdem.tree.game import HoldemState, as_holdem
from ds_spiel.games.holdem.tree.refinement import copy_strategy
from ds_spiel.kernels.arrays import padded
from ds_spiel.kernels.threads import using_threads
from ds_spiel.search import engine_choice
from ds_spiel.search.builder import LEAST_BYTES_A_REGRET
from ds_spiel.search.engine import EngineChoice
from ds_spiel.search.horizon import Abstraction, Horizon
from ds_spiel.search.lookahead import Lookahead
from ds_spiel.search.regret_rules import RegretRule
from ds_spiel.search.solver import Solver
from ds_spiel.search.value_function import ValueFunction
from ds_spiel.search.variants import VARIANTS, Variant, VariantChoice, variant_of
from ds_spiel.system.devices import device_bytes
from ds_spiel.system.machine import SURELY_FREE, available_bytes, count_cores
from ds_spiel.system.validation import Count, NonNegative, check_types

# Hands that neither range holds are left out of the solve if that saves this share of the work.
_WORTH_DROPPING = 0.2
_FEW_HANDS = 20
_TO_THE_END, _TO_LEAVES = 20_000, 400  # iterations
# Averaging every iteration costs a little more, and reaches a target in a sixth fewer.
_DAMPED = replace(cast(Variant, VARIANTS["dcfr_damped"]), stride=1)
_LEAST_COMPACT = 20_000_000  # regrets; fewer would save little, and need kernels of their own
_FINEST_COMPACT_PCT = 0.1
_NODES_BETWEEN_REPORTS = 2_000_000
_POT_AND_ALL_IN = StreetMenus()


@dataclass(frozen=True, kw_only=True)
class SolveConfig:
    """Solving stops at the target or after the iterations, whichever comes first."""

    target_pct: NonNegative = 0.1  # exploitability, in % of the pot
    iterations: Count | None = None  # None is 20,000, or 400 down to the networks
    threads: Count | None = None  # None is all cores; the result is the same
    menus: StreetMenus = _POT_AND_ALL_IN
    big_blind: NonNegative | None = None  # the smallest bet, for spots that are in chips
    river_buckets: Count | None = None  # None keeps the river exact
    # Whether a flop is solved only down to the turn, which HUNL's networks or these then value.
    networks: bool | ValueFunction = False
    variant: VariantChoice | None = None  # None is dcfr_damped, or dcfr for a range of few hands
    engine: EngineChoice = "auto"
    device: str = "auto"  # the tensor engine's

    def __post_init__(self) -> None:
        check_types(self)


def solve(
    spot: Spot, config: SolveConfig | None = None, progress: Callable[[float], Any] | None = None
) -> Solution:
    """Solves a river, turn or flop. `progress` hears of each further share of the work."""
    if not isinstance(spot, Spot) or not isinstance(config, SolveConfig | None):
        raise ConfigError("solve takes a Spot and a SolveConfig")
    return Problem(spot, config or SolveConfig()).solve(progress or (lambda share: None))


class Problem:
    """A spot that is known to be solvable. Making one is quick, and raises if it is not."""

    def __init__(self, spot: Spot, config: SolveConfig) -> None:
        self.spot, self.config = spot, config
        with spot.named():
            self._leaves, menus = _leaves_for(spot, config), config.menus
            menus = StreetMenus(flop=menus.flop) if self._leaves else menus
            self.subgame = Subgame(spot, menus, config.big_blind)
            self.locks = read_locks(self.subgame)
            self._by_hand = np.vstack([spot.weights, *self.locks.values()])
            self._root = self.subgame.root(self._by_hand)
            if not self._leaves:
                self._require_room()

    def _require_room(self) -> None:
        config, subgame = self.config, self.subgame
        sizes = self._sizes(subgame)
        regrets = sum(size.regrets for size in sizes)
        device = engine_choice.tensor_device(
            config.engine, config.device, sizes[0].regrets, regrets, self._rule
        )
        self._engine: EngineChoice = "tensor" if device else "compiled"
        self._compact = not device and self._suits_16_bits(regrets)

        def bytes_for(other: Subgame) -> int:
            own = sizes if other is subgame else self._sizes(other)
            count = sum(size.regrets for size in own)
            each = LEAST_BYTES_A_REGRET * (1 if self._suits_16_bits(count) else 2)
            each = engine_choice.TENSOR_BYTES_A_REGRET if device else each
            return each * count + sum(size.other_bytes for size in own)

        if bytes_for(subgame) > SURELY_FREE:
            threads = config.threads or count_cores()
            free = device_bytes(device) if device else available_bytes(threads - 1)
            require_room(subgame, config.big_blind, bytes_for, free, device, config.river_buckets)

    def _suits_16_bits(self, regrets: int) -> bool:
        """Rounding would alter locks, and stalls a solve of few hands or to a fine target."""
        is_coarse = self.config.target_pct >= _FINEST_COMPACT_PCT
        return (
            regrets >= _LEAST_COMPACT and is_coarse and not self.locks and not self._has_few_hands
        )

    def _sizes(self, subgame: Subgame) -> list[Size]:
        """A reduced game's solver lives until its strategy is copied to the whole game's."""
        root, buckets = self._reduction
        whole = [subgame.size(self._root.board)] if buckets or root is not self._root else []
        return [subgame.size(root.board, buckets), *whole]

    @property
    def target(self) -> float:
        """The exploitability to reach, in the subgame's units."""
        return self.config.target_pct / 100 * self.spot.pot / self.subgame.chips_per_unit

    def solve(self, progress: Callable[[float], Any]) -> Solution:
        """Solves the smallest game that will do, then scores every hand in the whole one."""
        if self._leaves:
            return self._estimate(self._leaves, progress)
        return self.solve_with(self.reduced_solver(), progress)

    def _estimate(self, leaves: ValueFunction, progress: Callable[[float], Any]) -> Solution:
        """Nothing bounds the networks' error, so there is no target to stop at."""
        config, game = self.config, hunl()
        state, ranges = state_in(game, self.subgame, self._by_hand)
        horizon = Horizon(menu=self.subgame.menus, depth_limit="round", value_function=leaves)
        rule, iterations = (
            variant_of(config.variant or "dcfr_leaves"),
            config.iterations or _TO_LEAVES,
        )
        with using_threads(threads := config.threads or count_cores()):
            lookahead = Lookahead([state], horizon)
            solver = Solver(
                lookahead, ranges, rule, threads=threads, engine=config.engine, device=config.device
            )
        self._lock(solver)
        start = time.perf_counter()
        while (left := iterations - solver.iterations) > 0:
            solver.run(part := min(left, _TO_LEAVES))
            progress(part / iterations)
        seconds = time.perf_counter() - start
        return read_solution(self.subgame, solver, self.locks, 0, iterations, seconds)

    def solve_with(self, solver: Solver, progress: Callable[[float], Any]) -> Solution:
        """As `solve`, for a caller who keeps the `reduced_solver`."""
        solver.joint_masses  # noqa: B018  Setting up, like building the tree, is not timed.
        start = time.perf_counter()
        run_to_target(solver, self.target, self.config.iterations or _TO_THE_END, progress)
        seconds, iterations = time.perf_counter() - start, solver.iterations

        if solver.lookahead.horizon.abstraction or solver.lookahead.first.state is not self._root:
            reduced, solver = solver, self._solver(self._root, None)
            copy_strategy(reduced, solver)
            self._lock(solver)
        return read_solution(self.subgame, solver, self.locks, self.target, iterations, seconds)

    def reduced_solver(self) -> Solver:
        """Returns a solver without hands of no weight, and with river buckets if asked for."""
        root, buckets = self._reduction
        solver = self._solver(root, RiverBuckets(buckets) if buckets else None)
        self._lock(solver)
        return solver

    @functools.cached_property
    def _reduction(self) -> tuple[HoldemState, int | None]:
        """Returns the root of the smallest game that will do, and its river buckets."""
        root, held = self._root, np.asarray(self.spot.weights.any(axis=0))
        if padded(int(held[root.board.hands].sum())) <= (1 - _WORTH_DROPPING) * root.sizes[0]:
            root = self.subgame.root(self._by_hand, held)
        return root, None if root.board.is_complete else self.config.river_buckets

    def _solver(self, root: HoldemState, abstraction: Abstraction | None) -> Solver:
        horizon = Horizon(menu=self.config.menus, abstraction=abstraction)
        with using_threads(threads := self.config.threads or count_cores()):
            lookahead = Lookahead([root], horizon)
        ranges = self.spot.weights[:, root.board.hands]
        return Solver(
            lookahead,
            ranges,
            self._rule,
            threads=threads,
            engine=self._engine,
            device=self.config.device,
            compact=self._compact,
        )

    @property
    def _rule(self) -> RegretRule:
        return variant_of(self.config.variant or ("dcfr" if self._has_few_hands else _DAMPED))

    @functools.cached_property
    def _has_few_hands(self) -> bool:
        weights = self.spot.weights
        return bool((weights.sum(axis=1) ** 2 / (weights**2).sum(axis=1)).min() < _FEW_HANDS)

    def _lock(self, solver: Solver) -> None:
        for path, strategy in self.locks.items():
            node = solver.lookahead.node_at(path)
            solver.lock(node, strategy[:, as_holdem(node.state).board.hands])


def _leaves_for(spot: Spot, config: SolveConfig) -> ValueFunction | None:
    """Only a flop with chips behind needs any: the others are solved exactly, and quickly."""
    if not config.networks or len(spot.cards) > 3 or not spot.effective_stack:
        return None
    warn_if_too_deep(spot)
    return hunl_values(None if config.networks is True else config.networks)


def run_to_target(
    solver: Solver, target: float, iterations: int, progress: Callable[[float], Any]
) -> None:
    """Iterates until the exploitability, in the game's units, is at most the target."""
    part, done = max(10, _NODES_BETWEEN_REPORTS // solver.lookahead.node_count), 0.0
    while not solver.run_to(target, min(part, iterations - solver.iterations)):
        if solver.iterations == iterations:
            break
        # Exploitability tends to fall as 1 / t^1.7.
        closeness = min(target / max(solver.last_exploitability(), 1e-9), 1) ** 0.6
        share = max(done, solver.iterations / iterations, closeness)
        progress(share - done)
        done = share
    progress(1 - done)
