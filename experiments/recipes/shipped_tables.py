"""Rebuilds the tables that ship with hold'em, in the work folder or else the working directory."""

import pathlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ds_spiel.agent import first_round, registry
from ds_spiel.agent.config import AgentConfig
from ds_spiel.experiments.base.experiment import Experiment
from ds_spiel.experiments.display.output import Output
from ds_spiel.games.holdem.networks import buckets
from ds_spiel.games.holdem.networks.clustering import Clustering
from ds_spiel.games.holdem.payoffs import equity
from ds_spiel.learning.common_lines import cache_file
from ds_spiel.search.horizon import Menu
from ds_spiel.system import files
from ds_spiel.system.tensor_files import Format
from ds_spiel.system.validation import Count


@dataclass(frozen=True, kw_only=True)
class PreflopTable(Experiment):
    """The equity of each pair of hands that are all-in before the flop."""

    def run(self, output: Output) -> dict[str, Any]:
        return _write(equity.PREFLOP_TABLE.name, "equities", equity.preflop_table_file, output)


@dataclass(frozen=True, kw_only=True)
class Centroids(Experiment):
    """The centroids of the paper's flop and turn buckets."""

    clustering: Clustering = field(default_factory=Clustering)

    def run(self, output: Output) -> dict[str, Any]:
        return _write(buckets.CENTROIDS.name, "centroids", self.clustering.centroids_file, output)


@dataclass(frozen=True, kw_only=True)
class CommonLines(Experiment):
    """A first-round cache: the agent's likeliest re-solves, run for longer than in play."""

    game: str = "hunl"
    lines: Count = 60
    iterations: Count = 3000
    opponent_menu: Menu | None = None  # the actions to expect; by default, the agent's own
    agent: AgentConfig = field(default_factory=AgentConfig)  # that will play with it

    def run(self, output: Output) -> dict[str, Any]:
        game = registry.public_game(registry.load_game(self.game))

        def make(progress: Callable[[float], None]) -> bytes:
            return cache_file(
                game,
                self.agent,
                lines=self.lines,
                iterations=self.iterations,
                opponent_menu=self.opponent_menu,
                progress=progress,
            )

        return _write("first_round.safetensors", "first-round cache", make, output)


def _write(
    name: str, kind: str, make: Callable[[Callable[[float], None]], bytes], output: Output
) -> dict[str, Any]:
    path = (output.workdir or pathlib.Path()) / name
    files.require_replaceable(path, Format(kind, first_round.FORMAT.version, (), "").read)
    with output.progress(f"Making {name}") as progress:
        files.write_whole(path, make(progress))
    output.show(f"Wrote {path}")
    return {"path": str(path)}
