"""How a network sees a public state."""

import abc
from collections.abc import Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ds_spiel.arrays import Array
from ds_spiel.public.interface import PublicState
from ds_spiel.values.situations import SmallGameSituations

_Tensor = TypeVar("_Tensor")


class Encoded(NamedTuple):
    """One state. A *slot* is a single holding; several may share a private state or a bucket."""

    features: Array  # [features], public
    private_states: tuple[Array, Array]  # each player's [slots]
    buckets: tuple[Array, Array]  # each player's [slots]


class Inputs(NamedTuple, Generic[_Tensor]):
    """A batch of encoded states, as arrays or as tensors. Spare slots are not live."""

    features: _Tensor  # [batch, features]
    private_states: _Tensor  # [batch, 2, slots]
    buckets: _Tensor  # [batch, 2, slots]
    live: _Tensor  # [batch, 2, slots], zero or one


class Encoding(abc.ABC):
    """Turns a state into features, and its private states into buckets."""

    name: str  # stored with weights; it must change whenever the encoding does
    features: int
    buckets: int

    @abc.abstractmethod
    def encode(self, state: PublicState) -> Encoded:
        """Encodes a state that the game's `Situations` gives a round."""

    def encode_all(self, states: Sequence[PublicState], slots: int = 0) -> Inputs[Array]:
        """Encodes a batch, with at least so many slots."""
        positions = {state: index for index, state in enumerate(dict.fromkeys(states))}
        encoded = [self.encode(state) for state in positions]
        shape = len(encoded), 2, max(slots, *(len(row) for one in encoded for row in one.buckets))
        features = np.array([one.features for one in encoded], np.float32)
        inputs = Inputs(
            features, np.zeros(shape, int), np.zeros(shape, int), np.zeros(shape, np.float32)
        )
        for index, one in enumerate(encoded):
            for player, buckets in enumerate(one.buckets):
                used = index, player, slice(len(buckets))
                inputs.private_states[used] = one.private_states[player]
                inputs.buckets[used], inputs.live[used] = buckets, 1
        rows = [positions[state] for state in states]
        return Inputs(*(array[rows] for array in inputs))


class GenericEncoding(Encoding):
    """For any derived game: which state it is, who acts, and what was last seen. No bucketing."""

    name = "generic-1"

    def __init__(self, situations: SmallGameSituations) -> None:
        self._situations = situations
        last_seen = (self._last_seen(state) for state in situations.states)
        self._observations = {seen: index for index, seen in enumerate(dict.fromkeys(last_seen))}
        self.features = 2 + len(self._observations) + len(situations.states)
        self.buckets = max(max(state.sizes) for state in situations.states)

    def encode(self, state: PublicState) -> Encoded:
        features = np.zeros(self.features)
        features[state.current_player()] = 1
        features[2 + self._observations[self._last_seen(state)]] = 1
        features[2 + len(self._observations) + self._situations.indices[state]] = 1
        first, second = map(np.arange, state.sizes)
        return Encoded(features, (first, second), (first, second))

    def _last_seen(self, state: PublicState) -> object:
        line = self._situations.lines[state]
        return line[-1].observation if line else None
