"""Keeps compiled kernels on disk, for as long as nothing that they are made of changes."""

import contextlib
import functools
import os
import pathlib
import stat
import tempfile
from collections.abc import Callable
from typing import Any

import numba
from numba.core import caching

from ds_spiel.kernels.ingredients import digest_of


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """Numba's own key covers a kernel's file, but not the helpers and constants from others."""

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, ...]:
        return *super()._index_key(signature, codegen), digest_of(self._py_func)


def cache_for(function: Callable[..., Any]) -> Any:
    """Returns a function's cache, which keeps nothing if there is nowhere to keep it.

    Numba tries NUMBA_CACHE_DIR, the source's folder and the user's cache. We add a temporary one.
    """
    for folder in (lambda: numba.config.CACHE_DIR, _private_folder):
        chosen, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder()
        try:
            return _Cache(function)
        except RuntimeError as error:
            if "no locator available" not in str(error):
                raise
        finally:
            numba.config.CACHE_DIR = chosen
    return caching.NullCache()


@functools.cache
def _private_folder() -> str:
    """Returns a folder that only this user can write to, since Numba unpickles its cache."""
    user = os.getuid() if hasattr(os, "getuid") else None  # on Windows, each has their own
    with contextlib.suppress(OSError):
        folder = pathlib.Path(tempfile.gettempdir(), f"ds-spiel-kernels-{user}")
        folder.mkdir(mode=0o700, exist_ok=True)
        facts = folder.lstat()
        if user is None or (facts.st_uid, facts.st_mode & 0o170022) == (user, stat.S_IFDIR):
            return str(folder)
    return ""
