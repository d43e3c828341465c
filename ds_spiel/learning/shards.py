"""Shards: files of solved situations."""

import json
import pathlib
from dataclasses import dataclass
from typing import Any

from ds_spiel import migrations
from ds_spiel.errors import FileError
from ds_spiel.kernels.arrays import Array
from ds_spiel.public.interface import PublicState
from ds_spiel.system import files
from ds_spiel.system.stored_settings import first_difference, require_same
from ds_spiel.system.tensor_files import Format
from ds_spiel.values.situations import Situations, Stage

FORMAT = Format("shard", 2, ("game", "index", "settings"), "delete it, and generate makes it again")


@dataclass(frozen=True, eq=False)
class Shard:
    """Ranges sum to one. Values are counterfactual, in stakes. Both are padded with zeros."""

    index: int
    settings: dict[str, Any]  # all that the content follows from, but for the index
    keys: Array  # [situations, key length]
    ranges: Array  # [situations, 2, private]
    values: Array  # [situations, 2, private]
    version: int = FORMAT.version  # of the settings' form

    @classmethod
    def read(cls, path: pathlib.Path) -> "Shard":
        tensors, metadata = FORMAT.read(path)
        try:
            index, version = int(metadata["index"]), int(metadata["format_version"])
            shard = cls(index, dict(json.loads(metadata["settings"])), version=version, **tensors)
            whole = (
                0 < len(shard.keys) == len(shard.ranges)
                and shard.ranges.shape == shard.values.shape
            )
        except (TypeError, ValueError):
            whole = False
        if not whole:
            raise FileError(f"{path} is empty or damaged; {FORMAT.cure}")
        return shard

    def require_settings(self, wanted: dict[str, Any], path: pathlib.Path) -> None:
        """Raises unless more shards can be made for its folder with these settings."""
        require_same(path, "situations of other settings", self._settings_beside(wanted), wanted)

    def difference(self, other: "Shard") -> str | None:
        """Names a setting in which two shards differ."""
        ours = self._settings_beside(other.settings)
        return first_difference(ours, other._settings_beside(ours))

    def _settings_beside(self, wanted: dict[str, Any]) -> dict[str, Any]:
        return migrations.recipe_1(self.settings, wanted) if self.version == 1 else self.settings

    @property
    def stage(self) -> Stage:
        return Stage(self.settings["round"], self.settings.get("auxiliary", False))

    def states(self, situations: Situations, path: pathlib.Path) -> list[PublicState]:
        """Returns the situations' public states. The path is for errors."""
        keys = [tuple(key) for key in self.keys.tolist()]
        try:
            states = {key: situations.restore(key) for key in dict.fromkeys(keys)}
        except IndexError:
            raise FileError(f"{path} names a state that the game lacks; {FORMAT.cure}") from None
        return [states[key] for key in keys]

    def to_bytes(self) -> bytes:
        tensors = {"keys": self.keys, "ranges": self.ranges, "values": self.values}
        metadata = {"game": self.settings["game"], "index": self.index, "settings": self.settings}
        return FORMAT._replace(version=self.version).to_bytes(tensors, metadata)


def shard_path(folder: pathlib.Path, index: int) -> pathlib.Path:
    return folder / f"shard_{index:06}.safetensors"


def shard_paths(folder: pathlib.Path) -> list[pathlib.Path]:
    """Returns a folder's shards, in order."""
    with files.explained(folder, "read"):
        return sorted(path for path in folder.iterdir() if path.match("shard_*.safetensors"))
