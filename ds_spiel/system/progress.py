"""Lets slow library code say what it is doing, to whoever listens."""

import contextlib
import logging
import time
from collections.abc import Callable, Iterator

LOGGER = logging.getLogger("ds_spiel.progress")  # at level INFO

_SECONDS_BETWEEN_RECORDS = 1.0


@contextlib.contextmanager
def counting(task: str, unit: str) -> Iterator[Callable[[int], None]]:
    """Yields a function that takes each further count. A task that ends quickly logs nothing."""
    total, start = 0, time.monotonic()
    last = start

    def add(count: int) -> None:
        nonlocal total, last
        total += count
        if (now := time.monotonic()) - last >= _SECONDS_BETWEEN_RECORDS:
            last = now
            LOGGER.info("%s: %s %s", task, f"{total:,}", unit)

    try:
        yield add
    finally:
        if last > start:
            LOGGER.info("%s: ended at %s %s", task, f"{total:,}", unit)
