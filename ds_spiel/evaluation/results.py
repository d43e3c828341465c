"""What a match comes to: means, their intervals, and a verdict."""

import collections
import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

import numpy as np

from ds_spiel.agent.registry import ScoreUnit
from ds_spiel.evaluation.match import Hand
from ds_spiel.kernels.arrays import Array
from ds_spiel.public.interface import PublicGame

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
    return max(math.ceil(variance * (statistics.NormalDist().inv_cdf(0.975) / half_width) ** 2), 2)


@dataclass(frozen=True, kw_only=True)
class MatchResult:
    """The agent's scores for each hand, in the `unit`. One deal gives no interval."""

    agent: str
    opponent: str
    hands: int
    unit: str
    mean: float
    ci95: float | None  # the half-width
    aivat_mean: float
    aivat_ci95: float | None
    standard_deviation: float
    aivat_standard_deviation: float
    verdict: Literal["wins", "loses", "inconclusive"]  # by the AIVAT interval
    # By role: what valued the leaves of its lookaheads, or None if the player does not search.
    leaves: dict[str, str | None]
    # By role, then by round or "whole_hand": the count, median and mean.
    thinking_seconds: dict[str, dict[str, dict[str, float]]]

    @classmethod
    def of(
        cls,
        game: PublicGame,
        hands: Sequence[Hand],
        names: tuple[str, str],
        unit: ScoreUnit,
        leaves: Sequence[str | None],
    ) -> Self:
        """Scores hands that are in order."""
        raw, aivat = map(score, scores_by_hand(hands, unit).tolist())
        even = game.game.utility_sum() / 2 * unit.scale
        return cls(
            agent=names[0],
            opponent=names[1],
            hands=len(hands),
            unit=unit.name,
            mean=raw.mean,
            ci95=raw.ci95,
            aivat_mean=aivat.mean,
            aivat_ci95=aivat.ci95,
            standard_deviation=raw.standard_deviation,
            aivat_standard_deviation=aivat.standard_deviation,
            verdict="inconclusive"
            if aivat.doubt(even)
            else "wins"
            if aivat.mean > even
            else "loses",
            leaves={"agent": leaves[0], "opponent": leaves[1]},
            thinking_seconds={"agent": _thinking(hands, 0), "opponent": _thinking(hands, 1)},
        )


def scores_by_hand(hands: Sequence[Hand], unit: ScoreUnit) -> Array:
    """Returns [2, hands]: raw, and by AIVAT."""
    return np.multiply(
        [[hand.payoff for hand in hands], [hand.aivat for hand in hands]], unit.scale
    )


def _thinking(hands: Sequence[Hand], side: int) -> dict[str, dict[str, float]]:
    groups = collections.defaultdict(list)
    for hand in hands:
        for round_index, seconds in hand.thinking[side]:
            groups[f"round_{round_index}"].append(seconds)
    totals = [sum(seconds for _, seconds in hand.thinking[side]) for hand in hands]
    return {
        label: {
            "count": len(times),
            "median": statistics.median(times),
            "mean": statistics.fmean(times),
        }
        for label, times in [*sorted(groups.items()), ("whole_hand", totals)]
    }
