"""The executor that solves in warm worker processes on this machine."""

import asyncio
import contextlib
import logging
import math
import os
import signal
import socket
import subprocess
import sys
from collections.abc import Callable
from dataclasses import replace
from typing import Self

from centralpath.model.stop import megabytes
from centralpath_proto.v1.job_pb2 import Failure
from centralpath_proto.v1.result_pb2 import STATUS_CANCELLED, STATUS_TIME_LIMIT, Progress, Status
from centralpath_server.errors import Code, failure
from centralpath_server.executors.base import Abandoned, Assignment, Lost, Outcome, Solved
from centralpath_server.executors.frames import HEADER, Frame, frame, pack_terms
from centralpath_server.memory import job_memory, resident_bytes

# Time for a stopped solve to hand back its best point, and well within the second that a stop may take.
GRACE_SECONDS = 0.5
# A worker that cannot start is tried again at this pace, not in a tight loop.
RETRY_SECONDS = 1.0
# Room for a whole part, so that reading one does not pause and resume the socket.
READ_BUFFER_BYTES = 2 << 20
# A worker can touch about 100 MB of new memory between two looks.
MEMORY_CHECK_SECONDS = 0.05
# Or each library would start a thread for every core. A solve raises them to its share where that pays.
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")

log = logging.getLogger(__name__)


class WorkerError(Exception):
    """A worker process could not be started."""


class WorkerProcess:
    """The server's end of one worker."""

    def __init__(
        self, process: asyncio.subprocess.Process, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        self.process = process
        self._reader = reader
        self._writer = writer
        self._killed = False
        self._killed_for: Abandoned | Lost | None = None
        self._base_key = ""  # of the base problem that it holds
        self._memory_check: asyncio.TimerHandle | None = None
        self._stoppable = False
        self._timers: list[asyncio.TimerHandle] = []

    @classmethod
    async def launch(cls) -> Self:
        ours, theirs = socket.socketpair()
        with theirs:
            reader, writer = await asyncio.open_connection(sock=ours, limit=READ_BUFFER_BYTES)
            try:
                # -P keeps the current folder off the import path; the session keeps Ctrl-C for the server.
                process = await asyncio.create_subprocess_exec(
                    *(
                        sys.executable,
                        "-P",
                        "-m",
                        "centralpath_server.executors.worker",
                        str(theirs.fileno()),
                    ),
                    pass_fds=[theirs.fileno()],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    env=os.environ | ONE_THREAD,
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
            raise WorkerError(f"it {_ending(await self.process.wait())}") from None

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

    async def solve(
        self, assignment: Assignment, on_progress: Callable[[Progress], None], stop: asyncio.Future[None]
    ) -> Outcome:
        self._stoppable = True
        stop.add_done_callback(self._cancel)
        terms = assignment.terms
        try:
            parts = () if terms.base_key and terms.base_key == self._base_key else assignment.request
            for part in parts[:-1]:
                self._writer.write(frame(Frame.PART, part))
                await self._writer.drain()
                if stop.done():
                    self._cancel(stop)
                    return Abandoned(STATUS_CANCELLED)
            last = frame(Frame.PART, parts[-1]) if parts else b""
            self._writer.write(last + frame(Frame.START, pack_terms(terms)))  # wakes the worker just once
            self._base_key = terms.base_key
            self._check_memory_later(terms.memory_limit)
            if math.isfinite(terms.time_limit):
                self._kill_after(terms.time_limit + GRACE_SECONDS, STATUS_TIME_LIMIT)
            return await self._outcome(on_progress)
        except (asyncio.IncompleteReadError, ConnectionError):
            self._disarm()
            if self._killed_for is not None:
                return self._killed_for
            return Lost(failure(Code.INTERNAL, f"the worker process {_ending(await self.process.wait())}"))
        except BaseException:
            self.kill()  # it may be in the middle of anything
            raise
        finally:
            stop.remove_done_callback(self._cancel)
            self._disarm()

    async def _outcome(self, on_progress: Callable[[Progress], None]) -> Outcome:
        result = []
        while True:
            kind, payload = await self._read()
            if kind == Frame.PROGRESS:
                on_progress(Progress.FromString(payload))
            elif kind == Frame.PART:
                self._disarm()  # the solve is over, so let its result through
                result.append(payload)
            elif kind == Frame.SOLVED:
                return Solved(Status.ValueType(payload[0]), result)
            else:
                return Failure.FromString(payload)

    async def _read(self) -> tuple[int, bytes]:
        kind, length = HEADER.unpack(await self._reader.readexactly(HEADER.size))
        return kind, await self._reader.readexactly(length)

    def _cancel(self, _: asyncio.Future[None]) -> None:
        if self._stoppable:
            self._writer.write(frame(Frame.CANCEL))
            self._kill_after(GRACE_SECONDS, STATUS_CANCELLED)

    def _kill_after(self, seconds: float, status: Status.ValueType) -> None:
        """Orderings and CHOLMOD cannot be interrupted, so asking is not always enough."""

        self._timers.append(asyncio.get_running_loop().call_later(seconds, self._kill_for, Abandoned(status)))

    def _kill_for(self, outcome: Abandoned | Lost) -> None:
        self._disarm()
        self._killed_for = outcome
        self.kill()
        # Its own end closes only after its memory is freed, which is slow on a busy machine.
        self._writer.transport.abort()

    def _check_memory_later(self, limit: float) -> None:
        def check() -> None:
            if (held := resident_bytes(self.process.pid)) <= limit:
                self._check_memory_later(limit)
                return
            message = (
                f"the worker process passed its memory limit of {megabytes(limit)}, at {megabytes(held)}"
            )
            self._kill_for(Lost(failure(Code.RESOURCE_EXHAUSTED, message)))

        self._memory_check = asyncio.get_running_loop().call_later(MEMORY_CHECK_SECONDS, check)

    def _disarm(self) -> None:
        if self._memory_check is not None:
            self._memory_check.cancel()
        self._stoppable = False
        while self._timers:
            self._timers.pop().cancel()


class ProcessExecutor:
    """Keeps its workers alive. A spare one takes a killed worker's place without the wait for Python."""

    def __init__(self, workers: int, spares: int) -> None:
        self._workers = workers
        self._spares = spares
        self._memory = job_memory()
        self._idle: list[WorkerProcess] = []
        self._keepers: list[asyncio.Task[None]] = []
        self._vacancy: asyncio.Future[None] | None = None

    async def start(self) -> None:
        loop = asyncio.get_running_loop()
        started = [loop.create_future() for _ in range(self._workers)]
        self._keepers += [asyncio.create_task(self._keep_one(future)) for future in started]
        await asyncio.gather(*started)
        self._keepers += [asyncio.create_task(self._keep_one(None)) for _ in range(self._spares)]

    async def run(
        self, assignment: Assignment, on_progress: Callable[[Progress], None], stop: asyncio.Future[None]
    ) -> Outcome:
        if assignment.terms.memory_limit > self._memory:
            assignment = replace(assignment, terms=replace(assignment.terms, memory_limit=self._memory))
        while not stop.done():
            if not self._idle:
                self._vacancy = self._vacancy or asyncio.get_running_loop().create_future()
                await asyncio.wait([stop, self._vacancy], return_when=asyncio.FIRST_COMPLETED)
            elif (worker := self._idle.pop()).usable:
                try:
                    return await worker.solve(assignment, on_progress, stop)
                finally:
                    self._offer(worker)
        return Abandoned(STATUS_CANCELLED)

    async def close(self) -> None:
        for keeper in self._keepers:
            keeper.cancel()
        await asyncio.gather(*self._keepers, return_exceptions=True)

    def _offer(self, worker: WorkerProcess) -> None:
        if worker.usable:
            self._idle.append(worker)
            if self._vacancy is not None:
                self._vacancy.set_result(None)
                self._vacancy = None

    async def _keep_one(self, started: asyncio.Future[None] | None) -> None:
        while True:
            try:
                await self._host_worker(started)
            except (OSError, WorkerError) as error:
                message = f"a worker process could not start: {error}"
                if started is not None and not started.done():
                    started.set_exception(WorkerError(message))
                    return
                log.error(message)
                await asyncio.sleep(RETRY_SECONDS)

    async def _host_worker(self, started: asyncio.Future[None] | None) -> None:
        """One worker's life."""
        worker = await WorkerProcess.launch()
        try:
            await worker.ready()
            self._offer(worker)
            if started is not None and not started.done():
                started.set_result(None)
            code = await worker.process.wait()
            log.warning("worker %d %s; starting another", worker.process.pid, _ending(code))
        finally:
            self._idle = [other for other in self._idle if other is not worker]
            await worker.close()


def _ending(code: int) -> str:
    if code >= 0:
        return f"exited with status {code}"
    return f"was ended by signal {-code} ({signal.strsignal(-code)})"
