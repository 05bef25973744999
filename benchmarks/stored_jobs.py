"""Data folders with jobs of every kind whose answers are known, and an audit of a server that has one."""

import asyncio
import copy
import os
import shutil
import signal
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import numpy as np

from benchmarks.load import require
from benchmarks.servers import serving
from centralpath import LinearProgram, Result, Scenario
from centralpath_client import AsyncClient, Client, ServiceError

# The numbers of variables for data that needs one page of the database, several pages, and a file.
SMALL, MEDIUM, LARGE = 3, 600, 18_000


def box(size: int, offset: float) -> LinearProgram:
    """Its solution is all ones, and its objective is `offset - size`."""
    return LinearProgram(-np.ones(size), upper=np.ones(size), offset=offset)


@dataclass
class StoredJobs:
    """The right objective of each job, and of each item by its index."""

    jobs: dict[str, float] = field(default_factory=dict)
    batches: dict[str, dict[int, float]] = field(default_factory=dict)
    base_sizes: dict[str, int] = field(default_factory=dict)

    def copy(self) -> Self:
        return copy.deepcopy(self)

    def submit(self, client: Client, sizes: list[int], base_size: int) -> None:
        for size in sizes:
            offset = 1e5 * len(self.jobs)
            self.jobs[client.submit(box(size, offset)).id] = offset - size
        offsets = [1e7 * (1 + len(self.batches)) + 1e5 * index for index in range(4)]
        items = [*(Scenario(offset=offset) for offset in offsets[:-1]), box(base_size, offsets[-1])]
        batch = client.submit_batch(items, box(base_size, 0))
        self.base_sizes[batch.id] = base_size
        self.batches[batch.id] = {index: offset - base_size for index, offset in enumerate(offsets)}


def make_folders(parent: Path) -> list[tuple[Path, StoredJobs]]:
    """One folder as a server left it on stopping, and one after a later kill, with commits in its log."""
    stored, stopped, killed = StoredJobs(), parent / "stopped", parent / "killed"
    with serving(parent, "--workers", "1", "--limit", "free_disk_bytes=2MiB") as server:
        for folder, stop_signal in ((stopped, signal.SIGINT), (killed, signal.SIGKILL)):
            with Client(server.address) as client:
                stored.submit(client, [SMALL] * 6 + [MEDIUM, LARGE], SMALL)
                for batch_id in stored.batches:
                    list(client.batch(batch_id).results())
                for job_id in stored.jobs:
                    client.job(job_id).result()
                for pid in server.workers():  # so that the next jobs stay unfinished
                    os.kill(pid, signal.SIGSTOP)
                stored.submit(client, [SMALL, SMALL, MEDIUM, LARGE], MEDIUM if folder is killed else LARGE)
            server.process.send_signal(stop_signal)
            server.process.wait()
            shutil.copytree(server.data, folder)
            if folder is stopped:
                at_stop = stored.copy()
                server.start()
    return [(stopped, at_stop), (killed, stored)]


class Audit:
    """Every job and item must be listed, and give either its right answer or DATA_LOSS."""

    def __init__(self, client: AsyncClient, stored: StoredJobs) -> None:
        self._client, self._stored = client, stored

    async def run(self, *, only_ended: bool = False) -> int:
        """Returns the number of jobs and items that were lost."""
        jobs, batches = await self._client.jobs(), await self._client.batches()
        require({job.id for job in jobs} == self._stored.jobs.keys(), "exactly the accepted jobs are listed")
        require(
            {each.id for each in batches} == self._stored.batches.keys(), "and exactly the accepted batches"
        )
        checks = [self._job(job.id) for job in jobs if job.ended or not only_ended]
        checks += [
            self._batch(each.id) for each in batches if not (only_ended and each.queued + each.running)
        ]
        return sum(await asyncio.gather(*checks))

    async def _job(self, job_id: str) -> int:
        try:
            result = await self._client.job(job_id).result()
            steps = [step.iteration async for step in self._client.job(job_id).watch()]
        except ServiceError as error:
            require(error.code.name == "DATA_LOSS", f"job {job_id} fails only with DATA_LOSS: {error}")
            return 1
        _check(result, self._stored.jobs[job_id])
        require(steps[-1:] in ([], [result.iterations]), "the events are those of the result")
        return 0

    async def _batch(self, batch_id: str) -> int:
        items = [item async for item in self._client.batch(batch_id).results()]
        expected = self._stored.batches[batch_id]
        require(sorted(item.index for item in items) == sorted(expected), "each item is returned once")
        for item in items:
            if item.result is None:
                require(item.reason == "DATA_LOSS", f"an item fails only with DATA_LOSS: {item.error}")
            else:
                _check(item.result, expected[item.index])
        return sum(item.result is None for item in items)


def _check(result: Result, objective: float) -> None:
    """The multipliers are checked too, since damage to them would leave the objective right."""
    is_whole = len(result.x) > 0 and np.allclose(result.x, 1) and np.allclose(result.z, -1)
    is_right = result.status == "optimal" and abs(result.objective - objective) < 0.01 and is_whole
    require(is_right, f"the answer is {objective}, not {result.status} at {result.objective}")
