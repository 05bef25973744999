"""Idempotency keys, priorities, retries, and the limits on memory and CPU."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import grpc
import numpy as np
import pytest

from centralpath import InputError, LinearProgram, Scenario
from centralpath.linalg import cgroups, threads
from centralpath.model.options import Options
from centralpath_client import ServiceError
from centralpath_proto.requests import encode_request
from centralpath_proto.v1.service_pb2 import SubmitJobRequest
from centralpath_proto.v1.service_pb2_grpc import SolverServiceStub
from centralpath_server import server
from centralpath_server.api.drain_upload import DRAIN_SECONDS
from centralpath_server.settings import Settings
from centralpath_server.telemetry.metrics import Metrics
from tests.server.harness import needs_proc, serving, slow_problem, small_problem, wait_until


def test_a_key_gives_one_job_for_one_request_until_that_is_deleted(service):
    def submit(name="once"):
        return service.client.submit(small_problem(name), idempotency_key="clé")

    with ThreadPoolExecutor(8) as pool:
        (job,) = set(pool.map(lambda _: submit().id, range(8)))
    job = service.client.job(job)
    job.result()
    assert (submit().id, [info.name for info in service.client.jobs()].count("once")) == (job.id, 1)
    with pytest.raises(ServiceError, match="used for another request") as caught:
        submit("twice")
    assert caught.value.code == grpc.StatusCode.ALREADY_EXISTS
    job.delete()
    assert submit("twice").result().status == "optimal"


@pytest.mark.parametrize(
    "given", [{"priority": 101}, {"priority": 0.5}, {"idempotency_key": ""}, {"idempotency_key": "k" * 201}]
)
def test_a_bad_key_or_priority_is_named(service, given):
    with pytest.raises(InputError, match=next(iter(given))):
        service.client.submit(small_problem(), **given)


@needs_proc
def test_jobs_start_by_priority_and_then_in_order(service):
    with service.frozen():
        jobs = [service.client.submit(small_problem(), priority=p) for p in (0, -1, 0, 5, 0, 5)]
        deleted = service.client.submit(small_problem(), priority=9)
        deleted.delete()
        assert [info.id for info in service.client.jobs("queued")] == [job.id for job in jobs[:0:-1]]
    jobs[1].result()
    assert np.argsort([job.info().started for job in jobs]).tolist() == [0, 3, 5, 2, 4, 1]
    assert deleted.id not in [info.id for info in service.client.jobs()]


@pytest.fixture(scope="module")
def strict():
    with serving(job_memory_bytes=200e6, job_attempts=2, pending_jobs=3) as service:
        yield service


def test_a_factor_that_cannot_fit_is_refused_with_the_figure_before_any_iteration(strict):
    job = strict.client.submit(slow_problem(9000), ordering="amd")
    pattern = r"needs at least [\d,]+ MB for a factor of [\d,]+ nonzeros, and the memory limit is 200 MB"
    with pytest.raises(ServiceError, match=pattern) as caught:
        job.result()
    assert caught.value.code == grpc.StatusCode.RESOURCE_EXHAUSTED
    assert (job.info().attempts, job.info().progress) == (1, None)


@needs_proc
def test_a_retry_finds_its_job_in_a_full_queue(strict):
    client = strict.client
    with strict.frozen():
        job = client.submit(small_problem(), idempotency_key="key")
        batch = client.submit_batch([Scenario()] * 2, small_problem())
        for refused in (lambda: client.submit(small_problem()), lambda: batch.add({2: Scenario()})):
            with pytest.raises(ServiceError, match="the queue is full"):
                refused()
        assert client.submit(small_problem(), idempotency_key="key") == job
        batch.add([Scenario()] * 2)
    assert len(list(batch.results())) == 2


@needs_proc
def test_a_slow_retry_finds_its_job_in_a_full_queue(strict):
    def upload(pause):
        yield from encode_request(small_problem(), Options(), SubmitJobRequest, idempotency_key="slow")
        time.sleep(pause)
        yield SubmitJobRequest(priority=1)  # ignored after the first message, but part of the request

    with strict.frozen(), grpc.insecure_channel(strict.address) as channel:
        submit = SolverServiceStub(channel).SubmitJob
        first = submit(upload(0))
        others = [strict.client.submit(small_problem()) for _ in range(2)]
        assert submit(upload(DRAIN_SECONDS + 0.3)).job.id == first.job.id
    assert [job.result().status for job in others] == ["optimal"] * 2


@needs_proc
def test_a_crash_and_then_too_much_memory_use_up_one_jobs_attempts(strict):
    n = 1_500_000
    with strict.frozen() as pid:
        victim = strict.client.submit(LinearProgram(np.ones(n), np.ones((1, n)), 1), presolve=False)
        behind = strict.client.submit(small_problem())
        wait_until(lambda: victim.info().state == "running")
        os.kill(pid, signal.SIGKILL)
    with pytest.raises(ServiceError, match=r"memory limit of 200 MB, at \d+ MB \(attempt 2, the last\)"):
        victim.result()
    assert (victim.info().state, behind.result().status, behind.info().attempts) == ("failed", "optimal", 1)


@pytest.mark.parametrize(
    ("files", "workers"),
    [
        ({"cpu.max": "250000 100000"}, 2),
        ({"cpu.max": "max 100000"}, 8),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 8),
    ],
)
def test_workers_stay_within_a_containers_quota(tmp_path, monkeypatch, request, files, workers):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(cgroups, "CGROUP", tmp_path)
    threads.cpu_quota.cache_clear()
    request.addfinalizer(threads.cpu_quota.cache_clear)
    scheduler, _ = server._create_scheduler_and_executor(Settings(listen="127.0.0.1:0", workers=8), Metrics())
    assert (scheduler._workers, scheduler._free_cores) == (workers, workers)
