"""Runs a measurement in a process of its own, so that a crash, a hang or a thread pool affects no other."""

import multiprocessing
import os
import sys
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import TypeVar

T = TypeVar("T")
# Called with the seconds that the rest of the work may take.
SetDeadline = Callable[[float], None]

LOADING_SECONDS = 600.0  # to read or generate a problem, before the work sets its own deadline


class Died(Exception):
    """The process gave no result."""


def isolated(work: Callable[[SetDeadline], T]) -> T:
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["scipy.sparse"])
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_report, args=(work, sender))
    process.start()
    sender.close()
    seconds = LOADING_SECONDS
    try:
        while receiver.poll(seconds):
            kind, value = receiver.recv()
            if kind == "error":
                raise Died(value)
            if kind == "result":
                result: T = value
                return result
            seconds = value
        raise Died("time_limit")
    except EOFError:
        raise Died("crashed") from None
    finally:
        process.kill()
        process.join()
        receiver.close()


def _report(work: Callable[[SetDeadline], object], sender: Connection) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # HiGHS prints a banner even when silent
    try:
        sender.send(("result", work(lambda seconds: sender.send(("deadline", seconds)))))
    except Exception as error:
        sender.send(("error", f"{type(error).__name__}: {error}"))
