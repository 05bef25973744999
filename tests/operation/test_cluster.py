"""The Dask executor, with a real scheduler and real workers, each a process on loopback."""

import contextlib
import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

from centralpath import InputError, LinearProgram, QuadraticProgram, Scenario, solve
from centralpath_client import Client
from tests.operation.conftest import start_server
from tests.server.harness import (
    TEST_TIMEOUT_SECONDS,
    freeze,
    is_alive,
    needs_proc,
    slow_problem,
    small_problem,
    wait_until,
    workers_of,
)

distributed = pytest.importorskip("distributed", reason="needs the [cluster] extra")
psutil = pytest.importorskip("psutil")
pytestmark = needs_proc

ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    """Each process has its own folder, as it would on a separate machine."""

    def __init__(self, folders):
        self._folders = folders
        self.processes = []

    def start_scheduler(self, port=0):
        file = self._folders.mktemp("scheduler") / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", str(port), "--scheduler-file", str(file))
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def add_worker(self, nanny="--no-nanny"):
        self.worker = self._start("worker", self.address, "--nthreads", "1", nanny)

    def _start(self, role, *flags):
        folder = self._folders.mktemp(role)
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *flags, *ON_LOOPBACK]
        with (folder / "log").open("w") as log:
            environment = os.environ | {"TMPDIR": str(folder)}
            self.processes.append(subprocess.Popen(command, cwd=folder, env=environment, stderr=log))
        return self.processes[-1]

    def solvers(self):
        return workers_of(self.worker.pid)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory)
    try:
        cluster.start_scheduler()
        cluster.add_worker()
        cluster.server = start_server(tmp_path_factory.mktemp("server"), "--dask-scheduler", cluster.address)
        cluster.processes.append(cluster.server.process)
        with Client(cluster.server.address) as cluster.client:
            yield cluster
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()


def resume(pids):
    for pid in pids:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGCONT)


def started_job(cluster):
    """Submit a long job, and wait for its first iteration."""
    job = cluster.client.submit(slow_problem(2000), tolerance=1e-14)
    next(job.watch())
    return job


def test_results_progress_and_errors_are_those_of_a_local_solve(cluster):
    for problem in (small_problem(), slow_problem(500), LinearProgram(np.arange(1.0, 200_000), lower=1)):
        here, there = [], []
        local = solve(problem, threads=1, on_progress=here.append)
        remote = cluster.client.solve(problem, threads=4, on_progress=there.append)
        assert (remote.status, remote.statistics.threads) == ("optimal", local.statistics.threads)
        np.testing.assert_allclose(remote.x, local.x, atol=1e-6)
        assert [p.iteration for p in there] == [p.iteration for p in here]
    with pytest.raises(InputError, match="convex"):
        cluster.client.solve(QuadraticProgram([0, 0], Q=[[1, 3], [3, 1]], upper=1), method="mehrotra")
    listening = [
        c for p in cluster.processes for c in psutil.Process(p.pid).net_connections() if c.status == "LISTEN"
    ]
    assert {c.laddr.ip.removeprefix("::ffff:") for c in listening} == {"127.0.0.1"}


def test_the_scenarios_of_a_large_base_get_their_own_answers(cluster):
    base = LinearProgram(np.ones(20_000), lower=1)
    batch = cluster.client.submit_batch([Scenario(c={0: cost}) for cost in (2, 3, 4)], base)
    found = {item.index: item.result.objective for item in batch.results()}
    assert found == pytest.approx({0: 20_001, 1: 20_002, 2: 20_003})


def test_a_cancel_or_a_time_limit_stops_even_an_unresponsive_solve(cluster):
    job = started_job(cluster)
    assert job.cancel().status == "cancelled"
    assert cluster.client.solve(slow_problem(), time_limit=0.05).status == "time_limit"
    job = started_job(cluster)
    solvers = cluster.solvers()
    for pid in solvers:
        freeze(pid)
    assert job.cancel().status == "cancelled"
    wait_until(lambda: not all(map(is_alive, solvers)))
    resume(solvers)
    assert cluster.client.solve(small_problem()).objective == pytest.approx(36)


def stuck_job(cluster):
    """Submit a job that reaches the Dask worker, whose solver processes are suspended."""
    assert cluster.client.solve(small_problem()).status == "optimal"
    solvers = cluster.solvers()
    for pid in solvers:
        freeze(pid)
    job = cluster.client.submit(small_problem())
    with distributed.Client(cluster.address, set_as_default=False) as dask:
        wait_until(lambda: dask.call_stack())
    return job, solvers


def test_a_job_outlives_its_dask_worker_and_the_cluster_may_be_empty(cluster):
    job, solvers = stuck_job(cluster)
    cluster.worker.kill()
    wait_until(lambda: cluster.server.metric("workers") == 0)
    resume(solvers)  # a spare that was suspended during start-up cannot notice that its parent died
    wait_until(lambda: not any(map(is_alive, solvers)))
    assert cluster.client.submit(small_problem()).cancel().status == "cancelled"
    cluster.add_worker()
    assert job.result(TEST_TIMEOUT_SECONDS).objective == pytest.approx(36)
    assert cluster.server.metric("job_retries_total") == 1


def test_a_job_outlives_the_scheduler(cluster):
    job, solvers = stuck_job(cluster)
    cluster.scheduler.kill()
    cluster.scheduler.wait()
    cluster.worker.wait(TEST_TIMEOUT_SECONDS)  # Dask's workers end with their scheduler
    resume(solvers)
    cluster.start_scheduler(port=cluster.address.rpartition(":")[2])
    cluster.add_worker()
    assert job.result(TEST_TIMEOUT_SECONDS).objective == pytest.approx(36)


@pytest.mark.parametrize("successor", ["--nanny", "--no-nanny"])  # the second case stops the first one's
def test_a_worker_that_is_told_to_stop_costs_no_attempt(cluster, successor):
    job, first = cluster.client.submit(slow_problem(1500), "short-step", time_limit=3), cluster.worker
    next(job.watch())
    first.terminate()
    assert first.wait(TEST_TIMEOUT_SECONDS) == 0
    cluster.add_worker(successor)
    assert (job.result(TEST_TIMEOUT_SECONDS).status, job.info().attempts) == ("time_limit", 1)
    (entry,) = [e for e in cluster.server.log() if (e.get("job"), e.get("event")) == (job.id, "job_requeued")]
    assert "was shut down" in entry["reason"]


def test_a_job_that_asks_for_more_threads_than_a_worker_has_idles_no_other(cluster):
    first = cluster.worker
    cluster.add_worker()
    wait_until(lambda: cluster.server.metric("workers") == 2)
    wide = cluster.client.submit(slow_problem(1500), "short-step", threads=2, time_limit=TEST_TIMEOUT_SECONDS)
    next(wide.watch())
    assert (cluster.client.solve(small_problem()).status, wide.info().state) == ("optimal", "running")
    wide.cancel()
    first.terminate()  # the other tests expect one worker
    wait_until(lambda: cluster.server.metric("workers") == 1)


def test_no_solve_outlives_its_server(cluster):
    _, solvers = stuck_job(cluster)
    cluster.server.process.kill()
    wait_until(lambda: not all(map(is_alive, solvers)))
    resume(solvers)
    assert cluster.worker.poll() is None
