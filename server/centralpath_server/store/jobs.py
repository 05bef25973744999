"""The table of jobs. A row holds the request until the job ends, and then the result."""

import math
import sqlite3
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from centralpath_proto.reasons import Reason
from centralpath_proto.v1.job_pb2 import Job, JobEvent, JobState
from centralpath_proto.v1.service_pb2 import WatchJobResponse
from centralpath_server.errors import ApiError, data_loss, not_found
from centralpath_server.limits import Limits
from centralpath_server.parts import Parts
from centralpath_server.store.batch_limits import VISIBLE, check_batch_limits
from centralpath_server.store.connections import Transaction
from centralpath_server.store.eviction import next_to_evict
from centralpath_server.store.folder import DataFolder
from centralpath_server.store.ledger import Entry
from centralpath_server.store.payloads import DamagedPayload, Payload
from centralpath_server.store.removal import MAX_DELETIONS, remove_jobs
from centralpath_server.store.rows import Clock, JobRow, insert, select, select_one, update, with_checksum

# About what a row takes besides its payloads, with its entries in the indexes and the ledger.
ROW_BYTES = 1000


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


class JobStore:
    """Stores jobs. The runner holds active jobs in memory, so only `unfinished` and `request` read those."""

    def __init__(self, folder: DataFolder, limits: Limits) -> None:
        self._folder, self._limits = folder, limits
        query = "SELECT max((SELECT ifnull(max(created), 0) FROM jobs), ifnull(max(created), 0)) FROM batches"
        self.clock = Clock(folder.read(lambda database: database.execute(query).fetchone()[0]))

    async def add(self, records: Sequence[JobRecord], requests: Sequence[Parts]) -> list[bool]:
        """Store all the jobs or none, and return which are new. An existing id must have the same digest."""
        self._folder.check_accepting(sum(record.nbytes for record in records))

        def operation(transaction: Transaction) -> list[bool]:
            for batch_id in {row.batch for row in rows if row.batch}:
                self._use_batch(transaction.database, batch_id)
            return [_insert(transaction, *each) for each in zip(rows, payloads, records, strict=True)]

        async with self._folder.stage_payloads(requests) as payloads:
            rows = [_new_row(*pair) for pair in zip(records, payloads, strict=True)]
            nbytes = sum(ROW_BYTES + payload.inline_bytes for payload in payloads)
            return await self._folder.commit(operation, nbytes)

    def _use_batch(self, database: sqlite3.Connection, batch_id: str) -> None:
        query = f"SELECT owner, nbytes, collected FROM batches WHERE id = ? AND {VISIBLE}"
        if (batch := database.execute(query, (batch_id,)).fetchone()) is None:
            raise not_found("batch", batch_id)
        if batch[2]:
            check_batch_limits(database, self._limits, *batch[:2])
            database.execute("UPDATE batches SET collected = 0 WHERE id = ?", (batch_id,))

    async def finish(self, job: Job, events: bytes, result: Parts) -> None:
        """Store the job's result, and drop its request unless it is kept. From now on the job can expire."""
        nbytes, key, message = (
            len(events) + sum(map(len, result)),
            job.create_time.ToNanoseconds(),
            job.SerializeToString(),
        )

        def operation(transaction: Transaction) -> None:
            row, _ = select_one(transaction.database, JobRow, "WHERE created = ? AND ended IS NULL", key)
            if row is None:  # it has been deleted, or lost
                transaction.obsolete_files.append(payload.file)
                return
            columns = {"events": events, "result": payload.inline}
            if not job.keeps_problem:
                transaction.obsolete_files.append(row.request_file)
                row, columns["request"] = row._replace(request_file=None, request_checksum=0, nbytes=0), None
            row = row._replace(
                state=job.state,
                ended=transaction.end_clock.next(),
                nbytes=row.nbytes + nbytes,
                result_file=payload.file,
                result_checksum=payload.checksum,
                events_checksum=zlib.crc32(events),
                job=message,
            )
            update(transaction.database, row, **columns)
            self._evict(transaction)

        async with self._folder.stage_payloads([result]) as (payload,):
            # An end without a result may use the reserve, so that jobs can be cancelled on a full disk.
            await self._folder.commit(operation, len(events) + payload.inline_bytes if result else None)

    async def record_attempts(self, job: Job) -> None:
        """Store the job's count of attempts, for the case that the server does not outlive this one."""
        statement = "REPLACE INTO attempts SELECT created, ? FROM jobs WHERE created = ? AND ended IS NULL"
        values = job.attempts, job.create_time.ToNanoseconds()
        await self._folder.commit(lambda transaction: transaction.database.execute(statement, values).close())

    async def delete(self, job_id: str) -> None:
        await self._folder.commit(lambda transaction: remove_jobs(transaction, "id = ?", job_id))

    async def expire(self, before_ns: int) -> None:
        """Expire the jobs that ended before a time."""
        where = "ended < ? AND NOT expired"
        while await self._folder.commit(lambda each: remove_jobs(each, where, before_ns, expire=True)):
            pass

    def unfinished(self) -> list[JobRecord]:
        """The jobs that have not ended, oldest first."""
        hidden = f"SELECT id FROM batches WHERE NOT {VISIBLE}"
        clause = (
            f"WHERE ended IS NULL AND NOT expired AND ifnull(batch, '') NOT IN ({hidden}) ORDER BY created"
        )
        attempts = "(SELECT count FROM attempts WHERE attempts.created = jobs.created)"
        records = []
        for row, count in self._folder.read(
            lambda database: list(select(database, JobRow, clause, column=attempts))
        ):
            job, limit = Job.FromString(row.job), math.inf if row.time_limit is None else row.time_limit
            job.attempts = count if count in range(1 << 16) else 0
            records.append(JobRecord(job, row.digest, row.nbytes, row.threads, limit, bool(row.scenario)))
        return records

    def ended(self, job_id: str) -> EndedJob | None:
        row, _ = self._select(job_id, "NULL")
        return None if row is None or row.ended is None else EndedJob(Job.FromString(row.job), row.digest)

    def events(self, job_id: str) -> Sequence[JobEvent]:
        row, events = self._find(job_id, "events")
        if not isinstance(events := events or b"", bytes) or zlib.crc32(events) != row.events_checksum:
            raise self._folder.report_loss(
                "job", job_id, "the job's stored events do not match their checksum"
            )
        return WatchJobResponse.FromString(events).events or [
            JobEvent(sequence=1, job=Job.FromString(row.job))
        ]

    async def request(self, job_id: str) -> Parts:
        row, inline = self._find(job_id, "request")
        if row.ended is not None and not Job.FromString(row.job).keeps_problem:  # a repair has ended it
            raise data_loss("the job's stored request was lost")
        return await self._load(row, "request", Payload(row.request_file, row.request_checksum, inline))

    async def result(self, job_id: str) -> Parts:
        row, inline = self._find(job_id, "result")
        return await self._load(row, "result", Payload(row.result_file, row.result_checksum, inline))

    def page(self, owner: str | None, before_ns: int, state: JobState.ValueType, size: int) -> list[Job]:
        """Ended jobs outside batches, created before a time, newest first. State 0 matches any state."""
        keys = (
            "SELECT created FROM jobs INDEXED BY jobs_by_owner WHERE batch IS NULL AND ended IS NOT NULL "
            f"AND {'? IS NULL' if owner is None else 'owner = ?'} AND created < ? AND ? IN (0, state) "
            "ORDER BY created DESC LIMIT ?"
        )
        clause, values = f"WHERE created IN ({keys}) ORDER BY created DESC", (owner, before_ns, state, size)
        rows = self._folder.read(lambda database: list(select(database, JobRow, clause, *values)))
        return [Job.FromString(row.job) for row, _ in rows if owner in (None, row.owner)]

    def _select(self, job_id: str, column: str) -> tuple[JobRow, bytes | None] | tuple[None, None]:
        clause = "WHERE id = ? AND NOT expired"
        return self._folder.read(lambda database: select_one(database, JobRow, clause, job_id, column=column))

    def _find(self, job_id: str, column: str) -> tuple[JobRow, bytes | None]:
        row, content = self._select(job_id, column)
        if row is None:
            raise not_found("job", job_id)
        return row, content

    async def _load(self, row: JobRow, what: str, payload: Payload) -> Parts:
        try:
            return await self._folder.load(payload)
        except DamagedPayload as damage:
            self._find(row.id, "NULL")  # if the job was deleted meanwhile, report that instead
            raise self._folder.report_loss("job", row.id, f"the job's stored {what} {damage}") from None

    def _evict(self, transaction: Transaction) -> None:
        for _ in range(MAX_DELETIONS):
            if (ended := next_to_evict(transaction.database, self._limits)) is None:
                return
            remove_jobs(transaction, "ended = ? AND NOT expired", ended, expire=True)


def _new_row(record: JobRecord, request: Payload) -> JobRow:
    job, time_limit = record.job, None if math.isinf(record.time_limit) else float(record.time_limit)
    identity = job.create_time.ToNanoseconds(), job.id, job.owner, record.digest, job.batch_id or None
    row = JobRow(
        *identity,
        scenario=int(record.is_scenario),
        threads=record.threads,
        time_limit=time_limit,
        state=job.state,
        nbytes=record.nbytes,
        request_file=request.file,
        request_checksum=request.checksum,
        job=job.SerializeToString(),
    )
    return with_checksum(row)


def _insert(transaction: Transaction, row: JobRow, request: Payload, record: JobRecord) -> bool:
    """Insert a job and return True, or return False if the same request is already stored."""
    try_insert = partial(insert, transaction.database, row, None, request.inline, None, on_conflict="IGNORE")
    if try_insert() or (remove_jobs(transaction, "id = ? AND expired", row.id) and try_insert()):
        transaction.added.append(Entry(row.created, 0, row.digest, row.job))
        return True
    known, _ = select_one(transaction.database, JobRow, "WHERE id = ?", row.id)
    if known is None or known.digest != row.digest:
        used = f"index {record.job.batch_index} of the batch" if row.batch else "this idempotency key"
        raise ApiError(Reason.KEY_REUSED, f"{used} was used for another request, which is job {row.id}")
    transaction.obsolete_files.append(request.file)
    return False
