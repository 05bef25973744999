"""The table of jobs. A row holds the request until the job ends, and then the result."""

import math
import sqlite3
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from centralpath_proto.v1.job_pb2 import Job, JobState
from centralpath_server.errors import Code, Refusal, not_found
from centralpath_server.executors.base import Parts
from centralpath_server.limits import Limits
from centralpath_server.store.folder import Folder, disk_errors
from centralpath_server.store.holdings import surplus
from centralpath_server.store.payloads import Payload

# Rows deleted in one transaction, which holds up every acknowledgement behind it.
DELETIONS_AT_ONCE = 500


@dataclass(frozen=True, slots=True)
class Order:
    """A job, and what is needed to run it beside its request."""

    job: Job
    digest: bytes  # of the request, to tell a retry from another use of a key
    nbytes: int  # the room that it holds in the queue
    threads: int | None
    time_limit: float
    is_scenario: bool = False  # its request is then a Scenario, which changes its batch's base problem


class Ended(NamedTuple):
    job: Job
    digest: bytes


class Clock:
    """Nanoseconds since 1970 that never repeat or go back."""

    def __init__(self, last: int) -> None:
        self._last = last

    def next(self) -> int:
        self._last = max(time.time_ns(), self._last + 1)
        return self._last


class JobStore:
    """Jobs that have not ended are also in memory, so only `unfinished` and `payload` read those."""

    def __init__(self, folder: Folder, limits: Limits) -> None:
        self._folder = folder
        self._read = folder.reader.execute
        self._limits = limits
        self.starts: int = self._read("SELECT starts FROM totals").fetchone()[0]
        lasts = ("max(created) FROM jobs", "max(ended) FROM jobs", "max(created) FROM batches")
        self.clock = Clock(max(self._read(f"SELECT {last}").fetchone()[0] or 0 for last in lasts))

    async def add(self, orders: Sequence[Order], requests: Sequence[Parts]) -> list[bool]:
        """Store all or none, and tell which are new. One that is there already must be the same."""
        self._folder.check_room(sum(order.nbytes for order in orders), self._limits.free_disk_bytes)
        payloads: list[Payload] = []

        def edit(database: sqlite3.Connection, needless: list[str | None]) -> list[bool]:
            news = [_insert(database, *pair) for pair in zip(orders, payloads, strict=True)]
            needless += (payload.file for payload, new in zip(payloads, news, strict=True) if not new)
            return news

        try:
            with disk_errors():
                for request in requests:
                    payloads.append(await self._folder.payloads.write(request))
            return await self._folder.edit(edit)
        except Refusal:
            self._folder.payloads.remove(payload.file for payload in payloads)
            raise

    async def finish(self, job: Job, events: bytes, result: Parts) -> None:
        """Put the result in the request's place. From now on the job may expire."""
        with disk_errors():
            payload = await self._folder.payloads.write(result)
        nbytes, key = len(events) + sum(map(len, result)), job.create_time.ToNanoseconds()
        row = (job.state, self.clock.next(), nbytes, job.SerializeToString(), events, *payload, key)

        def edit(database: sqlite3.Connection, needless: list[str | None]) -> None:
            request = database.execute("SELECT file FROM jobs WHERE created = ?", (key,)).fetchone()
            needless.append(payload.file if request is None else request[0])
            database.execute(
                "UPDATE jobs SET state = ?, ended = ?, nbytes = ?, job = ?, events = ?, file = ?, "
                "payload = ? WHERE created = ?",
                row,
            )
            self._trim(database, needless)

        try:
            await self._folder.edit(edit)
        except Refusal:
            self._folder.payloads.remove([payload.file])
            raise

    async def delete(self, job_id: str) -> None:
        await self._folder.edit(lambda *arguments: delete_jobs(*arguments, "id = ?", job_id))

    async def expire(self, before_ns: int) -> None:
        """Forget the jobs that ended before a time."""
        while self._read("SELECT 1 FROM jobs WHERE ended < ? LIMIT 1", (before_ns,)).fetchone():
            await self._folder.edit(lambda *arguments: delete_jobs(*arguments, "ended < ?", before_ns))

    def unfinished(self) -> Iterator[Order]:
        """Oldest first."""
        for job, digest, nbytes, threads, time_limit, scenario in self._read(
            "SELECT job, digest, nbytes, threads, time_limit, scenario FROM jobs WHERE ended IS NULL "
            "ORDER BY created"
        ).fetchall():
            limit = math.inf if time_limit is None else time_limit
            yield Order(Job.FromString(job), digest, nbytes, threads, limit, bool(scenario))

    def ended(self, job_id: str) -> Ended | None:
        row = self._read("SELECT job, digest FROM jobs WHERE id = ? AND ended NOT NULL", (job_id,)).fetchone()
        return None if row is None else Ended(Job.FromString(row[0]), row[1])

    def events(self, job_id: str) -> bytes:
        if (row := self._read("SELECT events FROM jobs WHERE id = ?", (job_id,)).fetchone()) is None:
            raise not_found("job", job_id)
        return bytes(row[0])

    async def payload(self, job_id: str) -> Parts:
        """The request of a job that has not ended, or else its result."""
        query = "SELECT file, payload FROM jobs WHERE id = ?"
        if (row := self._read(query, (job_id,)).fetchone()) is None:
            raise not_found("job", job_id)
        try:
            return await self._folder.payloads.read(Payload(*row))
        except OSError as error:
            if self._read(query, (job_id,)).fetchone() is None:
                raise not_found("job", job_id) from None
            reason = error.strerror or error
            raise Refusal(Code.INTERNAL, f"the job's data cannot be read from disk: {reason}") from None

    def page(self, owner: str, before_ns: int, state: JobState.ValueType, size: int) -> list[Job]:
        """Ended jobs of no batch, created before a time, newest first; in any state if it is unspecified."""
        rows = self._read(
            "SELECT job FROM jobs INDEXED BY jobs_by_owner WHERE batch IS NULL AND ended IS NOT NULL "
            "AND owner = ? AND created < ? AND ? IN (0, state) ORDER BY created DESC LIMIT ?",
            (owner, before_ns, state, size),
        )
        return [Job.FromString(job) for (job,) in rows.fetchall()]

    def _trim(self, database: sqlite3.Connection, needless: list[str | None]) -> None:
        for _ in range(DELETIONS_AT_ONCE):
            if (ended := surplus(database, self._limits)) is None:
                return
            delete_jobs(database, needless, "ended = ?", ended)


def delete_jobs(database: sqlite3.Connection, needless: list[str | None], where: str, *values: object) -> int:
    """Delete some of the jobs that meet a condition, and count them."""
    query = f"SELECT created, file FROM jobs WHERE {where} LIMIT {DELETIONS_AT_ONCE}"
    rows = database.execute(query, values).fetchall()
    database.executemany("DELETE FROM jobs WHERE created = ?", ((created,) for created, _ in rows))
    needless += (file for _, file in rows)
    return len(rows)


def _insert(database: sqlite3.Connection, order: Order, payload: Payload) -> bool:
    job = order.job
    if (
        job.batch_id
        and not database.execute("SELECT 1 FROM batches WHERE id = ?", (job.batch_id,)).fetchone()
    ):
        raise not_found("batch", job.batch_id)
    if database.execute(
        "INSERT INTO jobs (created, id, owner, digest, batch, scenario, threads, time_limit, state, nbytes, "
        "job, file, payload) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT (id) DO NOTHING",
        (
            *(job.create_time.ToNanoseconds(), job.id, job.owner, order.digest, job.batch_id or None),
            *(order.is_scenario, order.threads, None if math.isinf(order.time_limit) else order.time_limit),
            *(job.state, order.nbytes, job.SerializeToString(), *payload),
        ),
    ).rowcount:
        return True
    if database.execute("SELECT digest FROM jobs WHERE id = ?", (job.id,)).fetchone()[0] != order.digest:
        used = f"place {job.batch_index} of the batch" if job.batch_id else "this idempotency key"
        raise Refusal(Code.ALREADY_EXISTS, f"{used} was used for another request, which is job {job.id}")
    return False
