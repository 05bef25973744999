"""The executor that solves in a pool of worker processes on this machine."""

import asyncio
import contextlib
import logging
import math
import os
import signal
import socket
import subprocess
import sys
from asyncio import Future
from dataclasses import replace
from typing import Self

from centralpath.model.stop import megabytes
from centralpath_proto.v1.job_pb2 import Failure
from centralpath_proto.v1.result_pb2 import STATUS_CANCELLED, STATUS_TIME_LIMIT, Progress, Status
from centralpath_server.errors import Code
from centralpath_server.executors.base import Finished, ProgressHandler, SolveTask, TaskOutcome, WorkerLost
from centralpath_server.executors.frames import FRAME_HEADER, FrameType, frame, pack_spec
from centralpath_server.memory import job_memory, resident_bytes
from centralpath_server.tasks import TaskSet

# Time for a stopped solve to return its best point, well within the second that a stop may take.
KILL_GRACE_SECONDS = 0.5
# The delay before a worker that failed to start is launched again.
RELAUNCH_SECONDS = 1.0
# Holds a whole part, so that reading one does not pause and resume the socket.
READ_BUFFER_BYTES = 2 << 20
# A worker can touch about 100 MB of new memory between two checks.
MEMORY_CHECK_SECONDS = 0.05
# Otherwise each library starts one thread per core. A solve raises the count itself when that helps.
SINGLE_THREAD_ENVIRONMENT = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
WORKER_MODULE = "centralpath_server.executors.worker"

log = logging.getLogger(__name__)


class WorkerError(Exception):
    """A worker process could not be started."""


class WorkerProcess:
    """The server's handle on one worker process."""

    def __init__(
        self, process: asyncio.subprocess.Process, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        self.process = process
        self._reader = reader
        self._writer = writer
        self._killed = False
        self._kill_outcome: Finished | WorkerLost | None = None
        self._base_key = ""  # the base problem that the worker has cached
        self._memory_check: asyncio.TimerHandle | None = None
        self._stoppable = False
        self._timers: list[asyncio.TimerHandle] = []

    @classmethod
    async def launch(cls) -> Self:
        ours, theirs = socket.socketpair()
        with theirs:
            reader, writer = await asyncio.open_connection(sock=ours, limit=READ_BUFFER_BYTES)
            try:
                # -P keeps the current folder off the import path, and a new session keeps Ctrl-C away.
                process = await asyncio.create_subprocess_exec(
                    *(sys.executable, "-P", "-m", WORKER_MODULE, str(theirs.fileno())),
                    pass_fds=[theirs.fileno()],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    env=os.environ | SINGLE_THREAD_ENVIRONMENT,
                    start_new_session=True,
                )
            except BaseException:
                writer.close()
                raise
        return cls(process, reader, writer)

    async def ready(self) -> None:
        try:
            await self._read()
        except (asyncio.IncompleteReadError, ConnectionError):
            raise WorkerError(f"it {_describe_exit(await self.process.wait())}") from None

    @property
    def usable(self) -> bool:
        return not (self._killed or self._reader.at_eof() or self.process.returncode is not None)

    def kill(self) -> None:
        self._killed = True
        with contextlib.suppress(ProcessLookupError):
            self.process.kill()

    async def close(self) -> None:
        self.kill()
        await self.process.wait()
        self._writer.close()

    async def solve(self, task: SolveTask, on_progress: ProgressHandler, stop: Future[None]) -> TaskOutcome:
        self._stoppable = True
        stop.add_done_callback(self._cancel)
        spec = task.spec
        try:
            parts = () if spec.base_key and spec.base_key == self._base_key else task.request
            for part in parts[:-1]:
                self._writer.write(frame(FrameType.PART, part))
                await self._writer.drain()
                if stop.done():
                    self._cancel(stop)
                    return Finished(STATUS_CANCELLED)
            last = frame(FrameType.PART, parts[-1]) if parts else b""
            self._writer.write(last + frame(FrameType.START, pack_spec(spec)))  # one write, so one wake-up
            self._base_key = spec.base_key
            self._check_memory_later(spec.memory_limit)
            if math.isfinite(spec.time_limit):
                self._kill_after(spec.time_limit + KILL_GRACE_SECONDS, STATUS_TIME_LIMIT)
            return await self._outcome(on_progress)
        except (asyncio.IncompleteReadError, ConnectionError):
            self._cancel_timers()
            if self._kill_outcome is not None:
                return self._kill_outcome
            return WorkerLost(f"the worker process {_describe_exit(await self.process.wait())}")
        except BaseException:
            self.kill()  # its state is unknown, so it cannot be reused
            raise
        finally:
            stop.remove_done_callback(self._cancel)
            self._cancel_timers()

    async def _outcome(self, on_progress: ProgressHandler) -> TaskOutcome:
        result = []
        while True:
            kind, payload = await self._read()
            if kind == FrameType.PROGRESS:
                on_progress(Progress.FromString(payload))
            elif kind == FrameType.PART:
                self._cancel_timers()  # do not kill the worker while it sends the result
                result.append(payload)
            elif kind == FrameType.SOLVED:
                return Finished(Status.ValueType(payload[0]), result)
            else:
                return Failure.FromString(payload)

    async def _read(self) -> tuple[int, bytes]:
        kind, length = FRAME_HEADER.unpack(await self._reader.readexactly(FRAME_HEADER.size))
        return kind, await self._reader.readexactly(length)

    def _cancel(self, _: Future[None]) -> None:
        if self._stoppable:
            self._writer.write(frame(FrameType.CANCEL))
            self._kill_after(KILL_GRACE_SECONDS, STATUS_CANCELLED)

    def _kill_after(self, seconds: float, status: Status.ValueType) -> None:
        """Schedule a kill, since orderings and CHOLMOD cannot be interrupted by a cancel request."""
        self._timers.append(asyncio.get_running_loop().call_later(seconds, self._kill_with, Finished(status)))

    def _kill_with(self, outcome: Finished | WorkerLost) -> None:
        self._cancel_timers()
        self._kill_outcome = outcome
        self.kill()
        # The worker's end of the socket closes only once its memory is freed, which can be slow.
        self._writer.transport.abort()

    def _check_memory_later(self, limit: float) -> None:
        def check() -> None:
            if (held := resident_bytes(self.process.pid)) <= limit:
                self._check_memory_later(limit)
                return
            excess = f"passed its memory limit of {megabytes(limit)}, at {megabytes(held)}"
            self._kill_with(WorkerLost(f"the worker process {excess}", Code.RESOURCE_EXHAUSTED))

        self._memory_check = asyncio.get_running_loop().call_later(MEMORY_CHECK_SECONDS, check)

    def _cancel_timers(self) -> None:
        if self._memory_check is not None:
            self._memory_check.cancel()
        self._stoppable = False
        while self._timers:
            self._timers.pop().cancel()


class ProcessExecutor:
    """A pool of workers that are restarted when they exit. A spare replaces a killed worker without delay."""

    def __init__(self, workers: int, spares: int) -> None:
        self._workers = workers
        self._spares = spares
        self._memory = job_memory()
        self._idle: list[WorkerProcess] = []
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
                try:
                    return await worker.solve(task, on_progress, stop)
                finally:
                    self._add_idle(worker)
        return Finished(STATUS_CANCELLED)

    async def close(self) -> None:
        await self._supervisors.cancel()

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
            self._add_idle(worker)
            if started is not None and not started.done():
                started.set_result(None)
            code = await worker.process.wait()
            log.warning("worker %d %s; starting another", worker.process.pid, _describe_exit(code))
        finally:
            self._idle = [other for other in self._idle if other is not worker]
            await worker.close()


def _describe_exit(code: int) -> str:
    if code >= 0:
        return f"exited with status {code}"
    return f"was ended by signal {-code} ({signal.strsignal(-code)})"
