"""Keeps track of background tasks, and divides long work on the event loop into steps."""

import asyncio
import time
from collections.abc import Coroutine
from typing import Any, TypeVar

T = TypeVar("T")
# A call needs several turns of the event loop, so long work pauses after each step instead of only yielding.
STEP_SECONDS, PAUSE_SECONDS = 0.004, 0.001


class Pacer:
    """Await `pause_if_due` often during long work, so that other calls are answered meanwhile."""

    def __init__(self) -> None:
        self._resumed = time.monotonic()

    async def pause_if_due(self) -> None:
        if time.monotonic() - self._resumed > STEP_SECONDS:
            await asyncio.sleep(PAUSE_SECONDS)
            self._resumed = time.monotonic()


class TaskSet:
    """Holds each task until it is done. Unlike in `asyncio.TaskGroup`, a failure cancels no other task."""

    def __init__(self) -> None:
        self._tasks: set[asyncio.Task[Any]] = set()

    def spawn(self, work: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    async def wait(self) -> None:
        """Wait for all tasks, including those that are spawned in the meantime."""
        while self._tasks:
            await asyncio.wait(self._tasks)

    async def cancel(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
