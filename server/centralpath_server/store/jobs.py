"""The table of jobs. A row holds the request until the job ends, and then the result."""

import math
import sqlite3
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from centralpath_proto.v1.job_pb2 import Job, JobState
from centralpath_server.errors import ApiError, Code, not_found
from centralpath_server.limits import Limits
from centralpath_server.parts import Parts
from centralpath_server.store.eviction import next_to_evict
from centralpath_server.store.folder import DataFolder, ObsoleteFiles
from centralpath_server.store.payloads import Payload

# The maximum number of rows deleted in one transaction, since other writes have to wait for it.
MAX_DELETIONS = 500


@dataclass(frozen=True, slots=True)
class JobRecord:
    """A job, with everything needed to run it except its request."""

    job: Job
    digest: bytes  # of the request, to distinguish a retry from a different request with the same key
    nbytes: int  # the quota that the job holds
    threads: int | None
    time_limit: float
    is_scenario: bool = False  # if so, the request is a Scenario message for its batch's base problem


class EndedJob(NamedTuple):
    job: Job
    digest: bytes


class Clock:
    """Strictly increasing timestamps, in nanoseconds since 1970."""

    def __init__(self, last: int) -> None:
        self._last = last

    def next(self) -> int:
        self._last = max(time.time_ns(), self._last + 1)
        return self._last


class JobStore:
    """Stores jobs. The runner holds active jobs in memory, so only `unfinished` and `payload` read those."""

    def __init__(self, folder: DataFolder, limits: Limits) -> None:
        self._folder = folder
        self._read = folder.reader.execute
        self._limits = limits
        self.starts: int = self._read("SELECT starts FROM totals").fetchone()[0]
        latest = ("max(created) FROM jobs", "max(ended) FROM jobs", "max(created) FROM batches")
        self.clock = Clock(max(self._read(f"SELECT {last}").fetchone()[0] or 0 for last in latest))

    async def add(self, records: Sequence[JobRecord], requests: Sequence[Parts]) -> list[bool]:
        """Store all the jobs or none, and return which are new. An existing id must have the same digest."""
        self._folder.check_free_space(sum(record.nbytes for record in records), self._limits.free_disk_bytes)

        def operation(database: sqlite3.Connection, obsolete: ObsoleteFiles) -> list[bool]:
            inserted = [_insert(database, *pair) for pair in zip(records, payloads, strict=True)]
            obsolete += (payload.file for payload, new in zip(payloads, inserted, strict=True) if not new)
            return inserted

        async with self._folder.stage_payloads(requests) as payloads:
            return await self._folder.commit(operation)

    async def finish(self, job: Job, events: bytes, result: Parts) -> None:
        """Replace the job's request with its result. From now on the job can expire."""
        nbytes, key = len(events) + sum(map(len, result)), job.create_time.ToNanoseconds()

        def operation(database: sqlite3.Connection, obsolete: ObsoleteFiles) -> None:
            request = database.execute("SELECT file FROM jobs WHERE created = ?", (key,)).fetchone()
            obsolete.append(payload.file if request is None else request[0])
            changes = "state = ?, ended = ?, nbytes = ?, job = ?, events = ?, file = ?, payload = ?"
            database.execute(f"UPDATE jobs SET {changes} WHERE created = ?", row)
            self._evict(database, obsolete)

        async with self._folder.stage_payloads([result]) as (payload,):
            # Read the clock just before queueing the operation, so that rows commit in order of `ended`.
            row = (job.state, self.clock.next(), nbytes, job.SerializeToString(), events, *payload, key)
            await self._folder.commit(operation)

    async def delete(self, job_id: str) -> None:
        await self._folder.commit(lambda *arguments: delete_jobs(*arguments, "id = ?", job_id))

    async def expire(self, before_ns: int) -> None:
        """Delete the jobs that ended before a time."""
        while self._read("SELECT 1 FROM jobs WHERE ended < ? LIMIT 1", (before_ns,)).fetchone():
            await self._folder.commit(lambda *arguments: delete_jobs(*arguments, "ended < ?", before_ns))

    def unfinished(self) -> Iterator[JobRecord]:
        """The jobs that have not ended, oldest first."""
        columns = "job, digest, nbytes, threads, time_limit, scenario"
        rows = self._read(f"SELECT {columns} FROM jobs WHERE ended IS NULL ORDER BY created").fetchall()
        for job, digest, nbytes, threads, time_limit, scenario in rows:
            limit = math.inf if time_limit is None else time_limit
            yield JobRecord(Job.FromString(job), digest, nbytes, threads, limit, bool(scenario))

    def ended(self, job_id: str) -> EndedJob | None:
        row = self._read("SELECT job, digest FROM jobs WHERE id = ? AND ended NOT NULL", (job_id,)).fetchone()
        return None if row is None else EndedJob(Job.FromString(row[0]), row[1])

    def events(self, job_id: str) -> bytes:
        return bytes(self._folder.find("job", "SELECT events FROM jobs WHERE id = ?", job_id)[0])

    async def payload(self, job_id: str) -> Parts:
        """The job's result if it has ended, and otherwise its request."""
        query = "SELECT file, payload FROM jobs WHERE id = ?"
        try:
            return await self._folder.payloads.read(Payload(*self._folder.find("job", query, job_id)))
        except OSError as error:
            self._folder.find("job", query, job_id)  # if the job was deleted meanwhile, report that instead
            reason = error.strerror or error
            raise ApiError(Code.INTERNAL, f"the job's data cannot be read from disk: {reason}") from None

    def page(self, owner: str, before_ns: int, state: JobState.ValueType, size: int) -> list[Job]:
        """Ended jobs outside batches, created before a time, newest first. State 0 matches any state."""
        rows = self._read(
            "SELECT job FROM jobs INDEXED BY jobs_by_owner WHERE batch IS NULL AND ended IS NOT NULL "
            "AND owner = ? AND created < ? AND ? IN (0, state) ORDER BY created DESC LIMIT ?",
            (owner, before_ns, state, size),
        )
        return [Job.FromString(job) for (job,) in rows.fetchall()]

    def _evict(self, database: sqlite3.Connection, obsolete: ObsoleteFiles) -> None:
        for _ in range(MAX_DELETIONS):
            if (ended := next_to_evict(database, self._limits)) is None:
                return
            delete_jobs(database, obsolete, "ended = ?", ended)


def delete_jobs(database: sqlite3.Connection, obsolete: ObsoleteFiles, where: str, *values: object) -> int:
    """Delete up to `MAX_DELETIONS` jobs that match a condition, and return their number."""
    query = f"SELECT created, file FROM jobs WHERE {where} LIMIT {MAX_DELETIONS}"
    rows = database.execute(query, values).fetchall()
    database.executemany("DELETE FROM jobs WHERE created = ?", ((created,) for created, _ in rows))
    obsolete += (file for _, file in rows)
    return len(rows)


def _insert(database: sqlite3.Connection, record: JobRecord, payload: Payload) -> bool:
    """Insert a job and return True, or return False if the same request is already stored."""
    job, batch_id = record.job, record.job.batch_id or None
    if batch_id and not database.execute("SELECT 1 FROM batches WHERE id = ?", (batch_id,)).fetchone():
        raise not_found("batch", batch_id)
    time_limit = None if math.isinf(record.time_limit) else record.time_limit
    identity = job.create_time.ToNanoseconds(), job.id, job.owner, record.digest, batch_id
    details = record.is_scenario, record.threads, time_limit, job.state, record.nbytes
    statement = (
        "INSERT INTO jobs (created, id, owner, digest, batch, scenario, threads, time_limit, state, nbytes, "
        "job, file, payload) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT (id) DO NOTHING"
    )
    if database.execute(statement, (*identity, *details, job.SerializeToString(), *payload)).rowcount:
        return True
    if database.execute("SELECT digest FROM jobs WHERE id = ?", (job.id,)).fetchone()[0] != record.digest:
        used = f"index {job.batch_index} of the batch" if batch_id else "this idempotency key"
        raise ApiError(Code.ALREADY_EXISTS, f"{used} was used for another request, which is job {job.id}")
    return False
