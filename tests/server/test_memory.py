"""Workers are stopped before memory runs out, together and on a system without /proc."""

import os
import shutil
import subprocess

import pytest

from centralpath_client import Client, ServiceError
from centralpath_server.executors import processes
from centralpath_server.memory import resident_bytes
from tests.server.harness import COMMAND, needs_proc, serving, slow_problem, small_problem

pytestmark = needs_proc


def test_jobs_that_fit_only_one_at_a_time_both_finish(monkeypatch):
    """Each factor takes about 100 MB, and there is room for 160 MB."""
    pools = []
    start = processes.ProcessExecutor.start
    monkeypatch.setattr(processes.ProcessExecutor, "start", lambda self: pools.append(self) or start(self))
    with serving(workers=2, job_attempts=2) as service:
        pools[0]._memory = sum(map(resident_bytes, (os.getpid(), *service.workers()))) + 200e6
        options = {"factorization": "ldl", "ordering": "amd", "iteration_limit": 1}
        jobs = [service.client.submit(slow_problem(6000), **options) for _ in range(2)]
        assert [job.result().status for job in jobs] == ["iteration_limit"] * 2
        assert sorted(job.info().attempts for job in jobs) == [1, 2]


def test_without_proc_a_worker_still_keeps_to_its_limit():
    hidden = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs tmpfs /proc && exec "$@"', "sh"]
    if not shutil.which("unshare") or subprocess.run([*hidden, "true"], capture_output=True).returncode:
        pytest.skip("needs the right to hide /proc from a process")
    flags = "--listen", "127.0.0.1:0", "--workers", "1", "--limit", "job_memory_bytes=150MB,job_attempts=1"
    with subprocess.Popen([*hidden, *COMMAND, "serve", *flags], stdout=subprocess.PIPE, text=True) as server:
        try:
            with Client(server.stdout.readline().split()[-1]) as client:
                with pytest.raises(
                    ServiceError, match="worker process passed its memory limit of 150 MB"
                ) as caught:
                    client.solve(slow_problem(6000), factorization="ldl", ordering="amd")
                assert (caught.value.reason, client.solve(small_problem()).status) == (
                    "OUT_OF_MEMORY",
                    "optimal",
                )
        finally:
            server.kill()
