"""Decides which job runs next, and on how many cores."""

import asyncio
from collections import OrderedDict


class Scheduler:
    """First come, first served. At most `workers` jobs run at once, on at most `cores` threads in all.

    A job gets an equal share of the cores unless it asks for a number. One that asks for more waits until
    that many are free, and is not overtaken meanwhile.
    """

    def __init__(self, workers: int, cores: int) -> None:
        self._cores = self._free_cores = max(cores, workers)
        self._share = self._cores // workers
        self._workers = self._free_workers = workers
        self._waiting: OrderedDict[asyncio.Future[int], int] = OrderedDict()

    def enqueue(self, threads: int | None) -> asyncio.Future[int]:
        """A turn, which gives the number of threads when it comes. Every turn must be released."""
        turn: asyncio.Future[int] = asyncio.get_running_loop().create_future()
        self._waiting[turn] = threads or self._share
        self._grant()
        return turn

    def release(self, turn: asyncio.Future[int]) -> None:
        """End a turn, or give it up before it has come."""
        if self._waiting.pop(turn, None) is None:
            self._free_workers += 1
            self._free_cores += turn.result()
        self._grant()

    def resize(self, workers: int) -> None:
        """Follow a cluster, where each worker is one core. What is free may fall below zero for a while."""
        self._free_workers += workers - self._workers
        self._free_cores += workers - self._cores
        self._workers = self._cores = workers
        self._grant()

    def _grant(self) -> None:
        while self._waiting and self._free_workers > 0:
            if (threads := min(next(iter(self._waiting.values())), self._cores)) > self._free_cores:
                break
            turn, _ = self._waiting.popitem(last=False)
            self._free_workers -= 1
            self._free_cores -= threads
            turn.set_result(threads)
