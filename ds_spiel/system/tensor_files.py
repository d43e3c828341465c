"""Safetensors files that say what they are: shards, weights and checkpoints. Nothing is pickled."""

import json
import pathlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt
import safetensors
import safetensors.numpy

from ds_spiel.errors import FileError
from ds_spiel.system import files


class Format(NamedTuple):
    """One kind of file."""

    kind: str
    version: int
    keys: tuple[str, ...]  # of the metadata
    cure: str  # for a damaged file

    def to_bytes(
        self, tensors: Mapping[str, npt.NDArray[Any]], metadata: Mapping[str, Any]
    ) -> bytes:
        """Returns a file's content, which is always the same for the same input."""
        labels = {"kind": self.kind, "format_version": self.version, **metadata}
        text = {
            key: item if isinstance(item, str) else json.dumps(item) for key, item in labels.items()
        }
        data = safetensors.numpy.save(
            {key: np.array(a, order="C") for key, a in tensors.items()}, text
        )
        # The library writes metadata in a different order each time.
        header, end = _header(data)
        ordered = json.dumps(header, sort_keys=True).encode()
        ordered += b" " * (-len(ordered) % 8)
        return len(ordered).to_bytes(8, "little") + ordered + data[end:]

    def read(self, path: pathlib.Path) -> tuple[dict[str, npt.NDArray[Any]], dict[str, str]]:
        """Returns a file's tensors and metadata, or says what is wrong with it."""
        with files.explained(path, "read"):
            data = path.read_bytes()
        try:
            tensors = safetensors.numpy.load(data)
            metadata = _header(data)[0].get("__metadata__", {})
        except (safetensors.SafetensorError, KeyError, ValueError):
            state = "truncated or damaged" if data else "empty"
            raise FileError(f"{path} is {state}; {self.cure}") from None
        if metadata.get("kind") != self.kind:
            found = (
                f"is a {metadata['kind']} file" if "kind" in metadata else "is not from ds-spiel"
            )
            raise FileError(f"{path} {found}; give a {self.kind} file in its place")
        if (version := metadata.get("format_version")) not in map(str, range(1, self.version + 1)):
            raise FileError(
                f"{path} has format version {version}, newer than the {self.version} that this "
                "ds-spiel reads; upgrade ds-spiel"
            )
        if missing := [key for key in self.keys if key not in metadata]:
            raise FileError(f"{path} lacks its {missing[0]}; {self.cure}")
        for name, tensor in tensors.items():
            if not np.isfinite(tensor).all():
                raise FileError(f"{path} has NaN or infinite {name}; {self.cure}")
        return tensors, metadata


def _header(data: bytes) -> tuple[dict[str, Any], int]:
    end = 8 + int.from_bytes(data[:8], "little")
    return json.loads(data[8:end]), end
