"""The settings of self-play. They are apart from it so that naming them does not import torch."""

from dataclasses import dataclass

from ds_spiel.errors import ConfigError
from ds_spiel.learning.generation import Recipe
from ds_spiel.learning.training_config import TrainingConfig
from ds_spiel.system.validation import Count, check_types
from ds_spiel.values.situations import Stage


@dataclass(frozen=True, kw_only=True)
class Course:
    """How one network of the chain learns in each generation."""

    name: str
    recipe: Recipe  # with its round; self-play fills in the seed and all networks
    training: TrainingConfig
    shards: Count
    validation_shards: Count
    window: Count  # it trains on so many of its latest generations
    every: Count  # it sits out the generations between
    first_epochs: Count | None  # for a network with no weights that it can start from
    start_from: str | None  # a path or a shipped name
    first_copy_of: str | None  # a later network, to start from if nothing has its shape

    def __post_init__(self) -> None:
        check_types(self)
        if not self.name.isidentifier():
            raise ConfigError(f"a network's name must be letters, digits and _, not {self.name!r}")

    @property
    def stage(self) -> Stage:
        assert self.recipe.round is not None
        return Stage(self.recipe.round, self.recipe.auxiliary)
