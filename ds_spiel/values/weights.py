"""A trained network as a file. Reading one does not need torch."""

import hashlib
import json
import pathlib
from dataclasses import asdict, dataclass, field
from typing import Literal

from ds_spiel.errors import ConfigError, FileError
from ds_spiel.kernels.arrays import Array
from ds_spiel.system.tensor_files import Format
from ds_spiel.system.validation import Count, check_types
from ds_spiel.values.situations import Stage

_KEYS = ("game", "round", "encoding", "architecture", "samples", "validation_loss")
FORMAT = Format("weights", 1, _KEYS, "train the network again, or fetch a whole copy")


@dataclass(frozen=True, kw_only=True)
class Architecture:
    """The kind and size of a network. The defaults are the paper's."""

    kind: Literal["feedforward", "tokens", "detailed_tokens"] = "feedforward"
    depth: Count = 7  # hidden layers, or blocks of the bucket-token network
    width: Count = 500

    def __post_init__(self) -> None:
        check_types(self)


@dataclass(frozen=True, kw_only=True, eq=False)
class Weights:
    """A network's parameters, and what they are for."""

    parameters: dict[str, Array] = field(repr=False)
    game: str
    game_digest: str | None = None  # of a game that its string does not determine
    round: int
    auxiliary: bool = False
    encoding: str
    architecture: Architecture
    samples: int  # that it was trained on
    validation_loss: float

    @classmethod
    def read(cls, path: pathlib.Path) -> "Weights":
        parameters, metadata = FORMAT.read(path)
        try:
            return cls(
                parameters=parameters,
                game=metadata["game"],
                game_digest=metadata.get("game_digest"),
                round=int(metadata["round"]),
                auxiliary=metadata.get("auxiliary") == "true",
                encoding=metadata["encoding"],
                architecture=Architecture(**json.loads(metadata["architecture"])),
                samples=int(metadata["samples"]),
                validation_loss=float(metadata["validation_loss"]),
            )
        except (ConfigError, TypeError, ValueError):
            raise FileError(f"{path} has damaged metadata; {FORMAT.cure}") from None

    @property
    def stage(self) -> Stage:
        return Stage(self.round, self.auxiliary)

    def to_bytes(self) -> bytes:
        metadata = {key: getattr(self, key) for key in (*_KEYS, "auxiliary")}
        if self.game_digest is not None:
            metadata["game_digest"] = self.game_digest
        return FORMAT.to_bytes(
            self.parameters, metadata | {"architecture": asdict(self.architecture)}
        )

    def digest(self) -> str:
        """Returns a short name that differs between networks."""
        parts = (self.parameters[name].tobytes() for name in sorted(self.parameters))
        return hashlib.sha256(b"".join(parts)).hexdigest()[:16]
