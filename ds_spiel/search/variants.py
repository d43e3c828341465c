"""CFR variants, as schedules of discounts and averaging weights."""

import math
from dataclasses import dataclass

import numpy as np

from ds_spiel.arrays import Array
from ds_spiel.errors import ConfigError
from ds_spiel.search.steps import BOTH_PLAYERS, LEARN, TRAVERSAL
from ds_spiel.validation import check_types


@dataclass(frozen=True, kw_only=True)
class Variant:
    """A member of the discounted CFR family (Brown and Sandholm 2019).

    After iteration t, positive regrets are scaled by t^alpha / (t^alpha + 1) and negative ones
    likewise with beta. None stands for the limits that give regret matching+: positive regrets
    are kept whole, negative ones dropped. Iteration t has weight t^gamma in the average.
    """

    alpha: float | None = None
    beta: float | None = None
    gamma: float = 0.0
    simultaneous: bool = False  # whether both players update at once, or in turn

    def __post_init__(self) -> None:
        check_types(self)
        if self.gamma < 0:
            raise ConfigError(f"Variant.gamma must not be negative, but is {self.gamma}")


VARIANTS = {
    "hybrid": Variant(simultaneous=True),  # the paper's
    "cfr_plus": Variant(gamma=1),
    "dcfr": Variant(alpha=1.5, beta=0, gamma=2),
}


class Schedule:
    """Hands out the traversals of one solve, a few iterations at a time."""

    def __init__(self, variant: Variant, omitted_iterations: int = 0) -> None:
        self.iterations = 0
        self._variant = variant
        self._omitted = omitted_iterations
        self._log_total_weight = -math.inf

    def take(self, count: int) -> Array:
        """Returns the next `count` iterations as `TRAVERSAL` records."""
        variant = self._variant
        iterations = np.arange(self.iterations + 1, self.iterations + count + 1, dtype=np.float64)
        self.iterations += count
        players = [BOTH_PLAYERS] if variant.simultaneous else [0b01, 0b10]
        traversals = np.zeros((len(players), count), TRAVERSAL)
        traversals["mode"] = LEARN
        traversals["players"] = np.array(players)[:, None]
        # Regrets are discounted when they are next touched, one iteration late.
        traversals["positive_discount"] = _discounts(iterations - 1, variant.alpha, 1.0)
        traversals["negative_discount"] = _discounts(iterations - 1, variant.beta, 0.0)
        averaged = iterations > self._omitted
        if averaged.any():
            log_weights = variant.gamma * np.log(iterations[averaged] - self._omitted)
            log_totals = np.logaddexp(np.logaddexp.accumulate(log_weights), self._log_total_weight)
            traversals["averaging"][:, averaged] = np.exp(log_weights - log_totals)
            self._log_total_weight = log_totals[-1]
        return traversals.T.ravel()


def _discounts(iterations: Array, exponent: float | None, limit: float) -> Array | float:
    return limit if exponent is None else 1 / (1 + np.maximum(iterations, 1) ** -exponent)
