"""Validation loss against the number of layers."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any

from ds_spiel.errors import ConfigError
from ds_spiel.experiments.base.study import Study
from ds_spiel.experiments.commands.generate import Generate, shard_folder
from ds_spiel.experiments.commands.train import Train
from ds_spiel.experiments.display.charts import Row, draw_lines
from ds_spiel.experiments.display.output import Output
from ds_spiel.system.validation import Count


@dataclass(frozen=True, kw_only=True)
class NetworkDepth(Study):
    """Huber loss against a network's depth, in stakes."""

    depths: tuple[Count, ...] = (1, 2, 3, 4, 5, 6, 7)
    generate: Generate = field(default_factory=Generate)
    trains: tuple[Train, ...] = ()  # one for each architecture

    def rows(self, output: Output) -> list[Row]:
        if output.workdir is None:
            raise ConfigError("training needs a --workdir for its checkpoints")
        self.generate.run(output)
        shards, rows = str(shard_folder(self.generate.data_dir, output)), []
        for index, train in enumerate(self.trains):
            for depth in self.depths:
                shape = dataclasses.replace(train.training.architecture, depth=depth)
                training = dataclasses.replace(train.training, architecture=shape)
                results = dataclasses.replace(train, data_dir=shards, training=training).run(
                    output.within(f"{index}_{shape.kind}_{depth}")
                )
                figures = {key: results[key] for key in ("training_loss", "validation_loss")}
                rows.append(
                    {"network": f"{shape.kind}, width {shape.width}", "depth": depth, **figures}
                )
        return rows

    def draw(self, figure: Any, rows: list[Row]) -> None:
        for axes, key in zip(
            figure.subplots(1, 2, sharey=True), ("training", "validation"), strict=True
        ):
            axes.set_yscale("log")
            draw_lines(axes, rows, "depth", f"{key}_loss", by="network")
