"""The settings of training. They are apart from it so that naming them does not import torch."""

import math
from dataclasses import dataclass, field
from typing import Annotated, Literal

from annotated_types import Le

from ds_spiel.system.validation import (
    Count,
    NonNegative,
    Positive,
    Share,
    Whole,
    check_types,
)
from ds_spiel.values.weights import Architecture


@dataclass(frozen=True, kw_only=True)
class TrainingConfig:
    """Descent on a Huber loss. The defaults are the paper's."""

    architecture: Architecture = field(default_factory=Architecture)
    epochs: Count = 350
    batch_size: Count = 1000
    learning_rate: NonNegative = 1e-3
    final_learning_rate: NonNegative = 1e-4
    # The epoch after which the rate drops to the final one, or a fall over all epochs: in a step
    # for each, or in a straight line from batch to batch.
    drop: int | Literal["cosine", "linear"] = 200
    optimizer: Literal["adam", "muon"] = "adam"  # Muon takes only the matrices before the last
    bfloat16: bool = False  # for the products, on a device that is quicker with it
    weight_decay: NonNegative = 0.0  # as in AdamW
    largest_gradient: NonNegative | None = None  # a gradient with a larger norm is scaled down
    # In stakes. Far below one, the loss is near L1, and so heeds small errors too.
    huber_delta: Positive = 1.0
    # The share of a hand's weight that follows its reach. The rest keeps rare hands' values right.
    reach_weighting: Share = 0.0
    validation_share: Annotated[Share, Le(0.5)] = 0.05  # of the shards, and at least one
    seed: Whole = 0

    def __post_init__(self) -> None:
        check_types(self)

    def learning_rate_in(self, epoch: int, done: float = 0.0) -> float:
        """Returns the rate in an epoch, counted from zero, once that share of it is done."""
        if self.drop == "linear":
            share = 1 - (epoch + done) / self.epochs
        elif self.drop == "cosine":
            share = (1 + math.cos(math.pi * epoch / max(self.epochs - 1, 1))) / 2
        else:
            share = float(epoch < self.drop)
        return share * self.learning_rate + (1 - share) * self.final_learning_rate
