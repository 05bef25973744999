"""A worker process, which solves one job at a time. Its only argument is a socket's file descriptor."""

import contextlib
import ctypes
import math
import os
import signal
import socket
import sys
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path
from queue import SimpleQueue

from centralpath.model.result import Progress
from centralpath.model.stop import Stop
from centralpath_proto.results import encode_progress
from centralpath_server.executors.base import Finished, TaskSpec
from centralpath_server.executors.execution import execute, warm_up
from centralpath_server.executors.frames import (
    FRAME_HEADER,
    MEMORY_LIMIT_STATUS,
    FrameType,
    frame,
    unpack_spec,
)
from centralpath_server.memory import MEMORY_CHECK_SECONDS, own_peak_bytes, resident_bytes

PR_SET_PDEATHSIG = 1
# The highest score, so that when memory runs out the kernel kills a worker instead of the server.
OOM_SCORE = "1000"
# Progress is buffered while iterations take less than FAST_ITERATION_SECONDS, for at most MAX_BUFFER_SECONDS.
FAST_ITERATION_SECONDS = 0.003
MAX_BUFFER_SECONDS = 0.05

Inbox = SimpleQueue[tuple[Iterable[bytes], TaskSpec, Stop]]


def main(channel: socket.socket) -> None:
    # systemd sends SIGTERM to every process of a service, but it is for the server to end a solve.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    if sys.platform == "linux":
        # The reader thread exits when the server does, but it cannot run while a library holds the GIL.
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
        with contextlib.suppress(OSError):
            Path("/proc/self/oom_score_adj").write_text(OOM_SCORE)
    inbox: Inbox = SimpleQueue()
    threading.Thread(target=_read_frames, args=(channel, inbox), daemon=True).start()
    watchdog = _MemoryWatchdog()
    warm_up()
    _Outbox(channel).send(frame(FrameType.READY))
    while True:
        request, spec, stop = inbox.get()
        watchdog.limit(spec.memory_limit)
        _solve(_Outbox(channel, latest_only=bool(spec.base_key)), request, spec, stop)


class _MemoryWatchdog:
    """Without /proc the server cannot see a worker's memory, so the worker watches its own."""

    def __init__(self) -> None:
        self._max_peak = math.inf
        self._is_needed = resident_bytes(os.getpid()) == 0
        if self._is_needed:
            threading.Thread(target=self._watch, daemon=True).start()

    def limit(self, nbytes: float) -> None:
        if self._is_needed:
            self._max_peak = max(nbytes, own_peak_bytes())  # a process inherits its parent's peak

    def _watch(self) -> None:
        while own_peak_bytes() <= self._max_peak:
            time.sleep(MEMORY_CHECK_SECONDS)
        os._exit(MEMORY_LIMIT_STATUS)


class _Outbox:
    """Sends frames. Rapid progress is buffered, since waking the server costs more than a small iteration."""

    def __init__(self, channel: socket.socket, *, latest_only: bool = False) -> None:
        self._channel = channel
        self._buffer: deque[Progress] = deque(maxlen=1 if latest_only else None)
        self._fast_seconds = MAX_BUFFER_SECONDS if latest_only else FAST_ITERATION_SECONDS
        self._sent = self._reported = time.monotonic()

    def report(self, progress: Progress) -> None:
        self._buffer.append(progress)
        now = time.monotonic()
        if now - self._reported > self._fast_seconds or now - self._sent > MAX_BUFFER_SECONDS:
            self.send()
        self._reported = now

    def send(self, *frames: bytes) -> None:
        messages = map(encode_progress, self._buffer)
        reports = (frame(FrameType.PROGRESS, message.SerializeToString()) for message in messages)
        try:
            self._channel.sendall(b"".join([*reports, *frames]))
        except ConnectionError:
            os._exit(0)
        self._buffer.clear()
        self._sent = time.monotonic()


def _solve(outbox: _Outbox, request: Iterable[bytes], spec: TaskSpec, stop: Stop) -> None:
    outcome = execute(request, spec, outbox.report, stop)
    if isinstance(outcome, Finished):
        *parts, last = outcome.result
        for part in parts:
            outbox.send(frame(FrameType.PART, part))
        outbox.send(frame(FrameType.PART, last), frame(FrameType.SOLVED, bytes([outcome.status])))
    else:
        outbox.send(frame(FrameType.FAILED, outcome.SerializeToString()))


def _consume(parts: deque[bytes]) -> Iterator[bytes]:
    """Yield the parts and drop each one, so that its memory is free for the solve."""
    while parts:
        yield parts.popleft()


def _read_frames(channel: socket.socket, inbox: Inbox) -> None:
    stream = channel.makefile("rb")
    parts: deque[bytes] = deque()
    base: list[bytes] = []
    stop = Stop()
    try:
        while header := stream.read(FRAME_HEADER.size):
            kind, length = FRAME_HEADER.unpack(header)
            payload = stream.read(length)
            if kind == FrameType.PART:
                parts.append(payload)
                continue
            if kind == FrameType.START:
                spec = unpack_spec(payload)
                base = (list(parts) or base) if spec.base_key else []
                stop = Stop()
                stop.limit(spec.time_limit)
                inbox.put((base or _consume(parts), spec, stop))
            else:
                stop.cancel()
            parts = deque()
    finally:
        os._exit(0)


if __name__ == "__main__":
    main(socket.socket(fileno=int(sys.argv[1])))
