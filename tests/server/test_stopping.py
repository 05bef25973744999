"""Cancellation, deadlines, time limits, crashes and shutdown."""

import asyncio
import os
import signal
import socket

import grpc
import numpy as np
import pytest

from centralpath_client import Client, ServiceError
from centralpath_proto.v1.result_pb2 import STATUS_CANCELLED
from centralpath_server.executors.base import Finished, SolveTask, TaskSpec
from centralpath_server.executors.worker_process import WorkerProcess
from tests.server.harness import (
    TEST_TIMEOUT_SECONDS,
    freeze,
    is_alive,
    needs_proc,
    serve_command,
    serving,
    slow_problem,
    small_problem,
    wait_until,
    workers_of,
)

pytestmark = needs_proc


def running(job):
    wait_until(lambda: job.info().state == "running")
    return job


def test_a_cancel_stops_a_real_solve_whose_progress_was_streaming(service):
    job = service.client.submit(slow_problem(), factorization="ldl")
    next(job.watch())
    assert job.info().state == "running"
    assert job.cancel().status == "cancelled"
    result = job.result()
    assert (result.status, len(result.x), len(result.y)) == ("cancelled", 6000, 3000)


def test_a_worker_that_obeys_a_time_limit_is_reused(service):
    before = service.warm_worker()
    assert service.client.solve(small_problem(), time_limit=0, presolve=False).status == "time_limit"
    assert service.warm_worker() == before


@pytest.mark.parametrize("status", ["cancelled", "time_limit"])
def test_an_unresponsive_worker_is_killed_and_replaced(service, status):
    with service.frozen() as pid:
        job = running(
            service.client.submit(small_problem(), time_limit=0.1 if status == "time_limit" else None)
        )
        behind = service.client.submit(small_problem())
        if status == "cancelled":
            job.cancel()
        result = job.result()
        wait_until(lambda: not is_alive(pid))
    assert (result.status, result.x.shape, result.y.shape, result.z.shape) == (status, (2,), (3,), (2,))
    assert np.isnan(result.x).all()
    assert ("raise time_limit" if status == "time_limit" else "run it again") in result.message
    assert behind.result().status == "optimal"


def test_a_cancel_does_not_wait_for_a_killed_workers_socket_to_close():
    async def scenario():
        ours, theirs = socket.socketpair()
        with theirs:  # stays open, as a killed process's does until its memory has been freed
            process = await asyncio.create_subprocess_exec("sleep", str(2 * TEST_TIMEOUT_SECONDS))
            worker = WorkerProcess(process, *await asyncio.open_connection(sock=ours))
            stop = asyncio.get_running_loop().create_future()
            stop.set_result(None)
            outcome = await asyncio.wait_for(
                worker.solve(SolveTask([], TaskSpec(1)), print, stop), TEST_TIMEOUT_SECONDS
            )
            assert (outcome, await process.wait()) == (Finished(STATUS_CANCELLED), -signal.SIGKILL)
            await worker.close()

    asyncio.run(scenario())


def test_a_deadline_stops_the_work(service):
    with service.frozen() as pid:
        with pytest.raises(TimeoutError):
            service.client.solve(small_problem(), timeout=0.5)
        wait_until(lambda: not is_alive(pid))
    wait_until(lambda: not service.client.jobs("running"))


def test_a_queued_job_is_cancelled_without_a_worker(service):
    with service.frozen():
        first, second = (
            running(service.client.submit(small_problem())),
            service.client.submit(small_problem()),
        )
        with pytest.raises(TimeoutError):
            first.result(timeout=0.05)
        info = second.cancel()
        assert (info.state, info.status, info.started) == ("finished", "cancelled", None)
        assert second.result().status == "cancelled"
    assert first.result().status == "optimal"


def test_a_job_is_retried_after_its_worker_crashes(service):
    with service.frozen() as pid:
        victim, behind = (
            running(service.client.submit(small_problem())),
            service.client.submit(small_problem()),
        )
        os.kill(pid, signal.SIGKILL)
    assert (victim.result().status, behind.result().status) == ("optimal", "optimal")
    assert (victim.info().attempts, behind.info().attempts) == (2, 1)


def test_an_idle_worker_that_dies_is_replaced(service):
    pid = service.warm_worker()
    os.kill(pid, signal.SIGKILL)
    wait_until(lambda: service.workers() - {pid})
    assert service.warm_worker() != pid


def test_two_workers_solve_side_by_side_and_end_with_their_server():
    with serving(workers=2) as service:
        workers = service.workers()
        slow = running(service.client.submit(slow_problem()))
        assert service.client.solve(small_problem()).status == "optimal"
        assert slow.info().state == "running"
    assert len(workers) == 2
    assert not any(map(is_alive, workers))


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_no_worker_outlives_its_server_and_the_caller_is_told(ending, tmp_path):
    with serve_command("--data-dir", tmp_path) as (server, address), Client(address) as client:
        workers = set()

        def end_the_server(_):
            if not workers:
                workers.update(workers_of(server.pid))
                if ending == signal.SIGKILL:
                    freeze(min(workers))
                server.send_signal(ending)

        with pytest.raises(ServiceError) as caught:
            client.solve(slow_problem(), on_progress=end_the_server)
        assert caught.value.code == grpc.StatusCode.UNAVAILABLE
        assert server.wait() == (0 if ending == signal.SIGINT else -ending)
        wait_until(lambda: not any(map(is_alive, workers)))
