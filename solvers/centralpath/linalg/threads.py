"""Counts the usable cores, and sizes the BLAS and OpenMP thread pools. No other module resizes them."""

import contextlib
import os
import threading
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from centralpath.linalg.cgroups import cpu_limit


def available_cores() -> int:
    """The cores that this process may run on, within its quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, int(min(cores, cpu_quota())))


@cache
def cpu_quota() -> float:
    """The CPUs that the control groups allow."""
    return cpu_limit()


class _SavedSizes:
    """The first user of some pools saves their sizes, and the last one restores them."""

    def __init__(self) -> None:
        self._saved: list[tuple[Any, int]] = []
        self._users = 0

    def acquire(self, libraries: list[Any], blas_threads: int) -> None:
        for library in libraries if self._users == 0 else ():
            wanted = blas_threads if library.user_api == "blas" else 1
            if (before := library.get_num_threads()) != wanted:
                self._saved.append((library, before))
                library.set_num_threads(wanted)
        self._users += 1

    def release(self) -> None:
        self._users -= 1
        while self._users == 0 and self._saved:
            library, before = self._saved.pop()
            library.set_num_threads(before)


class _SavedSizesOfThread(_SavedSizes, threading.local):
    """OpenMP keeps a size for each calling thread."""


class _Pools:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.libraries: tuple[list[Any], list[Any]] | None = None  # for the process, and for each thread
        self.shared, self.own = _SavedSizes(), _SavedSizesOfThread()


_pools = _Pools()
os.register_at_fork(after_in_child=lambda: setattr(_pools, "lock", threading.Lock()))


def _scan_libraries() -> tuple[list[Any], list[Any]]:
    found = ThreadpoolController().lib_controllers
    own = [each for each in found if "openmp" in (each.user_api, getattr(each, "threading_layer", ""))]
    return [each for each in found if each not in own], own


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
            shared, own = _pools.libraries = _pools.libraries or _scan_libraries()
            _pools.shared.acquire(shared, self._blas_threads)
            _pools.own.acquire(own, self._blas_threads)

    def __exit__(self, *exception: object) -> None:
        with _pools.lock:
            _pools.own.release()
            _pools.shared.release()
