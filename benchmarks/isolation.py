"""Runs each measurement in its own process, so that a crash, a hang or a thread pool affects no other."""

import multiprocessing
import os
import resource
import sys
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import TypeVar

T = TypeVar("T")
# The work calls this with the number of seconds after which its process is to be killed.
SetDeadline = Callable[[float], None]

LOADING_SECONDS = 600.0  # to read or generate a problem, before the work sets its own deadline
# How long a large solve may run past its time limit. One factorisation can take many seconds.
LARGE_GRACE_SECONDS = 30.0
CONTEXT = multiprocessing.get_context("forkserver")
CONTEXT.set_forkserver_preload(["scipy.sparse"])


class NoResultError(Exception):
    """The process raised an exception, crashed or passed its deadline."""


def preload(*modules: str) -> None:
    """Import the solver and these modules once for all processes. Call it before the first `isolated`."""
    CONTEXT.set_forkserver_preload(["centralpath.api.read", "centralpath.api.solve", *modules])


def isolated(work: Callable[[SetDeadline], T]) -> T:
    """Call `work` in a new process, and return its value."""
    receiver, sender = CONTEXT.Pipe(duplex=False)
    process = CONTEXT.Process(target=_run_child, args=(work, sender))
    process.start()
    sender.close()
    seconds = LOADING_SECONDS
    try:
        while receiver.poll(seconds):
            kind, value = receiver.recv()
            if kind == "error":
                raise NoResultError(value)
            if kind == "result":
                result: T = value
                return result
            seconds = value
        raise NoResultError("time_limit")
    except EOFError:
        raise NoResultError("crashed") from None
    finally:
        process.kill()
        process.join()
        receiver.close()


def peak_bytes() -> int:
    """The peak resident memory of this process."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _run_child(work: Callable[[SetDeadline], object], sender: Connection) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # HiGHS prints a banner even when silent
    try:
        sender.send(("result", work(lambda seconds: sender.send(("deadline", seconds)))))
    except Exception as error:
        sender.send(("error", f"{type(error).__name__}: {error}"))
