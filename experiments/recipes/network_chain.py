"""Builds several networks, each from labels that the earlier ones help to make."""

import dataclasses
import pathlib
from dataclasses import dataclass, field
from typing import Any

from ds_spiel.errors import ConfigError
from ds_spiel.experiments.base.experiment import Experiment
from ds_spiel.experiments.commands.generate import Generate
from ds_spiel.experiments.commands.train import Train
from ds_spiel.experiments.display.output import Output, table
from ds_spiel.system import files
from ds_spiel.system.validation import check_types


@dataclass(frozen=True, kw_only=True)
class Link:
    """One network. It gets a folder of this name, and its weights go beside that."""

    name: str
    uses: tuple[str, ...] = ()  # the earlier links whose networks its labels need
    shards_of: str | None = None  # an earlier link, whose shards it trains on instead
    starts_from: str | None = None  # an earlier link, whose weights are its first ones
    generate: Generate = field(default_factory=Generate)
    train: Train = field(default_factory=Train)

    def __post_init__(self) -> None:
        check_types(self)
        if not self.name.isidentifier():
            raise ConfigError(f"Link.name must be letters, digits and _, not {self.name!r}")


@dataclass(frozen=True, kw_only=True)
class NetworkChain(Experiment):
    """Generates and trains link by link. Run again, it goes on where it stopped."""

    links: tuple[Link, ...] = ()

    def run(self, output: Output) -> dict[str, Any]:
        if output.workdir is None:
            raise ConfigError("a chain of networks needs a --workdir")
        for index, link in enumerate(self.links):
            earlier = {other.name for other in self.links[:index]}
            if unknown := {*link.uses, link.shards_of, link.starts_from} - {*earlier, None}:
                raise ConfigError(f"{link.name} needs {unknown.pop()}, which is no earlier link")
        results = {}
        for link in self.links:
            output.note(f"Building {link.name}")
            with files.sole_writer(output.workdir / link.name):
                results[link.name] = _build(link, output.within(link.name))
        rows = [
            [
                name,
                f"{one['samples']:,}",
                f"{one['validation_loss']:.4f}",
                f"{one['baseline_loss']:.4f}",
            ]
            for name, one in results.items()
        ]
        output.show(table(["Network", "Situations", "Loss, stakes", "Baseline's loss"], rows))
        return results


def _build(link: Link, output: Output) -> dict[str, Any]:
    assert output.workdir is not None
    chain = output.workdir.parent
    shards = str(chain / (link.shards_of or link.name) / "shards")
    if link.shards_of is None:
        networks = tuple(_weights(chain, name) for name in link.uses)
        dataclasses.replace(link.generate, data_dir=shards).run_with(networks, output)
    start = link.starts_from and _weights(chain, link.starts_from)
    out = _weights(chain, link.name)
    return dataclasses.replace(link.train, data_dir=shards, out=out, start_from=start).run(output)


def _weights(chain: pathlib.Path, name: str) -> str:
    return str(chain / f"{name}.safetensors")
