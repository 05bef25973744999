"""Kill the server, its workers and Dask workers at random moments under load, and check every answer."""

import argparse
import asyncio
import contextlib
import itertools
import os
import random
import signal
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import centralpath
from benchmarks.load import is_right, medium_problem, require
from benchmarks.servers import Cluster, Server, clustered, serving
from centralpath import Result, Scenario
from centralpath_client import AsyncClient

BATCH_ITEMS = 5
# The longest wait between the first answer after a kill and the next kill.
MAX_KILL_DELAY_SECONDS = 0.5
# The run fails if it makes no progress for this long.
STALL_SECONDS = 120


class Load:
    """Clients that submit jobs and batches until stopped. Unique objective offsets reveal swapped answers."""

    def __init__(self, address: str, problem: Any) -> None:
        self._address = address
        self._problem = problem
        self._optimum = centralpath.solve(problem).objective
        self._offsets = itertools.count(0, 1 + abs(self._optimum))
        self.answers: dict[str, Result] = {}
        self.answered = asyncio.Event()
        self.stopping = False

    async def client(self, number: int, connected: asyncio.Barrier) -> None:
        async with AsyncClient(self._address) as client:
            await client.jobs()
            await connected.wait()
            while not self.stopping:
                await (self._batch(client) if number == 0 else self._job(client, watch=number % 2 == 1))

    async def _job(self, client: AsyncClient, *, watch: bool) -> None:
        offset = next(self._offsets)
        job = await client.submit(replace(self._problem, offset=self._problem.offset + offset))
        steps = [step.iteration async for step in job.watch()] if watch else None
        result = await job.result()
        require(steps is None or steps[-1] == result.iterations, "a watch reaches the last iteration")
        self._record_answer(job.id, result, offset)

    async def _batch(self, client: AsyncClient) -> None:
        offsets = list(itertools.islice(self._offsets, BATCH_ITEMS))
        scenarios = [Scenario(offset=self._problem.offset + offset) for offset in offsets]
        items = [item async for item in (await client.submit_batch(scenarios, self._problem)).results()]
        require(
            sorted(item.index for item in items) == list(range(BATCH_ITEMS)), "each item is returned once"
        )
        for item in items:
            self._record_answer(item.job_id, item.result, offsets[item.index])

    def _record_answer(self, job_id: str, result: Result | None, offset: float) -> None:
        require(is_right(result, self._optimum + offset), f"job {job_id} has the right answer")
        require(job_id not in self.answers, f"job {job_id} is answered once")
        assert result is not None
        self.answers[job_id] = result
        self.answered.set()

    async def check_store(self) -> None:
        """Check that no job ran again after it was answered, which would have changed its timings."""
        async with AsyncClient(self._address) as client:
            for job_id, first in self.answers.items():
                again = await client.job(job_id).result()
                require(again.statistics == first.statistics, f"job {job_id} still has its first answer")
            stored = len(await client.jobs()) + BATCH_ITEMS * len(await client.batches())
            require(stored == len(self.answers), "no retry made a second job")


def kill(target: str, server: Server, cluster: Cluster | None, rng: random.Random) -> None:
    if target == "server":
        server.kill()
        server.start()
    elif cluster is not None:
        worker = cluster.workers.pop(0)  # the oldest, since the newest may still be starting
        worker.kill()
        worker.wait()
        cluster.add_worker()
    else:
        workers = server.workers()
        with contextlib.suppress(ProcessLookupError):
            busy = [pid for pid, state in workers.items() if state == "R"]
            os.kill(rng.choice(busy or list(workers)), signal.SIGKILL)


async def kill_under_load(
    server: Server, cluster: Cluster | None, targets: list[str], arguments: argparse.Namespace
) -> None:
    rng = random.Random(arguments.seed)
    rng.shuffle(targets)
    load, start = Load(server.address, medium_problem(arguments.problem)), time.perf_counter()
    connected = asyncio.Barrier(arguments.clients)
    async with asyncio.timeout(STALL_SECONDS) as timeout, asyncio.TaskGroup() as clients:
        for number in range(arguments.clients):
            clients.create_task(load.client(number, connected))
        for target in targets:
            load.answered.clear()
            await load.answered.wait()
            await asyncio.sleep(rng.uniform(0, MAX_KILL_DELAY_SECONDS))
            await asyncio.to_thread(kill, target, server, cluster, rng)
            timeout.reschedule(asyncio.get_running_loop().time() + STALL_SECONDS)
        load.stopping = True
    await load.check_store()
    require(set(server.logged("job_finished").values()) == {1}, "no job finished twice")
    kills = ", ".join(f"{count} of a {target}" for target, count in Counter(targets).items())
    retries = server.logged("job_requeued").total()
    print(f"kills: {kills}; {retries} attempts lost with a worker; {time.perf_counter() - start:.0f} s")
    print(f"  all {len(load.answers):,} acknowledged jobs ended once, with the right answer")


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--problem", type=Path, metavar="FILE", help="an LP or QP (default: a generated one)")
    add("--folder", type=Path, metavar="DIR", help="where data folders go (default: the temporary folder)")
    for name, default in (("kills", 180), ("dask-kills", 20), ("workers", 2), ("clients", 8), ("seed", 0)):
        add(f"--{name}", type=int, metavar="N", default=default, help="default: %(default)s")
    arguments = parser.parse_args(argv)
    if arguments.kills:
        targets = [("server", "local worker")[k % 2] for k in range(arguments.kills)]
        with serving(arguments.folder, "--workers", str(arguments.workers)) as server:
            asyncio.run(kill_under_load(server, None, targets, arguments))
    if arguments.dask_kills:
        targets = [("Dask worker", "Dask worker", "server")[k % 3] for k in range(arguments.dask_kills)]
        with (
            clustered(arguments.workers) as cluster,
            serving(arguments.folder, "--dask-scheduler", cluster.address) as server,
        ):
            asyncio.run(kill_under_load(server, cluster, targets, arguments))


if __name__ == "__main__":
    main()
