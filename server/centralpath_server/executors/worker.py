"""A worker process, which solves one job at a time. Its one argument is a socket descriptor."""

import contextlib
import ctypes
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
from centralpath_server.executors.base import Solved, Terms
from centralpath_server.executors.execution import execute, warm_up
from centralpath_server.executors.frames import HEADER, Frame, frame, unpack_terms

PR_SET_PDEATHSIG = 1
# When memory runs out, the system then kills a worker rather than the server.
FIRST_TO_GO = "1000"
# An iteration this quick is taken as a sign that the next will be, and its report may wait this long.
QUICK_SECONDS, HOLD_SECONDS = 0.003, 0.05

Inbox = SimpleQueue[tuple[Iterable[bytes], Terms, Stop]]


def main(channel: socket.socket) -> None:
    if sys.platform == "linux":
        # The listener exits when the server goes, but cannot run while a library holds the GIL.
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
        with contextlib.suppress(OSError):
            Path("/proc/self/oom_score_adj").write_text(FIRST_TO_GO)
    inbox: Inbox = SimpleQueue()
    threading.Thread(target=_listen, args=(channel, inbox), daemon=True).start()
    warm_up()
    _Outbox(channel).send(frame(Frame.READY))
    while True:
        request, terms, stop = inbox.get()
        _solve(_Outbox(channel, latest_only=bool(terms.base_key)), request, terms, stop)


class _Outbox:
    """Holds reports that come in quick succession: waking the server costs more than a small iteration."""

    def __init__(self, channel: socket.socket, *, latest_only: bool = False) -> None:
        self._channel = channel
        self._held: deque[Progress] = deque(maxlen=1 if latest_only else None)
        self._quick = HOLD_SECONDS if latest_only else QUICK_SECONDS
        self._sent = self._reported = time.monotonic()

    def report(self, progress: Progress) -> None:
        self._held.append(progress)
        now = time.monotonic()
        if now - self._reported > self._quick or now - self._sent > HOLD_SECONDS:
            self.send()
        self._reported = now

    def send(self, *frames: bytes) -> None:
        reports = (frame(Frame.PROGRESS, encode_progress(each).SerializeToString()) for each in self._held)
        try:
            self._channel.sendall(b"".join([*reports, *frames]))
        except ConnectionError:
            os._exit(0)
        self._held.clear()
        self._sent = time.monotonic()


def _solve(outbox: _Outbox, request: Iterable[bytes], terms: Terms, stop: Stop) -> None:
    outcome = execute(request, terms, outbox.report, stop)
    if isinstance(outcome, Solved):
        for part in outcome.result[:-1]:
            outbox.send(frame(Frame.PART, part))
        outbox.send(frame(Frame.PART, outcome.result[-1]), frame(Frame.SOLVED, bytes([outcome.status])))
    else:
        outbox.send(frame(Frame.FAILED, outcome.SerializeToString()))


def _drained(parts: deque[bytes]) -> Iterator[bytes]:
    """Each part is freed once decoded, which leaves the memory to the solve."""
    while parts:
        yield parts.popleft()


def _listen(channel: socket.socket, inbox: Inbox) -> None:
    stream = channel.makefile("rb")
    parts: deque[bytes] = deque()
    base: list[bytes] = []
    stop = Stop()
    try:
        while header := stream.read(HEADER.size):
            kind, length = HEADER.unpack(header)
            payload = stream.read(length)
            if kind == Frame.PART:
                parts.append(payload)
                continue
            if kind == Frame.START:
                terms = unpack_terms(payload)
                base = (list(parts) or base) if terms.base_key else []
                stop = Stop()
                stop.limit(terms.time_limit)
                inbox.put((base or _drained(parts), terms, stop))
            else:
                stop.cancel()
            parts = deque()
    finally:
        os._exit(0)


if __name__ == "__main__":
    main(socket.socket(fileno=int(sys.argv[1])))
