"""Servers and Dask clusters on loopback, as processes that a benchmark can measure and kill. Needs Linux."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from centralpath_server.memory import resident_bytes

START_SECONDS = 60
DASK_ON_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Server:
    """`centralpath serve` on a data folder. After a kill, `start` uses the same port."""

    def __init__(self, folder: Path, *flags: str) -> None:
        self.address = "127.0.0.1:0"
        self.data = folder / "data"
        self._flags = ("--data-dir", str(self.data), "--log-format", "json", *flags)
        self._log = folder / "server.log"
        self.start()

    def start(self) -> None:
        command = [sys.executable, "-m", "centralpath_cli", "serve", "--listen", self.address, *self._flags]
        with self._log.open("a") as log:
            self.process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True)
        assert self.process.stdout is not None
        with self.process.stdout as output:
            if not (line := output.readline()):
                raise SystemExit(f"the server did not start:\n{self._log.read_text()[-2000:]}")
        self.address = line.split()[-1]

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def workers(self) -> dict[int, str]:
        """The state of each worker process, by its id. "R" means running."""
        stats = {int(folder.name): _stat(int(folder.name)) for folder in Path("/proc").glob("[0-9]*")}
        return {pid: stat[0] for pid, stat in stats.items() if stat and int(stat[1]) == self.process.pid}

    def megabytes(self) -> float:
        return resident_bytes(self.process.pid) / 1e6

    def cpu_seconds(self) -> tuple[float, float]:
        """The CPU time of the server, and that of its workers."""
        return _cpu_seconds(self.process.pid), sum(map(_cpu_seconds, self.workers()))

    def logged(self, event: str) -> Counter[str]:
        """How often the event was logged for each job, including before restarts."""
        counts: Counter[str] = Counter()
        for line in self._log.read_text().splitlines():
            with contextlib.suppress(ValueError):  # the line was truncated by a kill, or is not JSON
                if (entry := json.loads(line)).get("event") == event:
                    counts[entry["job"]] += 1
        return counts


class Cluster:
    """A Dask scheduler and its workers, of one thread each."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.processes: list[subprocess.Popen[bytes]] = []
        self.workers: list[subprocess.Popen[bytes]] = []

    def start(self, workers: int) -> None:
        file = self._folder / "scheduler.json"
        self._start("scheduler", "--port", "0", "--scheduler-file", str(file))
        deadline = time.monotonic() + START_SECONDS
        while not (file.exists() and file.read_text().rstrip().endswith("}")):
            if time.monotonic() > deadline or self.processes[0].poll() is not None:
                raise SystemExit("the Dask scheduler did not start; is the extra [cluster] installed?")
            time.sleep(0.05)
        self.address: str = json.loads(file.read_text())["address"]
        for _ in range(workers):
            self.add_worker()

    def add_worker(self) -> None:
        self.workers.append(self._start("worker", self.address, "--nthreads", "1", "--no-nanny"))

    def _start(self, role: str, *flags: str) -> "subprocess.Popen[bytes]":
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *flags, *DASK_ON_LOOPBACK]
        environment = os.environ | {"TMPDIR": str(self._folder)}
        self.processes.append(subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL))
        return self.processes[-1]


@contextlib.contextmanager
def serving(parent: Path | None, *flags: str) -> Iterator[Server]:
    """Run a server with a temporary data folder inside `parent`, which selects the disk to measure."""
    with tempfile.TemporaryDirectory(dir=parent) as folder:
        server = Server(Path(folder), *flags)
        try:
            yield server
        finally:
            server.kill()


@contextlib.contextmanager
def clustered(workers: int) -> Iterator[Cluster]:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        cluster = Cluster(Path(folder))
        try:
            cluster.start(workers)
            yield cluster
        finally:
            for process in cluster.processes:
                process.kill()
                process.wait()


def _stat(pid: int) -> list[str]:
    """The fields of /proc/PID/stat from the state onwards, or an empty list if the process is gone."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except OSError:
        return []


def _cpu_seconds(pid: int) -> float:
    return sum(map(int, _stat(pid)[11:13])) / os.sysconf("SC_CLK_TCK")
