"""The loss and the error of value functions on fresh situations, by the paper's bands of stakes."""

import math
import pathlib
from dataclasses import dataclass, field
from typing import Annotated, Any

import numpy as np
from annotated_types import Le

from ds_spiel.agent import registry
from ds_spiel.evaluation.results import score
from ds_spiel.experiments.base.leaves import Leaves, functions_for
from ds_spiel.experiments.base.study import Study
from ds_spiel.experiments.commands.generate import Generate
from ds_spiel.experiments.display.charts import Row, column, draw_bars
from ds_spiel.experiments.display.output import Output
from ds_spiel.learning.losses import Loss, situation_losses
from ds_spiel.learning.shards import shard_path
from ds_spiel.system.validation import Whole

_BANDS = {
    "100": (0, 200),
    "200 to 400": (200, 400),
    "400 to 2,000": (400, 2000),
    "2,000 to 6,000": (2000, 6000),
    "6,000 and up": (6000, math.inf),
    "200 and up": (200, math.inf),
    "all": (0, math.inf),
}


@dataclass(frozen=True, kw_only=True)
class NetworkLoss(Study):
    """Huber loss of counterfactual values on fresh situations, in stakes."""

    generate: Generate = field(default_factory=Generate)
    leaves: tuple[Leaves, ...] = ()
    by_stakes: bool = True
    percentile: Annotated[Whole, Le(100)] | None = None  # to give beside each mean

    def rows(self, output: Output) -> list[Row]:
        game = registry.public_game(registry.load_game(self.generate.game or ""))
        functions, made = functions_for(game, self.leaves), self.generate.run(output)
        paths = [
            shard_path(pathlib.Path(made["data_dir"]), at) for at in range(self.generate.shards)
        ]
        rows: dict[str, Row] = {}
        bands = _BANDS if self.by_stakes else {"all": _BANDS["all"]}
        for name, function in functions.items():
            losses = list(situation_losses(game, function, paths))
            for band, (low, high) in bands.items():
                figures = (self._figure(one) for one in losses if low <= one.stake < high)
                if inside := [figure for figure in figures if figure is not None]:
                    mean, interval, *_ = score(inside, hands_a_deal=1)
                    row = rows.setdefault(band, {"stakes": band, "situations": len(inside)})
                    row |= {name: mean, f"{name}_ci95": interval}
                    if self.percentile is not None:
                        tail = float(np.percentile(inside, self.percentile))
                        row[f"{name}_{self.percentile}th"] = tail
        return list(rows.values())

    def draw(self, figure: Any, rows: list[Row]) -> None:
        axes, names = figure.add_subplot(yscale="log"), [leaves.name for leaves in self.leaves]
        series = {name: column(rows, name) for name in names}
        errors = {name: column(rows, f"{name}_ci95") for name in names}
        draw_bars(axes, column(rows, "stakes"), series, errors)
        axes.set(xlabel="stake, chips", ylabel="with 95% intervals")

    def _figure(self, loss: Loss) -> float | None:
        return loss.total / loss.holdings


@dataclass(frozen=True, kw_only=True)
class NetworkError(NetworkLoss):
    """Error of a hand's value on fresh situations, in % of the pot."""

    def _figure(self, loss: Loss) -> float | None:
        return loss.error
