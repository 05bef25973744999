"""Nested dissection by METIS, in a child process.

METIS replaces the handlers of SIGTERM and SIGABRT while it runs, so a signal would crash the caller.
A child process can also be stopped at a time limit.
"""

import contextlib
import signal
import subprocess
import sys

import numpy as np

from centralpath.linalg import metis_process
from centralpath.linalg.graph import Graph
from centralpath.model.arrays import Indices
from centralpath.model.errors import InputError
from centralpath.model.stop import Stop

# The interval between checks of the time limit and the cancel flag.
POLL_SECONDS = 0.05


class MetisUnavailable(InputError):
    def __init__(self, cause: object) -> None:
        super().__init__(f"METIS could not run in a child process ({cause}); use ordering='amd'")


def nested_dissection(graph: Graph, stop: Stop) -> Indices:
    import pymetis  # slow to load, and most problems never need it

    index = pymetis.zero_copy_dtype()
    options = np.full(metis_process.OPTION_COUNT, -1)
    # More refinement passes over each separator take a quarter longer and do not reduce the fill.
    options[pymetis.OptionKey.NITER] = 1
    with _start(str(sys.modules["pymetis._internal"].__file__), index.char) as child:
        try:
            assert child.stdin is not None
            with contextlib.suppress(BrokenPipeError):
                for array in ([graph.size, len(graph.indices)], options, graph.indptr, graph.indices):
                    child.stdin.write(np.asarray(array, index).data)
            order = _output(child, stop)
        finally:
            child.kill()
    if child.returncode in (metis_process.OUT_OF_MEMORY_STATUS, -signal.SIGKILL):
        raise MemoryError("METIS ran out of memory; try ordering='amd'")
    if len(order) != graph.size * index.itemsize:
        raise MetisUnavailable(f"exit status {child.returncode}")
    return np.frombuffer(order, index).astype(np.int32)


def _start(library: str, code: str) -> "subprocess.Popen[bytes]":
    if not sys.executable or getattr(sys, "frozen", False):
        raise MetisUnavailable("this program has no Python interpreter to start")
    command = [sys.executable, "-I", "-S", metis_process.__file__, library, code]
    # The child inherits the mask, so a signal to the whole process group is left to this process.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, (signal.SIGTERM, signal.SIGINT))
    try:
        return subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
    except OSError as error:
        raise MetisUnavailable(error.strerror) from None
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _output(child: "subprocess.Popen[bytes]", stop: Stop) -> bytes:
    while True:
        with contextlib.suppress(subprocess.TimeoutExpired):
            return child.communicate(timeout=POLL_SECONDS)[0]
        stop.check()
