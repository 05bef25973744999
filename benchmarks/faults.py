"""Damage a data folder in one place, or fill its disk, and check that no answer is wrong or missing."""

import argparse
import asyncio
import contextlib
import logging
import random
import shutil
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Callable, Sequence
from pathlib import Path
from typing import Any

from benchmarks.disk_faults import FILE_FAULTS, fill_disk, small_disk
from benchmarks.load import require
from benchmarks.stored_jobs import Audit, StoredJobs, box, make_folders
from centralpath import Scenario
from centralpath_client import AsyncClient, ServiceError
from centralpath_server.executors.processes import ProcessExecutor
from centralpath_server.limits import Limits
from centralpath_server.server import running
from centralpath_server.settings import Settings
from centralpath_server.store import maintenance

# The stored jobs take about a third of the small disk.
DISK_BYTES, LIMITS = 24 << 20, Limits(free_disk_bytes=2 << 20)
# The bytes that a fault leaves free. The last three allow some kinds of write, but not all.
FREE_BYTES = (0, 0, 4096, 100_000, 700_000, 1_500_000, 2_300_000)
FULL_DISK_FRACTION = LIVE_FRACTION = 0.25
TRIAL_SECONDS = 60


class SharedWorkers(ProcessExecutor):
    """Workers that outlive each server, since starting one takes longer than a trial."""

    async def start(self) -> None:
        if not self._all:
            await super().start()

    async def close(self) -> None:
        """See `shut_down`."""

    async def shut_down(self) -> None:
        await super().close()


class Trials:
    def __init__(self, rng: random.Random) -> None:
        self._rng, self.workers = rng, SharedWorkers(1, 0)
        self.losses: dict[str, list[int]] = defaultdict(list)  # the jobs that each trial lost, by its kind
        self.writes: Counter[str] = Counter()

    @contextlib.asynccontextmanager
    async def _serving(self, folder: Path) -> AsyncIterator[AsyncClient]:
        settings = Settings(listen="127.0.0.1:0", workers=1, data_dir=folder, limits=LIMITS)
        async with running(settings, executor=self.workers) as address, AsyncClient(address) as client:
            yield client

    async def damage(self, folder: Path, stored: StoredJobs) -> None:
        """One file is damaged, either before the start or under the running server."""
        rng, name = self._rng, self._rng.choice(sorted(FILE_FAULTS))

        def inject(*skipped: str) -> str:
            files = [
                file
                for file in sorted(folder.glob("*"))
                if file.is_file() and not file.name.endswith(skipped)
            ]
            # The database and the payloads hold the jobs, so they are chosen most often.
            files += [file for file in files if file.name in ("jobs.sqlite3", "jobs.sqlite3-wal")] * 3
            files += rng.choices(sorted((folder / "payloads").iterdir()), k=3)
            FILE_FAULTS[name](file := rng.choice([file for file in files if file.stat().st_size]), rng)
            return "a payload" if file.parent != folder else file.name

        if is_live := rng.random() < LIVE_FRACTION:
            async with self._serving(folder) as client:
                target = inject("-shm")  # a mapped file that is cut short kills any process
                await Audit(client, stored).run()
        else:
            target = inject()
        is_reported = is_live or bool(maintenance.check(folder).findings)
        async with self._serving(folder) as client:
            lost = await Audit(client, stored).run()
            require(is_reported or lost == 0, "`data check` finds any damage that loses a job")
            await self._delete_and_solve(client, stored)
        require(not maintenance.check(folder).findings, "no damage is left once every job is deleted")
        self.losses[f"{name}, {target}"].append(lost)

    async def fill(self, folder: Path, stored: StoredJobs) -> None:
        """The disk is full at the start, or becomes so, and then one kind of write is tried."""
        rng, filler = self._rng, folder.parent / "filler"
        async with self._serving(folder) as client:  # a server has always run before, and left its reserve
            await client.jobs()
        if is_early := rng.random() < 0.5:
            fill_disk(filler, rng.choice(FREE_BYTES))
        async with self._serving(folder) as client:
            if not is_early:
                fill_disk(filler, rng.choice(FREE_BYTES))
            stored = await self._write(client, stored.copy())
            await Audit(client, stored).run(only_ended=True)
            victim = rng.choice(sorted(stored.batches))
            await client.batch(victim).delete()
            del stored.batches[victim]
            filler.unlink()
            require(await Audit(client, stored).run() == 0, "a full disk loses no job")
            await self._delete_and_solve(client, stored)
        self.losses[f"full disk {'at the start' if is_early else 'while serving'}"].append(0)

    async def _write(self, client: AsyncClient, stored: StoredJobs) -> StoredJobs:
        """A new job or item may be refused, and then must not exist. Cancelling and deleting must work."""
        kind = self._rng.choice(["small job", "large job", "batch", "scenario", "cancel", "delete"])
        job_id, batch_id = self._rng.choice(sorted(stored.jobs)), self._rng.choice(sorted(stored.batches))
        try:
            if kind.endswith("job"):
                size = 3 if kind == "small job" else 20_000
                stored.jobs[(await client.submit(box(size, 0))).id] = -size
            elif kind == "batch":
                stored.batches[(await client.submit_batch([], box(3, 0))).id] = {}
            elif kind == "scenario":
                await client.batch(batch_id).add({999: Scenario(offset=0)})
                stored.batches[batch_id][999] = -stored.base_sizes[batch_id]
            else:
                with contextlib.suppress(
                    TimeoutError
                ):  # a job that has been solved waits for room for its result
                    await asyncio.wait_for(client.job(job_id).cancel(), 1 if kind == "cancel" else 0)
                await client.job(job_id).delete()
                del stored.jobs[job_id]
            self.writes[f"{kind} done"] += 1
        except ServiceError as error:
            require(
                error.reason == "DISK_FULL" and kind not in ("cancel", "delete"), f"{kind} works: {error}"
            )
            self.writes[f"{kind} refused"] += 1
        return stored

    async def _delete_and_solve(self, client: AsyncClient, stored: StoredJobs) -> None:
        jobs, batches = map(client.job, stored.jobs), map(client.batch, stored.batches)
        await asyncio.gather(*(job.delete() for job in jobs), *(batch.delete() for batch in batches))
        require(await client.jobs() == [] and await client.batches() == [], "everything can be deleted")
        result = await (await client.submit(box(3, 1))).result()
        require(abs(result.objective + 2) < 1e-6, "the server takes new jobs")


async def run_trials(work: Path, disk: Path | None, count: int, seed: int, first: int) -> Trials:
    originals, trials = await asyncio.to_thread(make_folders, work), Trials(rng := random.Random())
    try:
        for number in range(first, first + count):
            rng.seed(f"{seed} {number}")
            is_full_disk = rng.random() < FULL_DISK_FRACTION and disk is not None
            original, stored = rng.choice(originals)
            folder = Path(shutil.copytree(original, (disk if disk and is_full_disk else work) / "trial"))
            trial: Callable[..., Any] = trials.fill if is_full_disk else trials.damage
            try:
                await asyncio.wait_for(trial(folder, stored), TRIAL_SECONDS)
            except BaseException:
                print(f"trial {number} failed; repeat it with --seed {seed} --first {number} --faults 1")
                raise
            shutil.rmtree(folder)
    finally:
        await trials.workers.shut_down()
    return trials


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("faults", 500), ("seed", 0), ("first", 0)):
        parser.add_argument(f"--{name}", type=int, metavar="N", default=default, help="default: %(default)s")
    arguments, start = parser.parse_args(argv), time.perf_counter()
    logging.disable(logging.ERROR)
    try:
        with tempfile.TemporaryDirectory() as work, small_disk(DISK_BYTES) as disk:
            if disk is None:
                print("no trial has a full disk, since that needs the right to mount a tmpfs")
            trials = asyncio.run(
                run_trials(Path(work), disk, arguments.faults, arguments.seed, arguments.first)
            )
    finally:
        logging.disable(logging.NOTSET)
    print(f"{'fault':48}{'trials':>7}{'with a loss':>13}{'most jobs lost':>16}")
    for kind, lost in sorted(trials.losses.items()):
        print(f"{kind:48}{len(lost):7}{sum(map(bool, lost)):13}{max(lost):16}")
    print(
        "writes to a full disk:",
        ", ".join(f"{count} {kind}" for kind, count in sorted(trials.writes.items())),
    )
    seconds = time.perf_counter() - start
    print(f"{arguments.faults} faults in {seconds:.0f} s: no wrong answer, no silent loss, no failed start")


if __name__ == "__main__":
    main()
