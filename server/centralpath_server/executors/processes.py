"""The executor that solves in a pool of worker processes on this machine."""

import asyncio
import logging
import os
from asyncio import Future
from dataclasses import replace

from centralpath.model.stop import megabytes
from centralpath_proto.v1.result_pb2 import STATUS_CANCELLED
from centralpath_server.executors.base import Finished, ProgressHandler, SolveTask, TaskOutcome, WorkerError
from centralpath_server.executors.worker_process import WorkerProcess, describe_exit
from centralpath_server.memory import MEMORY_CHECK_SECONDS, job_memory, resident_bytes
from centralpath_server.tasks import TaskSet

# The delay before a worker that failed to start is launched again.
RELAUNCH_SECONDS = 1.0

log = logging.getLogger(__name__)


class ProcessExecutor:
    """A pool of workers that are restarted when they exit. A spare replaces a killed worker without delay."""

    def __init__(self, workers: int, spares: int) -> None:
        self._workers = workers
        self._spares = spares
        self._memory = job_memory()
        self._idle: list[WorkerProcess] = []
        self._all: set[WorkerProcess] = set()
        self._solving = 0
        self._memory_check: asyncio.TimerHandle | None = None
        self._supervisors = TaskSet()
        self._worker_freed: Future[None] | None = None

    async def start(self) -> None:
        loop = asyncio.get_running_loop()
        started = [loop.create_future() for _ in range(self._workers)]
        for future in started:
            self._supervisors.spawn(self._supervise(future))
        await asyncio.gather(*started)
        for _ in range(self._spares):
            self._supervisors.spawn(self._supervise(None))

    async def run(self, task: SolveTask, on_progress: ProgressHandler, stop: Future[None]) -> TaskOutcome:
        if task.spec.memory_limit > self._memory:
            task = replace(task, spec=replace(task.spec, memory_limit=self._memory))
        while not stop.done():
            if not self._idle:
                self._worker_freed = self._worker_freed or asyncio.get_running_loop().create_future()
                await asyncio.wait([stop, self._worker_freed], return_when=asyncio.FIRST_COMPLETED)
            elif (worker := self._idle.pop()).usable:
                self._solving += 1
                self._check_memory_later()
                try:
                    return await worker.solve(task, on_progress, stop)
                finally:
                    self._solving -= 1
                    self._add_idle(worker)
        return Finished(STATUS_CANCELLED)

    async def close(self) -> None:
        await self._supervisors.cancel()

    def _check_memory_later(self) -> None:
        if self._solving and self._memory_check is None:
            self._memory_check = asyncio.get_running_loop().call_later(
                MEMORY_CHECK_SECONDS, self._check_memory
            )

    def _check_memory(self) -> None:
        """Kill a worker before the kernel has to. Under Kubernetes, it would kill the whole container."""
        held = {worker: resident_bytes(worker.process.pid) for worker in self._all if worker.usable}
        for worker, nbytes in list(held.items()):
            if nbytes > (limit := worker.memory_limit):
                worker.kill_for_memory(
                    f"passed its memory limit of {megabytes(limit)}, at {megabytes(nbytes)}"
                )
                del held[worker]
        if held and sum(held.values()) + resident_bytes(os.getpid()) > self._memory:
            largest = max(held, key=held.__getitem__)
            total = f"the server and its workers passed {megabytes(self._memory)} together"
            largest.kill_for_memory(f"was the largest, at {megabytes(held[largest])}, when {total}")
        self._memory_check = None
        self._check_memory_later()

    def _add_idle(self, worker: WorkerProcess) -> None:
        if worker.usable:
            self._idle.append(worker)
            if self._worker_freed is not None:
                self._worker_freed.set_result(None)
                self._worker_freed = None

    async def _supervise(self, started: Future[None] | None) -> None:
        while True:
            try:
                await self._run_worker(started)
            except (OSError, WorkerError) as error:
                message = f"a worker process could not start: {error}"
                if started is not None and not started.done():
                    started.set_exception(WorkerError(message))
                    return
                log.error(message)
                await asyncio.sleep(RELAUNCH_SECONDS)

    async def _run_worker(self, started: Future[None] | None) -> None:
        """Launch a worker, add it to the pool, and wait until it exits."""
        worker = await WorkerProcess.launch()
        try:
            await worker.ready()
            self._all.add(worker)
            self._add_idle(worker)
            if started is not None and not started.done():
                started.set_result(None)
            code = await worker.process.wait()
            log.warning("worker %d %s; starting another", worker.process.pid, describe_exit(code))
        finally:
            self._idle = [other for other in self._idle if other is not worker]
            self._all.discard(worker)
            await worker.close()
