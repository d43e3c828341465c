"""A command's hold on its work folder, and the record of its settings there."""

import contextlib
import pathlib
import re
from collections.abc import Iterator

from ds_spiel.errors import DsSpielError
from ds_spiel.experiments.display.output import Output
from ds_spiel.system import files

_CONFIG, _RESULTS = "operative_config.gin", "results.json"


@contextlib.contextmanager
def recorded(output: Output, config: str) -> Iterator[None]:
    """Saves the operative config. If the run is refused, that of the folder's own run returns."""
    if (folder := output.workdir) is None:
        yield
        return
    earlier = _own_records(folder, "")
    if earlier and (other := _experiment_in(earlier)) != _experiment_in(config):
        # Commands such as generate and train share a folder, and each keeps its record.
        _own_records(folder, f"{other}_")
        for record in filter(pathlib.Path.is_file, (folder / _CONFIG, folder / _RESULTS)):
            files.write_whole(folder / f"{other}_{record.name}", _text(record))
    elif (folder / _RESULTS).is_file():
        output.finished_config = earlier
    files.write_whole(folder / _CONFIG, config)
    try:
        yield
    except DsSpielError:
        if earlier:
            with contextlib.suppress(DsSpielError):
                files.write_whole(folder / _CONFIG, earlier)
        raise


def _own_records(folder: pathlib.Path, prefix: str) -> str:
    """Returns a stored config, if any, having checked that it and its results are ds-spiel's."""
    config = folder / f"{prefix}{_CONFIG}"
    files.require_replaceable(config, lambda path: _experiment_in(_text(path)))
    files.require_replaceable(folder / f"{prefix}{_RESULTS}", lambda _: config.is_file())
    return _text(config) if config.is_file() else ""


def _text(path: pathlib.Path) -> str:
    return files.read_text(path, comment="#", any_line=True)


def _experiment_in(config: str) -> str:
    return "".join(re.findall(r"^run\.experiment = @\S*?(\w+)\(", config, re.MULTILINE)).lower()
