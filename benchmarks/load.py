"""Measure a server's overhead per solve, its throughput of jobs and batches, and its latency when full."""

import argparse
import asyncio
import contextlib
import multiprocessing
import statistics
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import grpc
import numpy as np
import scipy.sparse as sp
from grpc_health.v1 import health_pb2, health_pb2_grpc

import centralpath
from benchmarks.servers import Server, serving
from centralpath import LinearProgram, Result, Scenario
from centralpath.api.scenarios import ScenarioSolver
from centralpath.generators import dispatch
from centralpath.model.options import Options
from centralpath.model.stop import Stop
from centralpath_client import AsyncClient, BatchItem, Client, Job, ServiceError

WORKERS = 2
# Two solves to the default tolerance agree to this, relative to the objective.
AGREEMENT_TOLERANCE = 1e-6
# A scenario changes this many costs, each by up to this fraction.
CHANGED_COSTS, CHANGE_FRACTION = 20, 0.1
POLL_SECONDS, MAX_POLLS = 0.005, 50_000


def small_problem(path: Path | None) -> Any:
    return centralpath.read(path) if path else dispatch(buses=10, periods=1)


def medium_problem(path: Path | None) -> Any:
    return centralpath.read(path) if path else dispatch(buses=100, periods=6)


def scenarios_of(base: Any, count: int) -> list[Scenario]:
    rng, nonzero, scenarios = np.random.default_rng(0), np.flatnonzero(base.c), []
    for number in range(count):
        picked = rng.choice(nonzero, min(CHANGED_COSTS, len(nonzero)), replace=False)
        costs = base.c[picked] * rng.uniform(1 - CHANGE_FRACTION, 1 + CHANGE_FRACTION, len(picked))
        scenarios.append(Scenario(str(number), c=dict(zip(picked.tolist(), costs, strict=True))))
    return scenarios


def is_right(result: Result | None, objective: float) -> bool:
    if result is None or result.status != "optimal":
        return False
    return abs(result.objective - objective) <= AGREEMENT_TOLERANCE * (1 + abs(objective))


def require(holds: bool, claim: str) -> None:
    if not holds:
        raise SystemExit(f"check failed: {claim}")


def milliseconds(seconds: Sequence[float]) -> str:
    p50, p99, slowest = 1000 * np.percentile(seconds, [50, 99, 100])
    return f"p50 {p50:.1f} ms, p99 {p99:.1f} ms, slowest {slowest:.1f} ms"


def timed(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def overhead(arguments: argparse.Namespace) -> None:
    problem = small_problem(arguments.small)
    with serving(arguments.folder) as server, Client(server.address) as client:
        require(is_right(client.solve(problem), centralpath.solve(problem).objective), "the answer is right")
        here, there = partial(centralpath.solve, problem, threads=1), partial(client.solve, problem)
        pairs = [(timed(here), timed(there)) for _ in range(arguments.solves)]
    local, remote = zip(*pairs, strict=True)
    print(f"  local:  {milliseconds(local)}\n  remote: {milliseconds(remote)}")
    print(f"  added at the median: {1000 * (statistics.median(remote) - statistics.median(local)):.2f} ms")


def jobs(arguments: argparse.Namespace) -> None:
    with serving(arguments.folder, "--workers", str(WORKERS)) as server:
        ids = asyncio.run(_many_jobs(server, small_problem(arguments.small), arguments))
        server.kill()
        server.start()
        with Client(server.address) as client:
            kept = client.jobs("finished")
        require(len(set(ids)) == arguments.jobs, "each job has an id of its own")
        require(
            sorted(job.id for job in kept) == sorted(ids), "after kill -9, the server has exactly these jobs"
        )
        require(server.logged("job_finished") == dict.fromkeys(ids, 1), "each job was answered once")
    print("  every answer right, none lost, none answered twice")


async def _many_jobs(server: Server, problem: Any, arguments: argparse.Namespace) -> list[str]:
    optimum = centralpath.solve(problem).objective
    # Each job has a different objective offset, which reveals swapped answers.
    step = 1 + abs(optimum)
    problems = enumerate([replace(problem, offset=problem.offset + k * step) for k in range(arguments.jobs)])
    ids: list[str] = []
    acknowledged: list[float] = []
    answered: list[float] = []
    memory: list[float] = []

    async def work() -> None:
        async with AsyncClient(server.address) as client:
            for number, shifted in problems:
                start = time.perf_counter()
                job = await client.submit(shifted)
                acknowledged.append(time.perf_counter() - start)
                result = await job.result()
                answered.append(time.perf_counter() - start)
                unshifted = replace(result, objective=float(problem.c @ result.x) + problem.offset)
                right = is_right(result, optimum + number * step)
                require(
                    right and (problem.Q is not None or is_right(unshifted, optimum)),
                    f"job {number} is right",
                )
                ids.append(job.id)
                if len(ids) % max(1, arguments.jobs // 5) == 0:
                    memory.append(server.megabytes())

    before, start = (*server.cpu_seconds(), time.process_time()), time.perf_counter()
    await asyncio.gather(*(work() for _ in range(arguments.clients)))
    seconds = time.perf_counter() - start
    print(f"  {len(ids):,} jobs from {arguments.clients} clients: {len(ids) / seconds:.0f} a second")
    print(
        f"  to the acknowledgement: {milliseconds(acknowledged)}\n  to the result: {milliseconds(answered)}"
    )
    print(f"  server memory after each fifth: {', '.join(f'{size:.0f}' for size in memory)} MB")
    _print_cpu(server, before, len(ids))
    return ids


def _print_cpu(server: Server, before: Sequence[float], count: int) -> None:
    used = 1000 * (np.array([*server.cpu_seconds(), time.process_time()]) - before) / count
    print("  CPU for each: server {:.2f} ms, workers {:.2f} ms, clients {:.2f} ms".format(*used))


def batch(arguments: argparse.Namespace) -> None:
    """The batch and the plain processes take turns, so that a change in the host's load affects both."""
    base = medium_problem(arguments.medium)
    scenarios = scenarios_of(base, arguments.scenarios)
    parts = [scenarios[first::WORKERS] for first in range(WORKERS)]
    ratios: dict[bool, list[float]] = {True: [], False: []}
    with (
        ProcessPoolExecutor(WORKERS, multiprocessing.get_context("spawn")) as pool,
        serving(arguments.folder, "--workers", str(WORKERS)) as server,
        Client(server.address) as client,
    ):
        list(pool.map(partial(_solve_without_server, base, reuse=True), [scenarios[:20]] * WORKERS))
        list(client.submit_batch(scenarios[:20], base).results())  # these two calls warm up the processes
        time.sleep(arguments.settle)
        for _ in range(arguments.rounds):
            before, start = (*server.cpu_seconds(), time.process_time()), time.perf_counter()
            items = list(client.submit_batch(scenarios, base, threads=1).results())
            seconds = time.perf_counter() - start
            print(f"  {len(scenarios):,} scenarios of {base!r}: {len(scenarios) / seconds:.1f} a second")
            _print_cpu(server, before, len(scenarios))
            answers = {}
            for reuse, found in ratios.items():
                start = time.perf_counter()
                answers[reuse] = list(pool.map(partial(_solve_without_server, base, reuse=reuse), parts))
                found.append((time.perf_counter() - start) / seconds)
            _check_items(items, answers[False])
    for reuse, how in ((True, "that reuse the analysis"), (False, "that solve each from scratch")):
        low, median, high = np.quantile(ratios[reuse], [0, 0.5, 1])
        print(f"  batch, beside two plain processes {how}: median {median:.0%}, from {low:.0%} to {high:.0%}")


def _check_items(items: Sequence[BatchItem], answers: Sequence[Sequence[tuple[str, float]]]) -> None:
    count = sum(map(len, answers))
    require(sorted(item.index for item in items) == list(range(count)), "each scenario is returned once")
    for item in items:
        status, objective = answers[item.index % WORKERS][item.index // WORKERS]
        same = item.result is not None and item.result.status == status
        require(
            same and (status != "optimal" or is_right(item.result, objective)),
            f"scenario {item.index} agrees with a local solve",
        )


def _solve_without_server(base: Any, scenarios: Sequence[Scenario], reuse: bool) -> list[tuple[str, float]]:
    if reuse:
        solver = ScenarioSolver(base, Options(threads=1), None, Stop())
        results = [solver.solve(scenario.changes, None, Stop()) for scenario in scenarios]
    else:
        results = [centralpath.solve(scenario.apply(base), threads=1) for scenario in scenarios]
    return [(result.status, result.objective) for result in results]


def busy(arguments: argparse.Namespace) -> None:
    small, slow = small_problem(arguments.small), _slow_problem()
    flags = ("--workers", str(WORKERS), "--limit", f"pending_jobs={arguments.queue}")
    with (
        serving(arguments.folder, *flags) as server,
        Client(server.address) as client,
        grpc.insecure_channel(server.address, [("grpc.enable_http_proxy", 0)]) as channel,
    ):
        # After each cancel, a small job runs and then the next slow one.
        order = [slow] * WORKERS + [small, slow] * arguments.cancels
        ahead = [client.submit(problem, priority=1) for problem in order]
        slow_jobs, quick = ahead[:WORKERS] + ahead[WORKERS + 1 :: 2], ahead[WORKERS::2]
        waiting = client.submit_batch([Scenario()] * (arguments.queue - len(ahead)), small)
        health = partial(health_pb2_grpc.HealthStub(channel).Check, health_pb2.HealthCheckRequest())
        calls: dict[str, Callable[[], object]] = {"health": health, "job status": slow_jobs[0].info}
        calls |= {"batch status": waiting.info}
        calls |= {"list of jobs": client.jobs, "refused submit": partial(_refused, client, small)}
        print(f"  with {arguments.queue:,} jobs in a full queue, server memory {server.megabytes():.0f} MB")
        for name, call in calls.items():
            print(f"  {name}: {milliseconds([timed(call) for _ in range(arguments.probes)])}")
        require(
            [job.info().state for job in slow_jobs[:WORKERS]] == ["running"] * WORKERS,
            "every worker was busy",
        )
        delays = [_replace_job(slow_jobs[k], quick[k], arguments.settle) for k in range(arguments.cancels)]
        print(f"  from a cancel until the next, small, job has its result: {milliseconds(delays)}")


def _refused(client: Client, problem: object) -> None:
    try:
        client.submit(problem)
    except ServiceError as error:
        require(error.code == grpc.StatusCode.RESOURCE_EXHAUSTED, f"the error is RESOURCE_EXHAUSTED: {error}")
    else:
        require(False, "the queue is full")


def _replace_job(running: Job, next_job: Job, settle: float) -> float:
    time.sleep(settle)
    require(next_job.info().state == "queued", "no worker was free")
    start = time.perf_counter()
    require(running.cancel().status == "cancelled", "the job was still running")
    require(next_job.result().status == "optimal", "the next job took the worker")
    return time.perf_counter() - start


def _slow_problem(rows: int = 12_000) -> LinearProgram:
    """An LP that is quick to send, but whose dense factor keeps a worker busy during the measurements."""
    rng, columns, entries = np.random.default_rng(0), 2 * rows, 8
    positions = rng.integers(rows, size=entries * columns), np.repeat(np.arange(columns), entries)
    A = sp.coo_array((rng.normal(size=entries * columns), positions), shape=(rows, columns))
    b = A @ rng.random(columns)
    return LinearProgram(rng.random(columns), A, b, b)


def bulk(arguments: argparse.Namespace) -> None:
    """Another process calls for a job's status all the time, while this one adds and removes many items."""
    small, scenarios = small_problem(arguments.small), [Scenario()] * arguments.items
    with (
        serving(arguments.folder, "--workers", str(WORKERS)) as server,
        Client(server.address) as client,
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool,
    ):
        (probed := client.submit(small)).result()
        pool.submit(Job.info, probed).result()

        def measure(name: str, action: Callable[[], object]) -> None:
            marker = client.submit(small)
            waits = pool.submit(_poll_until_deleted, marker)
            seconds = timed(action)
            marker.delete()
            print(
                f"  {name} {arguments.items:,} items: {seconds:.1f} s; "
                f"status calls: {milliseconds(waits.result())}"
            )

        for is_cancelled in (False, True):
            items = client.submit_batch([], small)
            measure("adding", partial(items.add, scenarios))
            if is_cancelled:
                measure("cancelling", items.cancel)
            measure("deleting" + " ended" * is_cancelled, items.delete)


def _poll_until_deleted(job: Job) -> list[float]:
    waits = []
    job.info()  # connects
    with contextlib.suppress(ServiceError):
        for _ in range(MAX_POLLS):
            waits.append(timed(job.info))
            time.sleep(POLL_SECONDS)
    return waits


PARTS = {"overhead": overhead, "jobs": jobs, "batch": batch, "busy": busy, "bulk": bulk}


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--only", nargs="+", choices=PARTS, default=list(PARTS), help="default: all")
    add("--small", type=Path, metavar="FILE", help="an LP such as afiro (default: a generated one)")
    add("--medium", type=Path, metavar="FILE", help="the batch's LP, such as 25fv47 (default: generated)")
    add("--folder", type=Path, metavar="DIR", help="where data folders go (default: the temporary folder)")
    add("--settle", type=float, default=1.0, help="seconds to wait before timing (default: %(default)s)")
    for name, default in (
        ("solves", 500),
        ("jobs", 10_000),
        ("clients", 64),
        ("scenarios", 600),
        ("rounds", 5),
        ("queue", 10_000),
        ("items", 20_000),
        ("probes", 100),
        ("cancels", 6),
    ):
        add(f"--{name}", type=int, metavar="N", default=default, help="default: %(default)s")
    arguments = parser.parse_args(argv)
    for name in arguments.only:
        print(name, flush=True)
        PARTS[name](arguments)


if __name__ == "__main__":
    main()
