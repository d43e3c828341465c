"""A match's result, for people and as a plot."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ds_spiel.agent import registry
from ds_spiel.evaluation.match import Hand
from ds_spiel.evaluation.results import MatchResult, Score, score, scores_by_hand
from ds_spiel.experiments.display import images
from ds_spiel.experiments.display.output import Output, table
from ds_spiel.public.interface import PublicGame

_POINTS = 200  # on a running curve


def show(game: PublicGame, result: MatchResult, hands: Sequence[Hand], output: Output) -> None:
    """Prints a result, and gives TensorBoard its running means."""
    (unit, scale), *others = registry.score_units(game)
    names, verdict = (result.agent, result.opponent), result.verdict
    raw, aivat = map(score, _series(game, hands).values())
    even = game.game.utility_sum() / 2 * scale
    rows = [
        [
            label,
            spell_score(one),
            *(spell_score(one, other.scale / scale) for other in others),
            f"{one.standard_deviation:,.{_places(one.standard_deviation)}f}",
        ]
        for label, one in (("Raw", raw), ("AIVAT", aivat))
    ]
    headers = [
        "",
        f"{unit}, 95% interval",
        *(other.name for other in others),
        f"SD of a hand, {unit}",
    ]
    conclusion = f"{names[0]} {verdict}: the AIVAT interval excludes {even:g}"
    if doubt := aivat.doubt(even):
        conclusion = f"The result is inconclusive: {doubt}"
    output.show(
        f"{names[0]} against {names[1]}, {len(hands):,} hands",
        table(headers, rows),
        conclusion,
        *spell_leaves(dict(zip(names, result.leaves.values(), strict=True))),
    )

    rows = [
        [
            name,
            label.replace("_", " "),
            f"{times['count']:,}",
            f"{times['median']:.3f}",
            f"{times['mean']:.3f}",
        ]
        for name, by_round in zip(names, result.thinking_seconds.values(), strict=True)
        for label, times in by_round.items()
    ]
    output.show(table(["Thinking time", "", "count", "median, s", "mean, s"], rows))
    for label, values in _series(game, hands).items():
        for count in _checkpoints(len(hands)):
            output.scalar(f"running/{label.lower()}", float(values[:count].mean()), count)


def draw(game: PublicGame, hands: Sequence[Hand], names: tuple[str, str]) -> Any:
    """Returns a figure of the running means, with their 95% intervals."""
    figure, counts = images.new_figure(8, 4.5), _checkpoints(len(hands))
    axes = figure.add_subplot()
    for label, values in _series(game, hands).items():
        scores = [score(values[:count]) for count in counts]
        means, widths = np.array([(one.mean, one.ci95 or 0) for one in scores]).T
        axes.plot(counts, means, label=f"{label}: {spell_score(scores[-1])}")
        axes.fill_between(counts, means - widths, means + widths, alpha=0.2, linewidth=0)
        if label == "Raw" and widths[-1]:  # the first intervals would dwarf the rest
            axes.set_ylim(min(means[-1] - 4 * widths[-1], 0), max(means[-1] + 4 * widths[-1], 0))
    axes.axhline(0, color="0.4", linewidth=0.8)
    axes.set(xlabel="hands", ylabel=f"running mean, {registry.score_units(game)[0].name}")
    axes.set_title(f"{names[0]} against {names[1]}", parse_math=False)
    axes.legend(title="with 95% intervals")
    return figure


def spell_leaves(by_player: Mapping[str, str | None]) -> list[str]:
    """Returns a line for each player that searches."""
    return [f"Leaves of {name}: {leaves}" for name, leaves in by_player.items() if leaves]


def spell_score(one: Score, scale: float = 1) -> str:
    """Returns a mean with its interval, to as many places as suit their size."""
    mean, width = one.mean * scale, (one.ci95 or 0) * scale
    places = _places(max(abs(mean), width))
    return f"{mean:+,.{places}f}" + (f" ± {width:,.{places}f}" if width else "")


def _places(size: float) -> int:
    return 0 if size >= 100 else 2 if size >= 1 else 4


def _series(game: PublicGame, hands: Sequence[Hand]) -> dict[str, Any]:
    raw, aivat = scores_by_hand(hands, registry.score_units(game)[0])
    return {"Raw": raw, "AIVAT": aivat}


def _checkpoints(hands: int) -> list[int]:
    step = 2 * (1 + hands // (2 * _POINTS))
    return [*range(step, hands, step), hands]
