"""Counts the usable cores, and sizes the BLAS and OpenMP thread pools. No other module resizes them."""

import contextlib
import math
import os
import threading
from functools import cache
from pathlib import Path
from typing import Any

from threadpoolctl import ThreadpoolController

CGROUP = Path("/sys/fs/cgroup")
# The files that hold the CPU quota and its period, in cgroup v2 and v1.
QUOTA_FILES = (("cpu.max",), ("cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"))


def available_cores() -> int:
    """The cores that this process may run on, within its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, int(min(cores, cpu_quota())))


@cache
def cpu_quota() -> float:
    """The CPUs that the container may use."""
    for names in QUOTA_FILES:
        with contextlib.suppress(OSError, ValueError):  # no such file, or "max"
            allowed, period = map(int, " ".join((CGROUP / name).read_text() for name in names).split())
            if allowed > 0:
                return allowed / period
    return math.inf


class _Pools:
    """The pools are shared by the whole process. The first user saves their sizes, and the last restores."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.libraries: list[Any] | None = None
        self.saved: list[tuple[Any, int]] = []
        self.users = 0


_pools = _Pools()
os.register_at_fork(after_in_child=lambda: setattr(_pools, "lock", threading.Lock()))


def rescan_libraries() -> None:
    """Call this after loading a library with a thread pool. The slow scan is otherwise cached."""
    _pools.libraries = None


class library_threads(contextlib.ContextDecorator):
    """A reusable context or decorator that gives BLAS this many threads, and OpenMP one.

    More OpenMP threads would oversubscribe the cores.
    """

    def __init__(self, blas_threads: int) -> None:
        self._blas_threads = blas_threads

    def __enter__(self) -> None:
        with _pools.lock:
            if _pools.users == 0:
                if _pools.libraries is None:
                    _pools.libraries = ThreadpoolController().lib_controllers
                for library in _pools.libraries:
                    wanted = self._blas_threads if library.user_api == "blas" else 1
                    if (before := library.get_num_threads()) != wanted:
                        _pools.saved.append((library, before))
                        library.set_num_threads(wanted)
            _pools.users += 1

    def __exit__(self, *exception: object) -> None:
        with _pools.lock:
            _pools.users -= 1
            while _pools.users == 0 and _pools.saved:
                library, before = _pools.saved.pop()
                library.set_num_threads(before)
