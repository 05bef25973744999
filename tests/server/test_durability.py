"""One data folder through kill -9, SIGTERM and a full disk, with clients that wait for the server."""

import asyncio
import os
import resource
import signal
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import grpc
import numpy as np
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from benchmarks.servers import serving
from centralpath import LinearProgram, Scenario
from centralpath_cli.main import main
from centralpath_client import AsyncClient, Client, ServiceError
from centralpath_proto.v1 import job_pb2
from centralpath_proto.v1.service_pb2 import WatchJobRequest
from centralpath_proto.v1.service_pb2_grpc import SolverServiceStub
from tests.server.harness import freeze, is_alive, needs_proc, slow_problem, small_problem, wait_until

pytestmark = needs_proc


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("durable"), "--workers", "1", "--drain", "50") as server:
        yield server


@pytest.fixture
def client(server):
    with Client(server.address) as client:
        yield client


def stuck_job(server, client):
    """Submit a job that stays running, because the workers are suspended."""
    assert client.solve(small_problem()).status == "optimal"
    for pid in server.workers():
        # A worker sets this after asking to be killed with the server. The spare may still be starting.
        wait_until(lambda pid=pid: Path(f"/proc/{pid}/oom_score_adj").read_text() == "1000\n")
        freeze(pid)
    job = client.submit(small_problem(), presolve=False)
    wait_until(lambda: job.info().state == "running")
    return job


def resume(server):
    for pid in server.workers():
        os.kill(pid, signal.SIGCONT)


def test_kill_9_loses_nothing_and_waiting_clients_carry_on(server, client):
    async def wait_asynchronously():
        async with AsyncClient(server.address) as other:
            await other.jobs()
            connected.append(True)
            return [item.index async for item in other.batch(batch.id).results()]

    finished = client.submit(small_problem())
    before = finished.result(), finished.info()
    running, workers, connected = stuck_job(server, client), server.workers(), []
    large = client.submit(LinearProgram(np.ones(50_000), lower=1))
    cancelled = client.submit(small_problem())
    cancelled.cancel()
    batch = client.submit_batch([Scenario(offset=k) for k in range(3)], small_problem())
    with grpc.insecure_channel(server.address) as channel:
        seen = next(SolverServiceStub(channel).WatchJob(WatchJobRequest(id=running.id))).events[-1].sequence
    with ThreadPoolExecutor() as pool:
        calls = running.result, lambda: list(running.watch()), lambda: asyncio.run(wait_asynchronously())
        result, steps, indices = map(pool.submit, calls)
        wait_until(lambda: connected)
        server.kill()
        late = pool.submit(client.submit, replace(small_problem(), offset=1))
        with Client(server.address) as new_client, pytest.raises(ServiceError, match="unavailable"):
            new_client.jobs()  # it has never reached this address, so it does not wait
        with pytest.raises(TimeoutError, match="unavailable"):
            finished.result(timeout=0.1)
        server.start()
    assert result.result().objective == pytest.approx(36)
    assert [step.iteration for step in steps.result()] == list(range(result.result().iterations + 1))
    assert (sorted(indices.result()), late.result().result().objective) == ([0, 1, 2], pytest.approx(37))
    assert (large.result().objective, cancelled.result().status) == (pytest.approx(50_000), "cancelled")
    assert (finished.result().statistics, finished.info()) == (before[0].statistics, before[1])
    assert not any(map(is_alive, workers))
    with grpc.insecure_channel(server.address) as channel:
        resumed = SolverServiceStub(channel).WatchJob(WatchJobRequest(id=running.id, after_sequence=seen))
        assert next(resumed).events[0].job.state == job_pb2.JOB_STATE_QUEUED


def test_a_second_server_on_the_folder_is_refused(server, capsys, monkeypatch):
    # `configure` would change pytest's own logging.
    monkeypatch.setattr("centralpath_server.telemetry.logs.configure", lambda *_: None)
    assert main(["serve", "--listen", "127.0.0.1:0", "--data-dir", str(server.data)]) == 2
    assert "another centralpath server is using" in capsys.readouterr().err


def test_a_full_disk_refuses_new_jobs_and_holds_a_result_until_there_is_space(server, client):
    running, queued = stuck_job(server, client), client.submit(small_problem())
    usual = resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (0, usual[1]))
    try:
        for problem in (small_problem(), LinearProgram(np.ones(50_000))):
            with pytest.raises(ServiceError, match="the server's disk is full") as caught:
                client.submit(problem)
            assert caught.value.code == grpc.StatusCode.RESOURCE_EXHAUSTED
        resume(server)
        with pytest.raises(TimeoutError):
            running.result(timeout=0.5)
    finally:
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, usual)
    assert (running.result().status, queued.result().status) == ("optimal", "optimal")
    assert (running.info().attempts, client.jobs()[0].id) == (1, queued.id)


def test_sigterm_lets_the_running_job_finish_and_leaves_the_queue_on_disk(server, client):
    running, queued = stuck_job(server, client), client.submit(small_problem())
    server.process.terminate()
    with grpc.insecure_channel(server.address) as channel, Client(server.address) as newcomer:
        check = health_pb2_grpc.HealthStub(channel).Check
        wait_until(lambda: check(health_pb2.HealthCheckRequest()).status == 2)  # NOT_SERVING
        with pytest.raises(ServiceError, match="shutting down"):
            newcomer.submit(small_problem())
    assert (running.info().state, queued.info().state) == ("running", "queued")
    resume(server)
    assert server.process.wait() == 0
    finished = server.logged("job_finished")
    assert (finished[running.id], finished[queued.id]) == (1, 0)
    server.start()
    assert (running.result().status, queued.result().status) == ("optimal", "optimal")
    assert server.logged("job_finished")[running.id] == 1


def test_sigterm_to_every_process_does_not_restart_the_running_solve(server, client):
    running = stuck_job(server, client)
    for pid in (server.process.pid, *server.workers()):
        os.kill(pid, signal.SIGTERM)
    resume(server)
    assert server.process.wait() == 0
    assert (server.logged("job_finished")[running.id], server.logged("job_requeued")[running.id]) == (1, 0)
    server.start()


def test_a_job_that_keeps_killing_the_server_fails_and_orderly_stops_do_not_count(tmp_path):
    with (
        serving(tmp_path, "--workers", "1", "--limit", "job_attempts=2") as server,
        Client(server.address) as client,
    ):
        job = client.submit(slow_problem(), "short-step")
        for attempts, stop_signal in ((1, signal.SIGINT), (1, signal.SIGKILL), (2, signal.SIGKILL)):
            wait_until(lambda: (progress := job.info().progress) and progress.seconds > 0.5)
            assert job.info().attempts == attempts
            server.process.send_signal(stop_signal)
            server.process.wait()
            server.start()
        with pytest.raises(
            ServiceError, match=r"server was killed while it ran this job \(attempt 2"
        ) as caught:
            job.result()
        assert caught.value.reason == "WORKER_LOST"
