"""Rebuilds the shipped table of pre-flop all-in equity."""

import pathlib
from dataclasses import dataclass
from typing import Any

from ds_spiel import files
from ds_spiel.experiments.experiment import Experiment
from ds_spiel.experiments.output import Output
from ds_spiel.games.holdem import equity


@dataclass(frozen=True, kw_only=True)
class PreflopTable(Experiment):
    """Writes the table into the work folder, or else the working directory."""

    def run(self, output: Output) -> dict[str, Any]:
        path = (output.workdir or pathlib.Path()) / equity.PREFLOP_TABLE.name
        files.require_writable(path)
        with output.progress("Dealing every board") as progress:
            files.write_whole(path, equity.preflop_table_file(progress))
        output.show(f"Wrote {path}")
        return {"path": str(path)}
