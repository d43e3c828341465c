"""Shards as shuffled batches of tensors. What does not fit in memory is read again each epoch."""

import hashlib
import pathlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ds_spiel import registry
from ds_spiel.arrays import Array
from ds_spiel.errors import FileError
from ds_spiel.public.interface import PublicState
from ds_spiel.values.encoding import Inputs
from ds_spiel.values.shards import FORMAT, Shard, shard_paths

# Batches mix this many shards. It is fixed, so that the memory budget never changes the result.
_SHARDS_MIXED = 16


class Batch(NamedTuple):
    """Ranges and targets are [batch, 2, slots]."""

    inputs: Inputs[Tensor]
    ranges: Tensor
    targets: Tensor


class Dataset:
    """A folder of shards that were all made with the same settings."""

    def __init__(self, folder: pathlib.Path, memory_megabytes: float) -> None:
        self.paths = shard_paths(folder)
        if len(self.paths) < 2:
            raise FileError(
                f"{folder} holds {len(self.paths)} shards, and training needs two or more; "
                "make them with ds-spiel generate"
            )
        self.settings = Shard.read(self.paths[0]).settings
        self.sizes: dict[pathlib.Path, int] = {}
        self._slots, digest = 0, hashlib.sha256()
        for path in self.paths:
            shard = Shard.read(path, self.settings)
            self.sizes[path], self._slots = (
                len(shard.keys),
                max(self._slots, shard.ranges.shape[-1]),
            )
            digest.update(shard.values.tobytes())
        self.digest = digest.hexdigest()[:16]
        self.game = registry.public_game(registry.load_game(self.settings["game"]))
        self.situations, self.encoding = registry.learning(self.game)
        self.baseline = registry.baseline_of(self.game)
        self._kept: dict[pathlib.Path, list[Array]] = {}
        self._spare_bytes = memory_megabytes * 2**20

    def batches(
        self,
        paths: Sequence[pathlib.Path],
        batch_size: int,
        device: torch.device,
        generator: np.random.Generator | None = None,
    ) -> Iterator[Batch]:
        """Yields every situation of some shards once: shuffled, if there is a generator."""
        order = np.arange if generator is None else generator.permutation
        for group in np.array_split(order(len(paths)), -(-len(paths) // _SHARDS_MIXED)):
            columns = zip(*(self._arrays(paths[index]) for index in group), strict=True)
            arrays = [np.concatenate(column) for column in columns]
            for rows in np.array_split(order(len(arrays[0])), -(-len(arrays[0]) // batch_size)):
                *inputs, ranges, targets = (torch.as_tensor(a[rows], device=device) for a in arrays)
                yield Batch(Inputs(*inputs), ranges, targets)

    def baseline_errors(self, path: pathlib.Path) -> Array:
        """Returns the baseline's error, in stakes, for each live private state of a shard."""
        shard, baseline, errors = Shard.read(path), self.baseline, []
        for state, ranges, values in zip(
            self._states(shard, path), shard.ranges, shard.values, strict=True
        ):
            if baseline is not None:
                guess = baseline.bind([state])(ranges[:, None])[:, 0]
                values = values - guess / self.situations.stake(state)
            errors += [values[player, :size] for player, size in enumerate(state.sizes)]
        return np.concatenate(errors)

    def _arrays(self, path: pathlib.Path) -> list[Array]:
        if path in self._kept:
            return self._kept[path]
        shard = Shard.read(path)
        inputs = self.encoding.encode_all(self._states(shard, path), self._slots)
        by_slot = (
            np.take_along_axis(array, inputs.private_states, axis=2) * inputs.live
            for array in (shard.ranges, shard.values)
        )
        arrays = [*inputs, *by_slot]
        if (size := sum(array.nbytes for array in arrays)) <= self._spare_bytes:
            self._kept[path] = arrays
            self._spare_bytes -= size
        return arrays

    def _states(self, shard: Shard, path: pathlib.Path) -> list[PublicState]:
        keys = [tuple(key) for key in shard.keys.tolist()]
        try:
            states = {key: self.situations.restore(key) for key in set(keys)}
        except IndexError:
            raise FileError(f"{path} names a state that the game lacks; {FORMAT.cure}") from None
        return [states[key] for key in keys]
