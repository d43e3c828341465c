"""The cores and memory that this process may use, on any system."""

import contextlib
import functools
import math
import os
import pathlib
import platform
import re
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil

from ds_spiel.system import cgroups

SURELY_FREE = 2**26  # bytes; asking the system takes as long as a small solve

_THREAD_ADDRESS_SPACE = 72 * 2**20  # bytes that glibc reserves for a stack and an arena


def count_cores() -> int:
    """Returns how many cores this process may use, by its affinity and its container's quota."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(allowed or 1, _core_quota()))


_core_quota = functools.cache(cgroups.cores)


def cpu_name() -> str:
    """Returns the CPU's model, for benchmarks."""
    with contextlib.suppress(OSError, IndexError):
        facts = pathlib.Path("/proc/cpuinfo").read_text(encoding="utf-8")
        return str(re.findall(r"model name\s*: (.*)", facts)[0])
    return platform.processor() or platform.machine()


def shared_bytes() -> int:
    """Returns how much more memory this process and its workers could use between them."""
    return max(0, int(min(psutil.virtual_memory().available, cgroups.spare_bytes())))


def available_bytes(new_threads: int = 0) -> int:
    """Returns how much more memory this process could use, within its own limits too."""
    spare = shared_bytes()
    if hasattr(psutil, "RLIMIT_AS"):  # the systems that enforce these
        process = psutil.Process()
        held = process.memory_info()
        reserved = held.vms + new_threads * _THREAD_ADDRESS_SPACE
        for kind, used in ((psutil.RLIMIT_AS, reserved), (psutil.RLIMIT_DATA, held.data)):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                spare = min(spare, limit - used)
    return max(0, spare)


def in_gigabytes(size: float) -> str:
    """Spells a number of bytes for a message."""
    return f"{size / 1e9:,.{2 if size < 1e10 else 0}f} GB"


def thread_pool() -> ThreadPoolExecutor:
    """Returns this process's pool. A forked child gets a new one, since threads stay behind."""
    return _pool_of(os.getpid())


@functools.cache
def _pool_of(process_id: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(thread_name_prefix="ds-spiel")


def peak_bytes() -> int:
    """Returns the most memory that this process has held."""
    status = pathlib.Path("/proc/self/status")
    if status.exists():  # On Linux, getrusage also counts the parent's peak.
        return 1024 * int(re.findall(rb"VmHWM:\s*(\d+)", status.read_bytes())[0])
    if sys.platform == "win32":
        return int(psutil.Process().memory_info().peak_wset)
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
