import asyncio
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import grpc
import numpy as np
import pytest
import scipy.sparse as sp

import centralpath
from centralpath import InputError, LinearProgram, QuadraticProgram
from centralpath.generators import dispatch
from centralpath_client import AsyncClient, Client, ServiceError
from tests.server.harness import (
    TEST_TIMEOUT_SECONDS,
    is_alive,
    needs_proc,
    serving,
    slow_problem,
    small_problem,
    wait_until,
)

PROBLEMS = {
    "lp": small_problem(),
    "qp": QuadraticProgram([-1, -2], [[1, 1]], row_upper=1, Q=[[2, 1], [1, 2]], offset=3),
    "infeasible": LinearProgram([1, 1], [[1, 1], [1, 2]], [3, -np.inf], [np.inf, 1]),
    "unbounded": LinearProgram([-1, -1], [[1, -1]], row_upper=1),
    "empty": LinearProgram(),
}


def comparable(result):
    return vars(result) | {
        "residuals": repr(result.residuals),
        "certificate": result.certificate and vars(result.certificate),
        "statistics": replace(result.statistics, seconds=list(result.statistics.seconds)),
    }


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_remote_solve_is_the_local_one(service, name):
    options = {"tolerance": 1e-9, "kkt": "augmented", "presolve": False, "threads": 1}
    here, there = [], []
    local = centralpath.solve(PROBLEMS[name], on_progress=here.append, **options)
    remote = service.client.solve(PROBLEMS[name], on_progress=there.append, **options)
    assert remote.status == (name if name in ("infeasible", "unbounded") else "optimal")
    np.testing.assert_equal(comparable(remote), comparable(local))
    assert [repr(replace(p, seconds=0.0)) for p in there] == [repr(replace(p, seconds=0.0)) for p in here]


def test_a_warm_start_is_used_as_it_is_locally(service):
    problem = dispatch(buses=10, periods=2)
    cold = centralpath.solve(problem)
    warm = centralpath.solve(problem, start=cold)
    remote = service.client.solve(problem, start=cold), service.client.submit(problem, start=cold).result()
    assert [result.iterations for result in remote] == [warm.iterations] * 2
    assert warm.iterations < cold.iterations


def test_a_problem_and_a_result_of_more_than_four_megabytes(service):
    n = 300_000
    rng = np.random.default_rng(0)
    c, upper = rng.choice([-1.0, 1.0], n), 1 + rng.random(n)
    names = [f"variable number {j}" for j in range(n)]
    problem = LinearProgram(
        c, sp.csr_array(np.ones((1, n))), row_upper=3 * n, upper=upper, column_names=names
    )
    for result in (service.client.solve(problem), service.client.submit(problem).result()):
        assert result.x.nbytes + result.z.nbytes > 4 << 20
        np.testing.assert_allclose(result.x, np.where(c < 0, upper, 0), atol=1e-4)
        np.testing.assert_allclose(result.z, c, atol=1e-4)


def test_a_job_outlives_its_client(service):
    with Client(service.address) as first:
        job_id = first.submit(small_problem("plan"), presolve=False).id
    job = service.client.job(job_id)
    steps = list(job.watch())
    result, info = job.result(), job.info()
    assert result.objective == pytest.approx(36)
    assert [step.iteration for step in steps] == list(range(result.iterations + 1))
    assert (info.state, info.status, info.name, info.rows, info.columns) == (
        "finished",
        "optimal",
        "plan",
        3,
        2,
    )
    assert info.created <= info.started <= info.ended
    assert info.progress == steps[-1]
    assert job.cancel() == info == service.client.jobs()[0]
    job.delete()
    for call in (job.info, job.result, job.cancel, job.delete, lambda: list(job.watch())):
        with pytest.raises(ServiceError, match="there is no job") as caught:
            call()
        assert caught.value.code == grpc.StatusCode.NOT_FOUND


def test_bad_input_is_the_same_error_as_locally(service):
    nonconvex = QuadraticProgram([0, 0], upper=1, Q=[[1, 2], [2, 1]])
    for problem, options in [
        (nonconvex, {"method": "mehrotra"}),
        (small_problem(), {"tolerance": -1}),
        (small_problem(), {"tolerence": 1e-6}),
    ]:
        with pytest.raises(InputError) as local:
            centralpath.solve(problem, **options)
        with pytest.raises(InputError) as remote:
            service.client.solve(problem, **options)
        with pytest.raises(InputError) as queued:
            service.client.submit(problem, **options).result()
        assert str(local.value) == str(remote.value) == str(queued.value)
    with pytest.raises(InputError, match="not str"):
        service.client.solve("model.mps")
    with pytest.raises(InputError, match="state must be one of"):
        service.client.jobs("done")


def test_an_exception_in_the_callback_reaches_the_caller_and_stops_the_work(service):
    with pytest.raises(ZeroDivisionError):
        service.client.solve(slow_problem(), on_progress=lambda _: 1 / 0)
    seen = []
    wait_until(lambda: not (seen.extend(jobs := service.client.jobs("running")) or jobs))
    assert all(job.progress.iteration < 5 for job in seen)


def test_stop_iteration_from_the_callback_reaches_the_caller_unchanged(service):
    with pytest.raises(StopIteration):
        service.client.solve(small_problem(), on_progress=lambda _: next(iter(())), presolve=False)


@needs_proc
def test_ctrl_c_interrupts_a_blocking_solve_and_stops_the_work(service):
    def interrupt():
        wait_until(lambda: service.client.jobs("running"))
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with service.frozen() as pid, ThreadPoolExecutor(1) as pool:
            pool.submit(interrupt)
            with pytest.raises(KeyboardInterrupt):
                service.client.solve(small_problem(), timeout=TEST_TIMEOUT_SECONDS)
            wait_until(lambda: not is_alive(pid))
    finally:
        signal.signal(signal.SIGINT, previous)
    wait_until(lambda: not service.client.jobs("running"))


def test_the_blocking_client_works_inside_an_event_loop_and_after_it_has_closed(service):
    async def begin_watching():
        job = service.client.submit(small_problem(), presolve=False)
        watch = job.watch()
        return job.result(), next(watch), watch

    result, first, watch = asyncio.run(begin_watching())
    assert [step.iteration for step in (first, *watch)] == list(range(result.iterations + 1))


def test_a_slow_watcher_does_not_hold_up_the_solve(service):
    def wait_for_the_end(_):
        wait_until(lambda: not service.client.jobs("running"))

    assert service.client.solve(small_problem(), on_progress=wait_for_the_end, presolve=False).iterations > 0


def test_threads_share_a_client_and_each_gets_its_own_answer(service):
    def solve(offset):
        return service.client.submit(replace(small_problem(), offset=offset)).result().objective

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(solve, range(120))) == pytest.approx([36 + k for k in range(120)])
    ids = [job.id for job in service.client.jobs("finished")]
    assert len(ids) == len(set(ids)) >= 120


def test_an_unreachable_server_is_named():
    with socket.socket() as unlistening:
        unlistening.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unlistening.getsockname()[1]}"

        async def solve_asynchronously():
            async with AsyncClient(address) as client:
                await client.solve(small_problem())

        with Client(address) as client:
            for call in (lambda: client.solve(small_problem()), lambda: asyncio.run(solve_asynchronously())):
                with pytest.raises(ServiceError, match=f"server at {address} is unavailable"):
                    call()


def test_the_asyncio_client(service):
    async def scenario():
        steps = []

        async def record(progress):
            steps.append(progress)

        async with AsyncClient(service.address) as client:
            result = await client.solve(small_problem(), on_progress=record, presolve=False)
            assert (result.objective, len(steps)) == (pytest.approx(36), result.iterations + 1)
            job = await client.submit(small_problem(), presolve=False)
            assert [step.objective async for step in job.watch()] == [step.objective for step in steps]
            assert (await client.job(job.id).result()).y == pytest.approx([0, 1.5, 1], abs=1e-6)
            assert await job.info() == await job.cancel() == (await client.jobs("finished"))[0]
            await job.delete()
            with pytest.raises(ServiceError, match="there is no job"):
                await job.result()
            with pytest.raises(InputError, match="Q"):
                await client.solve(QuadraticProgram([0], upper=1, Q=[[-1]]), "mehrotra")

    asyncio.run(scenario())


def test_an_asyncio_call_that_ends_during_its_upload_says_why():
    large = LinearProgram(np.ones(100_000))

    async def scenario(address):
        async with AsyncClient(address) as client:
            for call in [client.solve, client.submit] * 10:
                with pytest.raises(ServiceError, match="the limit is 100,000"):
                    await call(large)
            for k, call in enumerate([client.solve, client.submit] * 50):
                with pytest.raises(ServiceError) as caught:
                    await call(large, timeout=k * 5e-5)
                assert caught.value.code.name in ("DEADLINE_EXCEEDED", "RESOURCE_EXHAUSTED")

    with serving(pending_bytes=100_000) as strict:
        asyncio.run(scenario(strict.address))


def test_cancelling_the_task_stops_the_work(service):
    async def scenario():
        started = asyncio.Event()
        async with AsyncClient(service.address) as client:
            task = asyncio.create_task(client.solve(slow_problem(), on_progress=lambda _: started.set()))
            await started.wait()
            (info,) = await client.jobs("running")
            outcome = asyncio.create_task(client.job(info.id).result())
            await client.job(info.id).info()
            await asyncio.sleep(0.1)  # the job is dropped when it ends, so the call must already be waiting
            task.cancel()
            assert (await outcome).status == "cancelled"

    asyncio.run(scenario())


def test_importing_the_client_loads_no_solver():
    code = "import sys, centralpath_client; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    library = [name for name in loaded.split() if name.startswith("centralpath.")]
    assert {name.split(".")[1] for name in library} == {"model", "studies"}
    # Of each study, only what the codec needs.
    modules = {name.split(".")[3] for name in library if name.count(".") >= 3 and ".studies." in name}
    assert modules <= {"data", "columns", "validation", "wire"}
    assert "centralpath_server" not in loaded
