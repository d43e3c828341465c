"""The result of a match over a network, for people and for JSON."""

import collections
import statistics
from collections.abc import Sequence
from typing import Any

from ds_spiel.agent import registry
from ds_spiel.evaluation.results import hands_needed, score
from ds_spiel.experiments.display.match_report import spell_score
from ds_spiel.experiments.display.output import Output, table
from ds_spiel.games.holdem.arenas.remote import Adjusted, RemoteHand
from ds_spiel.games.holdem.tree.game import HoldemGame

_PREFIXES = {"raw": "", "baseline": "baseline_", "aivat": "aivat_"}  # of the JSON keys
_LABELS = {"raw": "Raw", "baseline": "Less the baseline", "aivat": "AIVAT"}
_AIVAT_NOTES = {
    "showdowns": "The opponent's folded cards were not all shown, so AIVAT adjusts only showdowns",
    None: "There is no AIVAT score: a showdown's cards were hidden, or a move of ours was changed",
}


def report(
    game: HoldemGame,
    hands: Sequence[RemoteHand],
    names: tuple[str, str],
    interval: float,
    output: Output,
) -> dict[str, Any]:
    """Shows the result of the first name, and returns it as JSON data."""
    (unit, scale), finished = (
        registry.score_units(game)[0],
        [hand for hand in hands if hand.is_finished],
    )
    payoffs, (aivat_kind, aivat) = [hand.payoff for hand in finished], _aivat(finished)
    series: dict[str, Sequence[float]] = {
        "raw": payoffs,
        "baseline": [hand.baseline for hand in finished if hand.baseline is not None],
        "aivat": aivat,
    }
    results: dict[str, Any] = {"hands": len(finished), "chips": sum(payoffs), "unit": unit}
    rows = []
    for key, chips in series.items():
        one = score([each * scale for each in chips], hands_a_deal=1) if chips else None
        needed = one and hands_needed(one, len(chips), interval)
        figures = {"mean": one and one.mean, "ci95": one and one.ci95, "hands_needed": needed}
        results |= {_PREFIXES[key] + name: figure for name, figure in figures.items()}
        if one is not None:
            cells = f"{len(chips):,}", spell_score(one), f"{needed:,}" if needed else ""
            rows.append([_LABELS[key], *cells])
    headers = ["", "hands", f"{unit}, 95% interval", f"hands for ± {interval:g}"]
    output.show(f"{names[0]} against {names[1]}: {sum(payoffs):+,} chips", table(headers, rows))
    if aivat_kind in _AIVAT_NOTES:
        output.show(_AIVAT_NOTES[aivat_kind])
    return results | {
        "baseline_hands": len(series["baseline"]),
        "aivat_kind": aivat_kind,
        "interval": interval,
        "seconds_per_hand": statistics.fmean(hand.seconds for hand in finished),
        **_unknown(game, hands, sum(payoffs), output),
    }


def _aivat(finished: Sequence[RemoteHand]) -> tuple[str | None, list[float]]:
    """Returns the best adjustment that every hand has, since to pick among hands would bias it."""
    columns = zip(*(hand.adjusted or Adjusted() for hand in finished), strict=True)
    for kind, chips in zip(("full", "showdowns"), columns, strict=True):
        if None not in chips:
            return kind, list(chips)
    return None, []


def _unknown(
    game: HoldemGame, hands: Sequence[RemoteHand], chips: int, output: Output
) -> dict[str, Any]:
    """Shows the hands whose end is unknown, and how far they could move the raw mean."""
    causes = collections.Counter(hand.fault for hand in hands if hand.fault)
    (unit, scale), count = registry.score_units(game)[0], causes.total()
    at_stake = count * min(game.rules.stacks)
    low, high = ((chips + swing) * scale / len(hands) for swing in (-at_stake, at_stake))
    if count:
        output.show(
            f"Hands whose end is unknown, and which no score holds: {count:,}",
            *(f"  {number:,}: {cause}" for cause, number in causes.most_common(10)),
            f"With them, the raw mean would be from {low:+,.0f} to {high:+,.0f} {unit}",
        )
    return {"unknown_hands": count, "unknown_causes": dict(causes), "mean_bounds": [low, high]}
