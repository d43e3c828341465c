"""Finds all that Numba compiles into a kernel: its helpers' source, and the constants they read."""

import contextlib
import functools
import hashlib
import inspect
import pathlib
import types
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

# These hold the compiler's options and the vector's operators, which no kernel names.
_EVERYWHERE = [pathlib.Path(__file__).with_name(name) for name in ("compiling.py", "lanes.py")]


def digest_of(kernel: Callable[..., Any]) -> str:
    """Returns a hash that changes whenever the kernel's machine code could."""
    packages = {"ds_spiel", kernel.__module__.partition(".")[0]}
    parts = [*map(_source_digest, _EVERYWHERE), *_parts(kernel, packages, set())]
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()


def _parts(value: Any, packages: set[str], seen: set[Any]) -> Iterator[str]:
    # Numba's dispatchers and intrinsics both wrap the function that they were made from.
    value = inspect.unwrap(value) if callable(value) else value
    if isinstance(value, types.FunctionType):
        if value not in seen and value.__module__.partition(".")[0] in packages:
            seen.add(value)
            yield _source_digest(pathlib.Path(value.__code__.co_filename))
            for used in _used_by(value, packages):
                yield from _parts(used, packages, seen)
    elif isinstance(value, tuple):
        for item in value:
            yield from _parts(item, packages, seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, int | float | str | np.generic | np.dtype | None):
        yield repr(value)
    elif isinstance(value, type):
        yield repr((value.__name__, getattr(value, "_fields", None)))


def _used_by(function: types.FunctionType, packages: set[str]) -> Iterator[Any]:
    names = sorted(set(_names_in(function.__code__)))
    for value in (function.__globals__.get(name) for name in names):
        if not isinstance(value, types.ModuleType):
            yield value
        elif value.__name__.partition(".")[0] in packages:
            yield from map(vars(value).get, names)
    yield function.__defaults__
    yield from (cell.cell_contents for cell in function.__closure__ or ())


def _names_in(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names_in(constant)


@functools.cache
def _source_digest(path: pathlib.Path) -> str:
    with contextlib.suppress(OSError):  # a notebook's cell has no file
        return hashlib.sha256(path.read_bytes()).hexdigest()
    return str(path)
