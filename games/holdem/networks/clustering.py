"""Fits the centroids of the paper's buckets, by k-means on hands from random boards."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ds_spiel.errors import ConfigError
from ds_spiel.games.holdem.networks.buckets import FORMAT, FlopBuckets, TurnBuckets, distances
from ds_spiel.games.holdem.payoffs.board import Cards
from ds_spiel.games.holdem.rules.cards import STANDARD_DECK
from ds_spiel.kernels.arrays import Array, normalized
from ds_spiel.system.validation import Count, Whole, check_types


@dataclass(frozen=True, kw_only=True)
class Clustering:
    """The defaults made the shipped centroids."""

    buckets: Count = 1000
    turns: Count = 2000
    flops: Count = 300
    hands: Count = 100  # from each board
    iterations: Whole = 8
    seed: Whole = 0

    def __post_init__(self) -> None:
        check_types(self)
        if min(self.turns, self.flops) * self.hands < self.buckets:
            raise ConfigError("Clustering needs at least as many hands as buckets, on each street")

    def centroids_file(self, progress: Callable[[float], None]) -> bytes:
        """Fits the turn's centroids, then the flop's."""
        generator = np.random.default_rng(self.seed)
        turn = self._fit_turn(self._sample(TurnBuckets.points, 4, self.turns, generator), generator)
        progress(0.2)
        points = self._sample(FlopBuckets(np.zeros(0), turn).points, 3, self.flops, generator)
        progress(0.4)
        flop = self._fit_flop(points, turn, generator)
        progress(0.4)
        tensors = {"turn": turn.centroids, "flop": flop.centroids.astype(np.uint16)}
        return FORMAT.to_bytes(tensors, {"game": "hold'em, 52 cards, 2 in hand, 5 on the board"})

    def _sample(
        self,
        points: Callable[[Cards], Array],
        size: int,
        count: int,
        generator: np.random.Generator,
    ) -> Array:
        boards = (generator.choice(STANDARD_DECK.size, size, replace=False) for _ in range(count))
        return np.concatenate([generator.choice(points(tuple(b)), self.hands) for b in boards])

    def _fit_turn(self, points: Array, generator: np.random.Generator) -> TurnBuckets:
        turn = TurnBuckets(points[self._spread_out(points, generator)])
        for _ in range(self.iterations):
            turn = TurnBuckets(_means(points, turn.nearest(points), turn.centroids))
        return turn

    def _fit_flop(
        self, points: Array, turn: TurnBuckets, generator: np.random.Generator
    ) -> FlopBuckets:
        outlines = FlopBuckets(points, turn).outlines(points)
        flop = FlopBuckets(points[self._spread_out(outlines, generator)], turn)
        for _ in range(self.iterations):
            buckets, matched = map(np.array, zip(*flop.matchings(points), strict=True))
            # Each of a centroid's turns moves to the middle of the turns that are matched to it.
            means = _means(turn.centroids[matched], buckets, turn.centroids[flop.centroids])
            nearest = turn.nearest(means.reshape(-1, means.shape[-1]))
            flop = FlopBuckets(nearest.reshape(self.buckets, -1), turn)
        return flop

    def _spread_out(self, points: Array, generator: np.random.Generator) -> list[int]:
        """Picks the first centroids as k-means++ does."""
        picked, nearest, by_axis = [], np.full(len(points), 1e9), np.asfortranarray(points)
        for _ in range(self.buckets):
            picked.append(int(generator.choice(len(points), p=normalized(nearest**2))))
            nearest = np.minimum(nearest, distances(points[picked[-1:]], by_axis)[0])
        return picked


def _means(points: Array, buckets: Array, earlier: Array) -> Array:
    """Returns each bucket's mean point. An empty one stays where it was."""
    members = (points[buckets == bucket] for bucket in range(len(earlier)))
    return np.array(
        [one.mean(0) if len(one) else at for one, at in zip(members, earlier, strict=True)]
    )
