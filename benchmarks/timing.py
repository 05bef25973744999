"""Timing of repeated calls."""

import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


def best_time(call: Callable[[], T], repeats: int = 5, budget: float = 1.0) -> tuple[float, T]:
    """The shortest time of up to `repeats` calls, and the last call's value.

    No further call starts once `budget` seconds are used. Taking the shortest time leaves out imports and
    cold caches.
    """
    times: list[float] = []
    while not times or (len(times) < repeats and sum(times) < budget):
        start = time.perf_counter()
        value = call()
        times.append(time.perf_counter() - start)
    return min(times), value
