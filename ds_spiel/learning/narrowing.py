"""Situations in which each player holds one of a few classes of private states."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ds_spiel.agent.network_values import NetworkValues
from ds_spiel.kernels.arrays import Array, normalized
from ds_spiel.system.validation import Count, Share, check_types
from ds_spiel.values.situations import Situation, Situations


@dataclass(frozen=True, kw_only=True)
class Narrowing:
    """Gives some random situations narrow ranges, which neither play nor the paper's draws have."""

    share: Share = 1.0  # of the random situations
    most_classes: Count = 5  # in a range; every count from one up is as likely
    uneven: Share = 0.0  # the probability that a range's classes have random weights
    # Weights that label all other situations, so that further training keeps their skill.
    others_from: NetworkValues | None = None

    def __post_init__(self) -> None:
        check_types(self)

    def applied(
        self, situations: Situations, drawn: Sequence[Situation], generator: np.random.Generator
    ) -> list[Situation]:
        """Returns the situations with other ranges, which allow at least one deal."""
        narrow = []
        for key, _ in drawn:
            state = situations.restore(key)
            while True:
                first, second = (self._range(one, generator) for one in situations.classes(state))
                if first @ state.opponent_mass(0, second) > 1e-6:
                    break
            narrow.append(Situation(key, (first, second)))
        return narrow

    def _range(self, classes: Array, generator: np.random.Generator) -> Array:
        names, members = np.unique(classes, return_inverse=True)
        count = generator.integers(min(self.most_classes, len(names))) + 1
        weights = np.zeros(len(names))
        is_uneven = generator.random() < self.uneven
        weights[generator.choice(len(names), count, replace=False)] = (
            1 - generator.random(count) if is_uneven else 1
        )
        return normalized(weights[members])
