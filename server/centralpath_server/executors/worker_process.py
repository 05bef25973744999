"""The server's handle on one worker process."""

import asyncio
import contextlib
import math
import os
import signal
import socket
import subprocess
import sys
from asyncio import Future
from typing import Self

from centralpath.model.stop import megabytes
from centralpath_proto.reasons import Reason
from centralpath_proto.v1.job_pb2 import Failure
from centralpath_proto.v1.result_pb2 import STATUS_CANCELLED, STATUS_TIME_LIMIT, Progress, Status
from centralpath_server.executors.base import (
    Finished,
    ProgressHandler,
    SolveTask,
    TaskOutcome,
    WorkerError,
    WorkerLost,
)
from centralpath_server.executors.frames import FRAME_HEADER, MEMORY_LIMIT_STATUS, FrameType, frame, pack_spec

# Time for a stopped solve to return its best point, well within the second that a stop may take.
KILL_GRACE_SECONDS = 0.5
# Holds a whole part, so that reading one does not pause and resume the socket.
READ_BUFFER_BYTES = 2 << 20
# Otherwise each library starts one thread per core. A solve raises the count itself when that helps.
SINGLE_THREAD_ENVIRONMENT = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
WORKER_MODULE = "centralpath_server.executors.worker"


class WorkerProcess:
    def __init__(
        self, process: asyncio.subprocess.Process, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        self.process = process
        self._reader = reader
        self._writer = writer
        self._killed = False
        self._kill_outcome: Finished | WorkerLost | None = None
        self._base_key = ""  # the base problem that the worker has cached
        self.memory_limit = math.inf  # of the solve that it is running
        self._stoppable = False
        self._timers: list[asyncio.TimerHandle] = []

    @classmethod
    async def launch(cls) -> Self:
        ours, theirs = socket.socketpair()
        with theirs:
            reader, writer = await asyncio.open_connection(sock=ours, limit=READ_BUFFER_BYTES)
            # The worker inherits this mask, so SIGTERM cannot end it before it ignores that signal.
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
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
            finally:
                signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])
        return cls(process, reader, writer)

    async def ready(self) -> None:
        try:
            await self._read()
        except (asyncio.IncompleteReadError, ConnectionError):
            raise WorkerError(f"it {describe_exit(await self.process.wait())}") from None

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
            self.memory_limit = spec.memory_limit
            if math.isfinite(spec.time_limit):
                self._kill_after(spec.time_limit + KILL_GRACE_SECONDS, STATUS_TIME_LIMIT)
            return await self._outcome(on_progress)
        except (asyncio.IncompleteReadError, ConnectionError):
            self._cancel_timers()
            if self._kill_outcome is not None:
                return self._kill_outcome
            if (code := await self.process.wait()) == MEMORY_LIMIT_STATUS:
                excess = f"passed its memory limit of {megabytes(spec.memory_limit)}"
                return WorkerLost(f"the worker process {excess}", Reason.OUT_OF_MEMORY)
            return WorkerLost(f"the worker process {describe_exit(code)}")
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
        """Schedule a kill, since AMD and CHOLMOD cannot be interrupted by a cancel request."""
        self._timers.append(asyncio.get_running_loop().call_later(seconds, self._kill_with, Finished(status)))

    def _kill_with(self, outcome: Finished | WorkerLost) -> None:
        self._cancel_timers()
        self._kill_outcome = outcome
        self.kill()
        # The worker's end of the socket closes only once its memory is freed, which can be slow.
        self._writer.transport.abort()

    def kill_for_memory(self, cause: str) -> None:
        self._kill_with(WorkerLost(f"the worker process {cause}", Reason.OUT_OF_MEMORY))

    def _cancel_timers(self) -> None:
        self.memory_limit = math.inf
        self._stoppable = False
        while self._timers:
            self._timers.pop().cancel()


def describe_exit(code: int) -> str:
    if code >= 0:
        return f"exited with status {code}"
    return f"was ended by signal {-code} ({signal.strsignal(-code)})"
