"""A worker process: `python -m centralpath_server.worker SOCKET_FD`. It solves one job at a time."""

import ctypes
import os
import signal
import socket
import sys
import threading
from collections import deque
from collections.abc import Iterator
from queue import SimpleQueue

from centralpath.model.result import Progress
from centralpath.model.stop import Stop
from centralpath_proto.results import encode_progress
from centralpath_server.execution import execute, warm_up
from centralpath_server.executor import Solved, Terms
from centralpath_server.frames import HEADER, START, Frame, frame

PR_SET_PDEATHSIG = 1

Inbox = SimpleQueue[tuple[deque[bytes], int, Stop]]


def main(channel: socket.socket) -> None:
    if sys.platform == "linux":
        # The listener exits when the server goes, but cannot run while a library holds the GIL.
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
    inbox: Inbox = SimpleQueue()
    threading.Thread(target=_listen, args=(channel, inbox), daemon=True).start()
    warm_up()
    _send(channel, Frame.READY)
    while True:
        _solve(channel, *inbox.get())


def _solve(channel: socket.socket, request: deque[bytes], threads: int, stop: Stop) -> None:
    def report(progress: Progress) -> None:
        _send(channel, Frame.PROGRESS, encode_progress(progress).SerializeToString())

    outcome = execute(_drained(request), Terms(threads), report, stop)
    if isinstance(outcome, Solved):
        for part in outcome.result:
            _send(channel, Frame.PART, part)
        _send(channel, Frame.SOLVED, bytes([outcome.status]))
    else:
        _send(channel, Frame.FAILED, outcome.SerializeToString())


def _drained(parts: deque[bytes]) -> Iterator[bytes]:
    """Each part is freed once decoded, which leaves the memory to the solve."""
    while parts:
        yield parts.popleft()


def _send(channel: socket.socket, kind: Frame, payload: bytes = b"") -> None:
    try:
        channel.sendall(frame(kind, payload))
    except ConnectionError:
        os._exit(0)


def _listen(channel: socket.socket, inbox: Inbox) -> None:
    stream = channel.makefile("rb")
    parts: deque[bytes] = deque()
    stop = Stop()
    try:
        while header := stream.read(HEADER.size):
            kind, length = HEADER.unpack(header)
            payload = stream.read(length)
            if kind == Frame.PART:
                parts.append(payload)
                continue
            if kind == Frame.START:
                threads, time_limit = START.unpack(payload)
                stop = Stop()
                stop.limit(time_limit)
                inbox.put((parts, threads, stop))
            else:
                stop.cancel()
            parts = deque()
    finally:
        os._exit(0)


if __name__ == "__main__":
    main(socket.socket(fileno=int(sys.argv[1])))
