"""Gin: which classes it may configure, and how its files and bindings are read."""

import contextlib
import dataclasses
import difflib
import pathlib
import re
import tokenize
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import gin

from ds_spiel import files
from ds_spiel.errors import ConfigError, DsSpielError, FileError
from ds_spiel.experiments import catalogue
from ds_spiel.experiments.experiment import Experiment
from ds_spiel.validation import check_type

SHIPPED = pathlib.Path(__file__).resolve().parent.parent / "gin"

_INCLUDE = re.compile(r"""^[ \t]*include[ \t]+(['"])(.+?)\1[ \t]*(?:#.*)?$""", re.MULTILINE)
_CLASSES = {kind.__name__: kind for kind in catalogue.CONFIGURABLE}


def _run(experiment: Any = None) -> Any:
    return experiment


_configured_experiment = gin.external_configurable(_run, "run", module="ds_spiel")
for _kind in _CLASSES.values():
    gin.external_configurable(_kind, module="ds_spiel")


def configure(
    command: type[Experiment] | None,
    gin_files: Sequence[str],
    bindings: Sequence[str],
    flags: Mapping[str, Any],
) -> Experiment:
    """Builds a command, or the experiment that the files name. Later sources override earlier."""
    gin.clear_config()
    # A field that holds other settings takes them from gin too, unless a file says otherwise.
    for name, kind in _CLASSES.items():
        for field in dataclasses.fields(kind):
            if field.type in _CLASSES.values():
                gin.parse_config(f"{name}.{field.name} = @{field.type.__name__}()")
    for name in gin_files:
        _parse_file(find(name, pathlib.Path()), ())
    for binding in bindings:
        with _explained(f"--gin_param={binding}", count_lines=False):
            gin.parse_config(binding)
    if command is not None:
        gin.parse_config(f"run.experiment = @{command.__name__}()")
        for name, value in flags.items():
            gin.bind_parameter(f"{command.__name__}.{name}", value)
    with _explained("gin", count_lines=False):
        _check_bindings()
        experiment = _configured_experiment()
    if not isinstance(experiment, Experiment):
        raise ConfigError(
            f"{gin_files[0]} names no experiment: add, say, run.experiment = @Exploitability()"
        )
    return experiment


def operative_config() -> str:
    """Returns a gin file that repeats the configured run."""
    return str(gin.operative_config_str())


def unused(bindings: Sequence[str]) -> list[str]:
    """Returns the classes that the bindings set, but that nothing built."""
    named = {
        name for name in _CLASSES for binding in bindings if re.match(rf"\s*{name}\.", binding)
    }
    return sorted(name for name in named if f"{name}." not in operative_config())


def find(name: str, beside: pathlib.Path) -> pathlib.Path:
    """Finds a gin file in a folder, then in the working directory, then among the shipped ones."""
    path = pathlib.Path(name).expanduser()
    for folder in (beside, pathlib.Path(), SHIPPED):
        for candidate in (folder / path, folder / f"{path}.gin"):
            if candidate.exists() and not candidate.is_dir():
                return candidate
    shipped = ", ".join(sorted(file.stem for file in SHIPPED.glob("*.gin")))
    raise FileError(f"there is no gin file {name!r}; the shipped ones are {shipped}")


def shipped_experiments() -> dict[str, str]:
    """Returns each shipped experiment's name, with the first line of its file."""
    texts = {path.stem: files.read_text(path) for path in sorted(SHIPPED.glob("*.gin"))}
    return {
        name: text.partition("\n")[0].lstrip("# ")
        for name, text in texts.items()
        if "run.experiment" in text
    }


def _parse_file(path: pathlib.Path, including: tuple[pathlib.Path, ...]) -> None:
    """Follows includes itself: gin would read them in the locale's encoding, from elsewhere."""
    if path.resolve() in including:
        raise ConfigError(f"{path} includes itself")
    text, start = files.read_text(path, comment="#"), 0
    for include in [*_INCLUDE.finditer(text), None]:
        part = text[start : include and include.start()]
        with _explained(str(path), count_lines=True):
            # Blank lines keep gin's line numbers right.
            gin.parse_config("\n" * text.count("\n", 0, start) + part + "\n")
        if include:
            _parse_file(find(include[2], path.parent), (*including, path.resolve()))
            start = include.end()


def _check_bindings() -> None:
    """Checks the type of each plain value, even one that this run will not use."""
    for name, kind in _CLASSES.items():
        for parameter, value in gin.get_bindings(name, resolve_references=False).items():
            if not re.search(r"[@%]", repr(value)):
                check_type(kind, parameter, value)


@contextlib.contextmanager
def _explained(source: str, *, count_lines: bool) -> Iterator[None]:
    """Turns gin's errors, which run to several lines, into ours."""
    try:
        yield
    except DsSpielError as error:
        raise ConfigError(str(error).partition("\n")[0]) from error
    except (ValueError, TypeError, SyntaxError, ImportError, OSError, tokenize.TokenError) as error:
        message = str(error.msg if isinstance(error, SyntaxError) else error)
        cause = message.partition("\n")[0].strip()
        found = re.search(r"line (\d+)", message)
        line = getattr(error, "lineno", None) or (found and found[1])
        if macro := re.search(r"configurable 'macro'.* in scope '(.+)'", message):
            cause = f"the macro %{macro[1]} has no value"
        elif isinstance(error, SyntaxError):
            cause += " (text needs quotes; truth values are True and False)"
        where = f"{source}, line {line}" if count_lines and line else source
        raise ConfigError(f"{where}: {cause}{_suggestion(cause)}") from error


def _suggestion(cause: str) -> str:
    quoted = [name.rpartition(".")[2] for name in re.findall(r" '@?([\w./]+)", cause)]
    known = list(_CLASSES)
    if len(quoted) == 2 and quoted[0] in _CLASSES:
        known = [field.name for field in dataclasses.fields(_CLASSES[quoted[0]])]
    guesses = difflib.get_close_matches(quoted[-1], known, n=1) if quoted else []
    return f" Did you mean {guesses[0]}?" if guesses and guesses != quoted[-1:] else ""
