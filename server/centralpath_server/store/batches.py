"""The table of batches. A row holds the base problem; the items are rows in the table of jobs."""

import contextlib
import sqlite3
from typing import NamedTuple

from centralpath_proto.reasons import Reason
from centralpath_proto.v1.batch_pb2 import Batch, BatchItem
from centralpath_proto.v1.job_pb2 import JOB_STATE_FAILED, Job
from centralpath_proto.v1.service_pb2 import GetJobResultResponse
from centralpath_server.errors import ApiError, not_found
from centralpath_server.limits import Limits
from centralpath_server.parts import Parts
from centralpath_server.store.batch_limits import (
    VISIBLE,
    check_batch_limits,
    hide_batches,
    hide_excess_batches,
)
from centralpath_server.store.connections import Transaction
from centralpath_server.store.folder import DataFolder
from centralpath_server.store.jobs import ROW_BYTES
from centralpath_server.store.ledger import Entry
from centralpath_server.store.payloads import DamagedPayload, Payload
from centralpath_server.store.removal import remove_jobs
from centralpath_server.store.rows import BatchRow, JobRow, insert, select, select_one, with_checksum

# A page may exceed this by one inline result, and still be far below gRPC's default limit on message size.
MAX_PAGE_BYTES = 1 << 20
MAX_PAGE_ITEMS = 200


class ItemCounts(NamedTuple):
    unfinished: int
    finished: int
    failed: int
    expired: int


class BatchStore:
    def __init__(self, folder: DataFolder, limits: Limits) -> None:
        self._folder, self._limits = folder, limits

    async def add(self, batch: Batch, digest: bytes, base: Parts) -> None:
        """Store a batch. If its id already exists, the digest must match."""
        nbytes = sum(map(len, base))
        self._folder.check_accepting(nbytes)

        def operation(transaction: Transaction) -> bool:
            database = transaction.database
            known, is_visible = select_one(database, BatchRow, "WHERE id = ?", batch.id, column=VISIBLE)
            if known is None:
                check_batch_limits(database, self._limits, batch.owner, nbytes)
                insert(database, row, 0, None, payload.inline)
                transaction.added.append(Entry(row.created, 1, digest, row.batch))
                hide_excess_batches(database, self._limits)
            elif is_visible and known.digest != digest:
                message = f"this idempotency key was used for another request, which is batch {batch.id}"
                raise ApiError(Reason.KEY_REUSED, message)
            elif is_visible:
                transaction.obsolete_files.append(payload.file)
            return known is None or bool(is_visible)

        async with self._folder.stage_payloads([base]) as (payload,):
            identity = batch.create_time.ToNanoseconds(), batch.id, batch.owner, digest
            row = with_checksum(BatchRow(*identity, nbytes, *payload[:2], batch.SerializeToString()))
            while not await self._folder.commit(operation, ROW_BYTES + payload.inline_bytes):
                await self.purge()  # a deleted batch still has this id
        await self.purge()

    async def hide(self, batch_id: str) -> None:
        """Delete a batch in one step, so that nobody sees a part of it. `purge` then frees its space."""
        await self._folder.commit(lambda transaction: hide_batches(transaction.database, "id = ?", batch_id))

    async def purge(self) -> None:
        """Remove the rows of the deleted batches and of their items."""

        def operation(transaction: Transaction) -> bool:
            row, _ = select_one(transaction.database, BatchRow, f"WHERE NOT {VISIBLE} LIMIT 1")
            if row is not None and not remove_jobs(transaction, "batch = ?", row.id):
                transaction.database.execute("DELETE FROM batches WHERE created = ?", (row.created,))
                transaction.obsolete_files.append(row.file)
                transaction.removed.append(row.created)
            return row is not None

        query = f"SELECT 1 FROM batches WHERE NOT {VISIBLE}"
        if self._folder.read(lambda database: database.execute(f"{query} LIMIT 1").fetchall()):
            while await self._folder.commit(operation):
                pass

    async def expire(self, before_ns: int) -> None:
        """Delete the batches that were created before a time and have only expired items left."""
        where = (
            "created < ? AND NOT EXISTS (SELECT 1 FROM jobs WHERE jobs.batch = batches.id AND NOT expired)"
        )
        await self._folder.commit(lambda transaction: hide_batches(transaction.database, where, before_ns))
        await self.purge()

    async def mark_collected(self, batch_id: str, last_seen: int) -> None:
        """Note that the owner has received every item, unless more have been added since."""
        unseen = "SELECT 1 FROM jobs WHERE batch = :id AND (ended IS NULL OR ended > :last)"
        statement = (
            f"UPDATE batches SET collected = 1 WHERE id = :id AND NOT collected AND NOT EXISTS ({unseen})"
        )
        values = {"id": batch_id, "last": last_seen}
        with contextlib.suppress(ApiError):  # the batch then only counts against the limits for longer
            await self._folder.commit(lambda each: each.database.execute(statement, values).close())

    def batch(self, owner: str | None, batch_id: str) -> Batch:
        """An `owner` of None matches any."""
        row, _ = self._find(batch_id, "NULL")
        if owner not in (None, row.owner):
            raise not_found("batch", batch_id)
        return Batch.FromString(row.batch)

    async def base(self, batch_id: str) -> tuple[str, Parts]:
        """The base problem's cache key and messages. The key includes the digest, as ids can be reused."""
        row, inline = self._find(batch_id, "base")
        try:
            return batch_id + row.digest.hex(), await self._folder.load(
                Payload(row.file, row.base_checksum, inline)
            )
        except DamagedPayload as damage:
            self._find(batch_id, "NULL")  # if the batch was deleted meanwhile, report that instead
            raise self._folder.report_loss(
                "batch", batch_id, f"the batch's stored base problem {damage}"
            ) from None

    def base_bytes(self) -> int:
        query = "SELECT total(nbytes) FROM batches"
        return int(self._folder.read(lambda database: database.execute(query).fetchone()[0]))

    def count_items(self, batch_id: str) -> ItemCounts:
        query = "SELECT count(*), count(ended), total(state = ?), total(expired) FROM jobs WHERE batch = ?"
        counts = self._folder.read(lambda each: each.execute(query, (JOB_STATE_FAILED, batch_id)).fetchone())
        items, ended, failed, expired = map(int, counts)
        return ItemCounts(items - ended, ended - failed, failed - expired, expired)

    def page(self, owner: str | None, before_ns: int, size: int) -> list[Batch]:
        where = f"{'? IS NULL' if owner is None else 'owner = ?'} AND created < ? AND {VISIBLE}"
        clause, values = f"WHERE {where} ORDER BY created DESC LIMIT ?", (owner, before_ns, size)
        rows = self._folder.read(lambda database: list(select(database, BatchRow, clause, *values)))
        return [Batch.FromString(row.batch) for row, _ in rows if owner in (None, row.owner)]

    def items(self, batch_id: str, after: int) -> list[BatchItem]:
        """The next page of ended items after a sequence number, in the order in which they ended."""
        clause, values = (
            "WHERE batch = ? AND ended > ? ORDER BY ended LIMIT ?",
            (batch_id, after, MAX_PAGE_ITEMS),
        )

        def query(database: sqlite3.Connection) -> list[BatchItem]:
            items, remaining = [], MAX_PAGE_BYTES
            for row, inline in select(database, JobRow, clause, *values, column="result"):
                items.append(self._item(row, inline))
                if (remaining := remaining - len(row.job) - (0 if row.result_file else row.nbytes)) <= 0:
                    break
            return items

        return self._folder.read(query)

    def _item(self, row: JobRow, inline: bytes | None) -> BatchItem:
        item = BatchItem(sequence=row.ended or 0)
        item.job.ParseFromString(row.job)
        try:
            parts = (
                ()
                if row.result_file
                else self._folder.payloads.read(Payload(None, row.result_checksum, inline))
            )
        except DamagedPayload as damage:
            error = self._folder.report_loss("job", row.id, f"the job's stored result {damage}")
            item.job.MergeFrom(Job(state=JOB_STATE_FAILED, failure=error.failure))
            item.job.ClearField("status")
            return item
        if len(parts) == 1:
            item.result.CopyFrom(GetJobResultResponse.FromString(parts[0]).result)
        return item

    def _find(self, batch_id: str, column: str) -> tuple[BatchRow, bytes | None]:
        clause = f"WHERE id = ? AND {VISIBLE}"
        row, content = self._folder.read(
            lambda each: select_one(each, BatchRow, clause, batch_id, column=column)
        )
        if row is None:
            raise not_found("batch", batch_id)
        return row, content
