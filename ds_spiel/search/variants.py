"""CFR variants, as schedules of discounts and averaging weights."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from ds_spiel.arrays import Array
from ds_spiel.search.steps import BOTH_PLAYERS, LEARN, TRAVERSAL
from ds_spiel.validation import check_at_least, check_types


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
    stride: int = 1  # only one iteration in so many joins the average, which saves memory traffic
    simultaneous: bool = False  # whether both players update at once, or in turn

    def __post_init__(self) -> None:
        check_types(self)
        check_at_least(self, gamma=0, stride=1)


VARIANTS = {
    "hybrid": Variant(simultaneous=True),  # the paper's
    "cfr_plus": Variant(gamma=1),
    "dcfr": Variant(alpha=1.5, beta=0, gamma=2),
    # Where an all-in is many pots, the first iterations' regrets are huge. This forgets them
    # sooner, and is slower to retry an action that has failed.
    "dcfr_deep": Variant(alpha=1.15, beta=0.5, gamma=5, stride=2),
}
VariantChoice: TypeAlias = Literal["hybrid", "cfr_plus", "dcfr", "dcfr_deep"] | Variant


def variant_of(choice: VariantChoice) -> Variant:
    """Returns a named variant, or the given one."""
    return VARIANTS[choice] if isinstance(choice, str) else choice


def schedule(variant: Variant, done: int, count: int, omitted_iterations: int = 0) -> Array:
    """Returns the `count` iterations after the first `done`, as TRAVERSAL [count, 1 or 2]."""
    players = [BOTH_PLAYERS] if variant.simultaneous else [0b01, 0b10]
    traversals = np.zeros((len(players), count), TRAVERSAL)
    traversals["mode"] = LEARN
    traversals["players"] = np.array(players)[:, None]
    # Regrets are discounted when they are next touched, one iteration late.
    previous = np.arange(done, done + count, dtype=np.float64)
    traversals["positive_discount"] = _discounts(previous, variant.alpha, 1.0)
    traversals["negative_discount"] = _discounts(previous, variant.beta, 0.0)
    averaged = np.arange(omitted_iterations, done + count, variant.stride)
    log_weights = variant.gamma * np.log(averaged - omitted_iterations + 1)
    shares, new = np.exp(log_weights - np.logaddexp.accumulate(log_weights)), averaged >= done
    traversals["averaging"][:, averaged[new] - done] = shares[new]
    return traversals.T


def _discounts(iterations: Array, exponent: float | None, limit: float) -> Array | float:
    return limit if exponent is None else 1 / (1 + np.maximum(iterations, 1) ** -exponent)
