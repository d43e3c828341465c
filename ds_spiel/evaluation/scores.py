"""Means and intervals of a match."""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

# Student's interval is too narrow for a handful of results that take few values. From so many deals
# on, matches between equals in Kuhn and Leduc poker have a winner one time in twenty.
FEWEST_DEALS = 30
_NO_WIDTH = 1e-5  # of the mean; single precision alone makes less


class Score(NamedTuple):
    """A mean for each hand. With a single deal, there is no interval."""

    mean: float
    ci95: float | None  # the half-width
    standard_deviation: float  # of one hand
    deals: int

    def doubt(self, even: float) -> str | None:
        """Says why the interval does not show that the true mean differs from `even`."""
        if self.ci95 is None or self.deals < FEWEST_DEALS:
            return f"a verdict takes {FEWEST_DEALS} deals or more"
        if abs(self.mean - even) <= self.ci95:
            return f"the AIVAT interval holds {even:g}"
        if self.ci95 <= _NO_WIDTH * max(abs(self.mean), self.standard_deviation):
            return "every deal had the same score, so the interval has no width to judge by"
        return None


def score(results: Sequence[float], hands_a_deal: int = 2) -> Score:
    """Summarises results in order. Hands of one deal are not independent, so they count as one."""
    from scipy.special import stdtrit  # slow to import

    values = np.asarray(results)
    residuals = np.bincount(np.arange(len(values)) // hands_a_deal, values - values.mean())
    deals, half_width = len(residuals), None
    if deals > 1:
        error = math.sqrt((residuals**2).sum() * deals / (deals - 1)) / len(values)
        half_width = float(stdtrit(deals - 1, 0.975)) * error
    return Score(float(values.mean()), half_width, float(values.std()), deals)


def hands_needed(one: Score, hands: int, half_width: float) -> int | None:
    """Returns how many independent hands give a 95% interval so narrow, judging by so many."""
    if hands < 2:
        return None
    variance = one.standard_deviation**2 * hands / (hands - 1)
    return max(math.ceil(variance * (NormalDist().inv_cdf(0.975) / half_width) ** 2), 2)
