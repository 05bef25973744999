"""The table of batches. A row holds the base problem; the items are rows in the table of jobs."""

import sqlite3
from functools import partial

from centralpath_proto.v1.batch_pb2 import Batch, BatchItem
from centralpath_proto.v1.job_pb2 import JOB_STATE_FAILED, Job
from centralpath_proto.v1.service_pb2 import GetJobResultResponse
from centralpath_server.errors import ApiError, Code
from centralpath_server.limits import Limits, exceeds_quota
from centralpath_server.parts import Parts
from centralpath_server.store.folder import DataFolder, ObsoleteFiles
from centralpath_server.store.jobs import delete_jobs
from centralpath_server.store.payloads import Payload, inline_parts

# A page may exceed this by one inline result, and still be far below gRPC's default limit on message size.
MAX_PAGE_BYTES = 1 << 20
MAX_PAGE_ITEMS = 200


class BatchStore:
    def __init__(self, folder: DataFolder, limits: Limits) -> None:
        self._folder = folder
        self._read = folder.reader.execute
        self._find = folder.find
        self._limits = limits

    async def add(self, batch: Batch, digest: bytes, base: Parts) -> None:
        """Store a batch. If its id already exists, the digest must match."""
        nbytes = sum(map(len, base))
        self._folder.check_free_space(nbytes, self._limits.free_disk_bytes)
        key = batch.create_time.ToNanoseconds()
        row = (key, batch.id, batch.owner, digest, nbytes, batch.SerializeToString())

        def operation(database: sqlite3.Connection, obsolete: ObsoleteFiles) -> None:
            if known := database.execute("SELECT digest FROM batches WHERE id = ?", (batch.id,)).fetchone():
                if known[0] != digest:
                    message = f"this idempotency key was used for another request, which is batch {batch.id}"
                    raise ApiError(Code.ALREADY_EXISTS, message)
                obsolete.append(payload.file)
                return
            self._check_limits(database, batch.owner, nbytes)
            names = "created, id, owner, digest, nbytes, batch, file, payload"
            database.execute(f"INSERT INTO batches ({names}) VALUES (?, ?, ?, ?, ?, ?, ?, ?)", row + payload)

        async with self._folder.stage_payloads([base]) as (payload,):
            await self._folder.commit(operation)

    async def delete(self, batch_id: str) -> None:
        def operation(database: sqlite3.Connection, obsolete: ObsoleteFiles) -> bool:
            if delete_jobs(database, obsolete, "batch = ?", batch_id):
                return False
            _delete_batches(database, obsolete, "id = ?", batch_id)
            return True

        while not await self._folder.commit(operation):
            pass

    async def expire(self, before_ns: int) -> None:
        """Delete the batches that were created before a time and have no items left."""
        where = "created < ? AND NOT EXISTS (SELECT 1 FROM jobs WHERE jobs.batch = batches.id)"
        await self._folder.commit(partial(_delete_batches, where=where, value=before_ns))

    def batch(self, owner: str, batch_id: str) -> Batch:
        row = self._find("batch", "SELECT batch FROM batches WHERE id = ? AND owner = ?", batch_id, owner)
        return Batch.FromString(row[0])

    async def base(self, batch_id: str) -> tuple[str, Parts]:
        """The base problem's cache key and messages. The key includes the digest, as ids can be reused."""
        row = self._find("batch", "SELECT digest, file, payload FROM batches WHERE id = ?", batch_id)
        return batch_id + row[0].hex(), await self._folder.payloads.read(Payload(*row[1:]))

    def count_items(self, batch_id: str) -> tuple[int, int, int]:
        """The numbers of unfinished, finished and failed items."""
        query = "SELECT count(*), count(ended), total(state = ?) FROM jobs WHERE batch = ?"
        items, ended, failed = self._read(query, (JOB_STATE_FAILED, batch_id)).fetchone()
        return items - ended, ended - int(failed), int(failed)

    def page(self, owner: str, before_ns: int, size: int) -> list[Batch]:
        query = "SELECT batch FROM batches WHERE owner = ? AND created < ? ORDER BY created DESC LIMIT ?"
        return [Batch.FromString(row[0]) for row in self._read(query, (owner, before_ns, size)).fetchall()]

    def items(self, batch_id: str, after: int) -> list[BatchItem]:
        """The next page of ended items after a sequence number, in the order in which they ended."""
        items, remaining = [], MAX_PAGE_BYTES
        query = "SELECT ended, job, payload FROM jobs WHERE batch = ? AND ended > ? ORDER BY ended LIMIT ?"
        rows = self._read(query, (batch_id, after, MAX_PAGE_ITEMS))
        for ended, job, inline in rows:
            parts = inline_parts(Payload(inline=inline))
            result = GetJobResultResponse.FromString(parts[0]).result if len(parts) == 1 else None
            items.append(BatchItem(sequence=ended, job=Job.FromString(job), result=result))
            if (remaining := remaining - len(job) - sum(map(len, parts))) <= 0:
                break
        rows.close()
        return items

    def _check_limits(self, database: sqlite3.Connection, owner: str, nbytes: int) -> None:
        sums = "count(*), total(nbytes), total(owner = :owner), total(nbytes * (owner = :owner))"
        query = f"SELECT {sums} FROM batches"
        count, held, own, own_bytes = database.execute(query, {"owner": owner}).fetchone()
        max_batches, max_bytes = self._limits.kept_batches, self._limits.pending_bytes
        free, free_bytes = max_batches - count, max_bytes - held
        if free < 1 or nbytes > free_bytes:
            limit = f"{max_batches:,} batches and {max_bytes:,} bytes of base problems"
            raise ApiError(Code.RESOURCE_EXHAUSTED, f"the server keeps at most {limit}; delete a batch")
        if exceeds_quota(owner, own, 1, free) or exceeds_quota(owner, own_bytes, nbytes, free_bytes):
            message = "you have used your share of the server's space for batches; delete a batch"
            raise ApiError(Code.RESOURCE_EXHAUSTED, message)


def _delete_batches(database: sqlite3.Connection, obsolete: ObsoleteFiles, where: str, value: object) -> None:
    obsolete += (file for (file,) in database.execute(f"SELECT file FROM batches WHERE {where}", (value,)))
    database.execute(f"DELETE FROM batches WHERE {where}", (value,))
