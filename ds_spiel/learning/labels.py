"""Labels situations by solving them, many at a time where that is quicker."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy  # loads each submodule on first use, which keeps start-up short

from ds_spiel.errors import GameTooLargeError
from ds_spiel.kernels.arrays import Array
from ds_spiel.public.interface import PublicState
from ds_spiel.search import engine_choice
from ds_spiel.search.engine import EngineChoice
from ds_spiel.search.horizon import Horizon
from ds_spiel.search.lookahead import Lookahead
from ds_spiel.search.regret_rules import RegretRule
from ds_spiel.search.solver import Solver
from ds_spiel.search.variants import is_compiled
from ds_spiel.system.devices import device_bytes
from ds_spiel.values.situations import Key, Situations

_NARROW = 32  # private states; the compiled engine solves situations with no more in batches
_NARROW_BATCH = 100
# A batch that is worth a GPU so many times over keeps it busy. More would only wait for stragglers.
_FULL = 5
_FIRST_CHECK = 30  # iterations


@dataclass(frozen=True, kw_only=True)
class Labeller:
    """Each situation stops by the `Recipe`'s rules, whatever else is in its batch."""

    restore: Callable[[Key], PublicState]  # a batch at a time, since states hold large tables
    horizon: Horizon
    variant: RegretRule
    iterations: int
    target_pct: float | None
    tolerance: float | None
    engine: EngineChoice
    device: str

    def labels(self, keys: Sequence[Key], stakes: Array, ranges: Array) -> Array:
        """Returns best-response values in stakes, since those are right even at zero reach.

        They and the ranges are [situations, 2, width].
        """
        values = np.zeros_like(ranges)
        # Trees of like stakes have like shapes, and the lowest stakes have the largest.
        waiting = np.argsort(stakes, kind="stable")
        while len(waiting) and (count := self._tensor_batch(keys[waiting[0]], len(waiting))):
            while count > 1:
                with contextlib.suppress(GameTooLargeError):
                    self._solve(waiting[:count], keys, stakes, ranges, values, "tensor")
                    break
                count //= 2
            else:
                self._solve(waiting[:1], keys, stakes, ranges, values, self.engine)
            waiting = waiting[count:]
        at_once = _NARROW_BATCH if ranges.shape[2] <= _NARROW and self.target_pct is None else 1
        for start in range(0, len(waiting), at_once):
            rows = np.sort(waiting)[start : start + at_once]
            engine = "compiled" if is_compiled(self.variant) else self.engine
            self._solve(rows, keys, stakes, ranges, values, engine)
        return values

    def narrow_labels(
        self, situations: Situations, keys: Sequence[Key], stakes: Array, ranges: Array
    ) -> Array:
        """As `labels`, with no abstraction: a bucket would join the few hands that matter.

        Only the private states in the ranges are solved for. All then respond to that solution.
        """
        exact = replace(self, horizon=replace(self.horizon, abstraction=None))
        if self.horizon.depth_limit != "game" or self.tolerance is not None:
            return exact.labels(keys, stakes, ranges)
        values = np.zeros_like(ranges)
        for row, (key, stake, both) in enumerate(zip(keys, stakes, ranges, strict=True)):
            state = self.restore(key)
            if (reduction := situations.reduced(state, both)) is None:
                return exact.labels(keys, stakes, ranges)
            size = max(state.sizes)
            small = exact._host_solver(reduction.state, both[:, reduction.kept])
            whole = exact._host_solver(state, both[:, :size])
            small.run_to((self.target_pct or 0) / 100 * 2 * stake, self.iterations)
            reduction.copy_strategy(small, whole)
            values[row, :, :size] = whole.evaluate(best_response=True)[:, 0, :size] / stake
        return values

    def _host_solver(self, root: PublicState, ranges: Array) -> Solver:
        lookahead = Lookahead([root], self.horizon)
        return Solver(lookahead, ranges, self.variant, engine="auto", device="cpu")

    def _tensor_batch(self, first: Key, waiting: int) -> int:
        """Returns how many situations like the first to give the tensor engine, if any."""
        if not engine_choice.tensor_device(self.engine, self.device, engine_choice.WORTH_A_GPU):
            return 0
        work = engine_choice.work_of(lookahead := Lookahead([self.restore(first)], self.horizon))
        if not (device := engine_choice.tensor_device(self.engine, self.device, work * waiting)):
            return 0
        room = device_bytes(device) // engine_choice.TENSOR_BYTES_A_REGRET
        most = min(room, _FULL * engine_choice.WORTH_A_GPU)
        return int(np.clip(most // max(work, lookahead.regret_count, 1), 1, waiting))

    def _solve(
        self,
        rows: Array,
        keys: Sequence[Key],
        all_stakes: Array,
        ranges: Array,
        values: Array,
        engine: EngineChoice,
    ) -> None:
        """Sets some rows of the values."""
        lookahead = Lookahead([self.restore(keys[row]) for row in rows], self.horizon)
        stakes = all_stakes[rows]
        width = min(ranges.shape[2], lookahead.root_shape[2])
        at_roots = ranges[rows, :, :width].swapaxes(0, 1)
        solver = Solver(lookahead, at_roots, self.variant, engine=engine, device=self.device)
        has_target = self.target_pct is not None and not lookahead.leaves
        targets = (self.target_pct or 0) / 100 * 2 * stakes
        is_exact = np.full(len(rows), not has_target or len(rows) == 1)  # enough, by the target
        if has_target and len(rows) == 1:
            solver.run_to(targets[0], self.iterations)
        elif has_target or self.tolerance is not None:
            solver.run(min(self.iterations, _FIRST_CHECK))
        else:
            solver.run(self.iterations)

        is_done, earlier = np.zeros(len(rows), bool), None
        while True:
            latest = np.zeros((len(rows), *ranges.shape[1:]))
            latest[..., :width] = solver.evaluate(best_response=True).swapaxes(0, 1)[..., :width]
            latest /= stakes[:, None, None]
            values[rows[~is_done]] = latest[~is_done]
            # Exploitability weighs by reach and the loss does not, so a target can be met too soon.
            if earlier is not None and self.tolerance is not None:
                moved = scipy.special.huber(1, latest - earlier).mean(axis=(1, 2))
                is_done |= is_exact & (moved <= self.tolerance)
            if not is_exact.all():
                is_exact |= solver.exploitabilities() <= targets
            if self.tolerance is None:
                is_done = is_exact.copy()
            if is_done.all() or solver.iterations >= self.iterations:
                return
            solver.run(min(solver.iterations // 3 + 1, self.iterations - solver.iterations))
            earlier = latest
