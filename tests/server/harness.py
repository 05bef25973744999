"""Real servers on loopback, their worker processes, and problems to send them."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp

from centralpath import LinearProgram
from centralpath_client import Client
from centralpath_server.limits import Limits
from centralpath_server.server import embedded
from centralpath_server.settings import Settings

COMMAND = [sys.executable, "-m", "centralpath_cli"]
ROOT = Path(__file__).resolve().parents[2]
# Only a failing test waits this long.
TEST_TIMEOUT_SECONDS = 60

needs_proc = pytest.mark.skipif(sys.platform != "linux", reason="finds worker processes through /proc")


def small_problem(name="small"):
    """Its optimum is 36, at x = (2, 6), with y = (0, 1.5, 1)."""
    return LinearProgram([3, 5], [[1, 0], [0, 2], [3, 2]], row_upper=[4, 12, 18], maximize=True, name=name)


def slow_problem(rows=3000):
    """Quick to send, but its factor is dense, so a solve takes seconds."""
    rng = np.random.default_rng(0)
    columns = 2 * rows
    places = rng.integers(rows, size=8 * columns), np.repeat(np.arange(columns), 8)
    A = sp.coo_array((rng.normal(size=8 * columns), places), shape=(rows, columns))
    b = A @ rng.random(columns)
    return LinearProgram(rng.random(columns), A, b, b, name="slow")


def wait_until(condition):
    deadline = time.monotonic() + TEST_TIMEOUT_SECONDS
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.01)
    return value


def _stat(pid):
    """A process's state and parent, or None if it is gone."""
    try:
        state, parent = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[:2]
    except OSError:
        return None
    return None if state == "Z" else (state, int(parent))


def is_alive(pid):
    return _stat(pid) is not None


def workers_of(parent):
    found = set()
    for folder in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            stat = _stat(folder.name)
            if (
                stat
                and stat[1] == parent
                and b"centralpath_server.executors.worker" in (folder / "cmdline").read_bytes()
            ):
                found.add(int(folder.name))
    return found


def freeze(pid):
    """Suspend a process. It is then as unresponsive as one in a library call that holds the GIL."""
    os.kill(pid, signal.SIGSTOP)
    wait_until(lambda: _stat(pid)[0] == "T")


@dataclass
class Service:
    address: str
    client: Client
    others: set

    def workers(self):
        return workers_of(os.getpid()) - self.others

    def warm_worker(self):
        """The process id of the only worker, once it is ready."""
        assert self.client.solve(small_problem()).status == "optimal"
        (pid,) = self.workers()
        return pid

    @contextlib.contextmanager
    def frozen(self):
        """Suspend the worker, so that the first job stays running and later ones stay queued."""
        pid = self.warm_worker()
        freeze(pid)
        try:
            yield pid
        finally:
            if pid in self.workers():
                os.kill(pid, signal.SIGCONT)


@contextlib.contextmanager
def serving(workers=1, data_dir=None, **limits):
    others = workers_of(os.getpid())
    settings = Settings(
        listen="127.0.0.1:0", workers=workers, spare_workers=0, data_dir=data_dir, limits=Limits(**limits)
    )
    with embedded(settings) as address, Client(address) as client:
        yield Service(address, client, others)


@contextlib.contextmanager
def serve_command(*flags, listen="127.0.0.1:0"):
    """Run `centralpath serve` in a subprocess, and yield the process and its address."""
    command = [*COMMAND, "serve", "--listen", listen, "--workers", "1", *map(str, flags)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process, process.stdout.readline().split()[-1]
        finally:
            process.kill()


@pytest.fixture(scope="package")
def service():
    """A server with one worker, shared by the tests of a folder."""
    with serving() as shared:
        yield shared
