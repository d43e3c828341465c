"""How well sparse bet menus estimate counterfactual values on the river."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ds_spiel import registry
from ds_spiel.arrays import Array
from ds_spiel.evaluation.scores import score
from ds_spiel.experiments.seating import holdem_game
from ds_spiel.experiments.studies.study import Row, Sweep, column, draw_bars
from ds_spiel.games.holdem.menus import POT_AND_ALL_IN, BetMenu, BetSize
from ds_spiel.public.interface import PublicState
from ds_spiel.search.horizon import Horizon
from ds_spiel.search.lookahead import Lookahead
from ds_spiel.search.solver import Solver
from ds_spiel.search.variants import VariantChoice, variant_of
from ds_spiel.validation import check_at_least

_RIVER = 3
_NORMS = {"L1": 1, "L2": 2, "Linf": np.inf}
# Each menu's sizes besides all-in, and the paper's three errors in mbb/g.
_MENUS: dict[str, tuple[tuple[BetSize, ...], tuple[float, ...]]] = {
    "nine sizes": (("min", 0.25, 0.5, 0.75, 1, 2, 3, 10), (18.06, 0.891, 0.2724)),
    "2P, A": ((2,), (64.79, 2.672, 0.3445)),
    "½P, A": ((0.5,), (58.24, 3.426, 0.7376)),
    "P, A": ((1,), (25.51, 1.272, 0.3372)),
    "½P, P, A": ((0.5, 1), (41.42, 1.541, 0.2955)),
    "P, 2P, A": ((1, 2), (27.69, 1.390, 0.2543)),
    "½P, P, 2P, A": ((0.5, 1, 2), (20.96, 1.059, 0.2653)),
}


@dataclass(frozen=True, kw_only=True)
class SparseTrees(Sweep):
    """Errors of the river's counterfactual values with sparse menus, in mbb/g.

    The truth is the nine sizes with more iterations. A menu of several sizes holds for the first
    two actions, and then gives way to pot and all-in. A value counts with the chance of its hand,
    so L1 is the mean error of a hand.
    """

    situations: int = 100
    iterations: int = 1000
    true_iterations: int = 4000
    variant: VariantChoice = "dcfr_deep"
    seed: int = 0

    def tasks(self) -> list[Row]:
        check_at_least(self, situations=1, iterations=1, true_iterations=1, seed=0)
        return [{"situation": index} for index in range(self.situations)]

    def measure(self, task: Row) -> Row:
        _, game = holdem_game("hunl", None)
        situations = registry.learning(game)[0]
        key, ranges = situations.draw(_RIVER, np.random.default_rng([self.seed, task["situation"]]))
        state, figures = situations.restore(key), {}
        truth, _ = self._solve(state, ranges, "nine sizes", self.true_iterations)
        for name in _MENUS:
            values, nodes = self._solve(state, ranges, name, self.iterations)
            errors = (values - truth) / state.sizes[0] * 1000 / max(game.rules.blinds)
            norms = {key: np.linalg.norm(errors, order, 1).mean() for key, order in _NORMS.items()}
            figures[name] = {"nodes": nodes, **norms}
        return figures

    def _solve(self, state: PublicState, ranges: Any, name: str, count: int) -> tuple[Array, int]:
        sizes: tuple[BetSize, ...] = (*_MENUS[name][0], "all_in")
        menu = BetMenu(
            first=sizes, second=sizes, later=sizes if len(sizes) == 2 else POT_AND_ALL_IN
        )
        lookahead = Lookahead([state], Horizon(menu=menu))
        solver = Solver(lookahead, ranges, variant_of(self.variant))
        solver.run(count)
        return solver.evaluate()[:, 0], lookahead.node_count

    def summarize(self, points: list[Row]) -> list[Row]:
        rows = []
        for name, (_, papers) in _MENUS.items():
            samples = column(points, name)
            row: Row = {"bets": name, "nodes": float(np.mean(column(samples, "nodes")))}
            for norm, paper in zip(_NORMS, papers, strict=True):
                mean, interval, _ = score(column(samples, norm), hands_a_deal=1)
                row |= {norm: mean, f"{norm}_ci95": interval, f"{norm}_paper": paper}
            rows.append(row)
        return rows

    def draw(self, figure: Any, rows: list[Row]) -> None:
        for axes, norm in zip(figure.subplots(1, 3), _NORMS, strict=True):
            series = {"ours": column(rows, norm), "the paper": column(rows, f"{norm}_paper")}
            errors = {"ours": column(rows, f"{norm}_ci95"), "the paper": [0] * len(rows)}
            draw_bars(axes, column(rows, "bets"), series, errors)
            axes.set_title(norm.replace("inf", "∞"))
            axes.tick_params(axis="x", labelrotation=90)
