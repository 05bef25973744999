"""The plugin that runs in each Dask worker.

Dask cannot stop a running task, so each task passes its solve to a child process that can be killed. A solve
that crashes or runs out of memory then ends only that process, and not the Dask worker.
"""

import asyncio
import contextlib
import signal
import threading
from collections import OrderedDict
from dataclasses import dataclass, replace
from typing import Any

from distributed import WorkerPlugin, get_worker

from centralpath_proto.v1.result_pb2 import STATUS_CANCELLED, Progress
from centralpath_server.executors.base import Finished, SolveTask, TaskOutcome, WorkerLost
from centralpath_server.executors.processes import ProcessExecutor
from centralpath_server.parts import Parts

# Progress passes through Dask's scheduler, so it is batched at this interval.
REPORT_SECONDS = 0.05
# Base problems cached for later scenarios: enough for several callers' batches to alternate.
MAX_CACHED_BASES = 4
# A worker that is told to stop waits this long for the scheduler to take its last events.
LAST_EVENTS_SECONDS = 2.0


@dataclass(frozen=True)
class DaskTask:
    key: str
    # For events of the form (key, the Dask worker's address, serialised Progress messages). Without messages,
    # an event says that the worker is shutting down.
    topic: str
    task: SolveTask  # its request is empty if the base problem may already be cached here


@dataclass(frozen=True)
class TaskReport:
    outcome: TaskOutcome
    progress: list[bytes]  # every iteration, since the last events may arrive after the report


class SolverPlugin(WorkerPlugin):
    """Runs solves in local worker processes, counting each of the Dask worker's threads as one core."""

    name = "centralpath"
    idempotent = True  # so that a second server does not replace the plugin and end running solves

    async def setup(self, worker: Any) -> None:
        self._worker = worker
        self._free_cores: int = worker.state.nthreads
        self._cores_freed = asyncio.Event()
        self._stops: dict[str, asyncio.Future[None]] = {}
        self._tasks: dict[str, DaskTask] = {}
        self._is_closing = False
        self._bases: OrderedDict[str, Parts] = OrderedDict()
        self._processes = ProcessExecutor(self._free_cores, spares=1)
        await self._processes.start()
        if worker.nanny is None and threading.current_thread() is threading.main_thread():
            self._announce_sigterm()

    def _announce_sigterm(self) -> None:
        """Without a nanny, Dask drops its connections on SIGTERM before it calls `teardown`."""
        loop = asyncio.get_running_loop()

        async def announce() -> None:
            self._is_closing = True
            with contextlib.suppress(OSError):  # includes a timeout
                async with asyncio.timeout(LAST_EVENTS_SECONDS):
                    for task in list(self._tasks.values()):
                        event = task.key, self._worker.address, None
                        await self._worker.scheduler.log_event(topic=task.topic, msg=event)
            signal.raise_signal(signal.SIGTERM)

        def handle(*_: object) -> None:
            signal.signal(signal.SIGTERM, previous)
            asyncio.run_coroutine_threadsafe(announce(), loop)

        previous = signal.signal(signal.SIGTERM, handle)

    async def teardown(self, worker: Any) -> None:
        self._is_closing = True
        for dask_task in self._tasks.values():  # its report may no longer be delivered
            self._send(dask_task, None)
            self.stop(dask_task.key)
        await self._processes.close()

    def stop(self, key: str) -> None:
        if (stop := self._stops.get(key)) is not None and not stop.done():
            stop.set_result(None)

    async def solve(self, dask_task: DaskTask) -> TaskReport | None:
        """Run the task. Return None if its base problem is not cached and must be sent."""
        self._tasks[dask_task.key] = dask_task
        try:
            report = None if self._is_closing else await self._solve(dask_task)
        finally:
            del self._tasks[dask_task.key]
        return TaskReport(stopped_worker(self._worker.address), []) if self._is_closing else report

    async def _solve(self, dask_task: DaskTask) -> TaskReport | None:
        if (request := self._request_of(dask_task.task)) is None:
            return None
        spec = dask_task.task.spec
        spec = replace(spec, threads=min(spec.threads, self._worker.state.nthreads))
        progress: list[bytes] = []
        stop = self._stops[dask_task.key] = asyncio.get_running_loop().create_future()
        monitor = asyncio.create_task(self._monitor(dask_task, progress))

        def record(iteration: Progress) -> None:
            progress.append(iteration.SerializeToString())

        try:
            if not await self._acquire_cores(spec.threads, stop):
                return TaskReport(Finished(STATUS_CANCELLED), [])
            try:
                self._send(dask_task, [])  # tells the server which worker has the task, and starts its timer
                return TaskReport(await self._processes.run(SolveTask(request, spec), record, stop), progress)
            finally:
                self._free_cores += spec.threads
                self._cores_freed.set()
        finally:
            monitor.cancel()
            del self._stops[dask_task.key]

    def _request_of(self, task: SolveTask) -> Parts | None:
        key = task.spec.base_key
        if not key:
            return task.request
        if request := self._bases.pop(key, None) or task.request:
            self._bases[key] = request
            if len(self._bases) > MAX_CACHED_BASES:
                self._bases.popitem(last=False)
        return request or None

    async def _acquire_cores(self, cores: int, stop: asyncio.Future[None]) -> bool:
        stop.add_done_callback(lambda _: self._cores_freed.set())
        while self._free_cores < cores and not stop.done():
            self._cores_freed.clear()
            await self._cores_freed.wait()
        if not stop.done():
            self._free_cores -= cores
        return not stop.done()

    async def _monitor(self, dask_task: DaskTask, progress: list[bytes]) -> None:
        """Forward progress, and stop the solve if its task is released, for example when the server dies."""
        sent = 0
        while True:
            await asyncio.sleep(REPORT_SECONDS)
            if sent < len(progress):
                self._send(dask_task, progress[sent:])
                sent = len(progress)
            known = self._worker.state.tasks.get(dask_task.key)
            if known is None or known.state == "cancelled":
                self.stop(dask_task.key)

    def _send(self, dask_task: DaskTask, progress: list[bytes] | None) -> None:
        self._worker.log_event(dask_task.topic, (dask_task.key, self._worker.address, progress))


def stopped_worker(address: str) -> WorkerLost:
    return WorkerLost(f"the Dask worker at {address} was shut down", is_orderly=True)


def solve(dask_task: DaskTask) -> TaskReport | None:
    """The function that Dask runs for each task."""
    worker: Any = get_worker()
    plugin: SolverPlugin = worker.plugins[SolverPlugin.name]
    return asyncio.run_coroutine_threadsafe(plugin.solve(dask_task), worker.loop.asyncio_loop).result()


def stop(key: str, dask_worker: Any) -> None:
    """Stop a solve. Dask's `Client.run` calls this on the Dask worker's event loop."""
    dask_worker.plugins[SolverPlugin.name].stop(key)
