"""`ds-spiel generate`."""

import dataclasses
import pathlib
import shutil
from dataclasses import dataclass, field
from typing import Any

from ds_spiel.agent.config import AgentConfig
from ds_spiel.agent.network_values import NetworkValues
from ds_spiel.errors import ConfigError, FileError
from ds_spiel.experiments.base.experiment import (
    GAME_HELP,
    PROCESSES_HELP,
    RAY_HELP,
    Experiment,
    flag,
)
from ds_spiel.experiments.display.output import Output, duration
from ds_spiel.learning import generation
from ds_spiel.learning.generation import Order, Recipe
from ds_spiel.learning.narrowing import Narrowing
from ds_spiel.learning.own_play import Exploration
from ds_spiel.learning.shards import shard_paths
from ds_spiel.search.horizon import Abstraction
from ds_spiel.search.variants import VariantChoice
from ds_spiel.system import files
from ds_spiel.system.validation import Count
from ds_spiel.system.workers import Workers


@dataclass(frozen=True, kw_only=True)
class Generate(Experiment):
    """Solves random situations into shards of training data.

    Each shard follows from the settings and its index alone. Run again, the command makes only
    what is missing, so it can be stopped at any time, or asked for more shards.
    """

    game: str | None = flag(None, GAME_HELP)
    data_dir: str | None = flag(None, "The folder of shards. Default: shards, in the work folder.")
    shards: Count = flag(10, "How many shards the folder should hold.")
    shard_size: int = flag(Recipe.shard_size, "Situations in each shard.")
    round: int | None = flag(None, "The round that they open, counted from 0. Default: the last.")
    auxiliary: bool = flag(
        False, "Take them from before the round's cards, and average its network over those."
    )
    seed: int = flag(Recipe.seed, "The seed of all shards.")
    iterations: int = flag(Recipe.iterations, "Solver iterations for each situation.")
    target_pct: float | None = flag(None, "Stop sooner at this exploitability, in % of the pot.")
    networks: str | None = flag(
        None, "Weights of later rounds, with commas, for depth-limited labels."
    )
    resolve_share: float = flag(
        Recipe.resolve_share,
        "The share of situations taken from the leaves of the agent's re-solves.",
    )
    processes: int | None = flag(None, PROCESSES_HELP)
    ray_address: str | None = flag(None, RAY_HELP)
    outcomes: int | None = Recipe.outcomes
    group_size: int = Recipe.group_size
    candidates: int = Recipe.candidates
    tolerance: float | None = Recipe.tolerance
    variant: VariantChoice = Recipe.variant
    abstraction: Abstraction | None = Recipe.abstraction
    leaves_per_game: int = Recipe.leaves_per_game
    leaf_noise: float = Recipe.leaf_noise
    exploration: Exploration | None = Recipe.exploration
    narrowing: Narrowing | None = Recipe.narrowing
    agent: AgentConfig = field(default_factory=AgentConfig)

    def run(self, output: Output) -> dict[str, Any]:
        return self.run_with(tuple(self.networks.split(",")) if self.networks else (), output)

    def recipe(self, networks: tuple[str, ...] = ()) -> Recipe:
        """Returns what the shards follow from, given weights for the later rounds."""
        if self.game is None:
            raise ConfigError("say which game, as in --game=leduc_poker")
        settings = {field.name: getattr(self, field.name) for field in dataclasses.fields(Recipe)}
        settings["networks"] = NetworkValues(networks) if networks else None
        return Recipe(**settings)

    def run_with(self, networks: tuple[str, ...], output: Output) -> dict[str, Any]:
        """Runs with the given weights for the later rounds."""
        recipe = self.recipe(networks)
        with files.sole_writer(folder := shard_folder(self.data_dir, output)):
            return self._fill(folder, recipe, output)

    def _fill(self, folder: pathlib.Path, recipe: Recipe, output: Output) -> dict[str, Any]:
        missing = generation.missing_shards(recipe, folder, self.shards)
        if missing:
            workers = Workers(
                processes=self.processes, ray_address=self.ray_address, device=self.agent.device
            )
            _announce(recipe, folder, len(missing), min(workers.count(), len(missing)), output)
            with output.progress("Solving situations") as progress:
                for _ in generation.generate([Order(recipe, folder, missing)], workers):
                    progress(1 / len(missing))
        situations = len(shard_paths(folder)) * self.shard_size  # it may hold more than was asked
        output.show(f"{folder} holds {situations:,} situations; {len(missing):,} shards are new")
        return {"data_dir": str(folder), "situations": situations, "new_shards": len(missing)}


def shard_folder(data_dir: str | None, output: Output) -> pathlib.Path:
    """Returns the named folder of shards, or the one in the work folder."""
    if data_dir is not None:
        return pathlib.Path(data_dir).expanduser()
    if output.workdir is None:
        raise ConfigError("say where the shards go, with --workdir or --data_dir")
    return output.workdir / "shards"


def _announce(
    recipe: Recipe, folder: pathlib.Path, shards: int, workers: int, output: Output
) -> None:
    cost = generation.estimate(recipe)
    seconds, size = cost.seconds * shards / workers, cost.size * shards
    if size > (free := shutil.disk_usage(folder).free):
        raise FileError(
            f"the disk of {folder} is too full: the shards need {size / 1e6:,.0f} MB, and "
            f"{free / 1e6:,.0f} MB are free; make room, or choose another --data_dir"
        )
    output.note(
        f"{shards:,} shards to make, {workers} at a time: about {duration(seconds)}, "
        f"and {size / 1e6:,.1f} MB of disk"
    )
