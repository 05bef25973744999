"""Deletes jobs, and expires them. An expired item of a batch keeps a small row, which says what happened."""

from centralpath_proto.reasons import Reason
from centralpath_proto.results import decode_status
from centralpath_proto.v1.job_pb2 import Job
from centralpath_server.errors import failure
from centralpath_server.store.connections import Transaction
from centralpath_server.store.rows import JobRow, failed_row, select, update

# The limits for one transaction, since other writes have to wait for it.
MAX_DELETIONS, MAX_DELETED_BYTES = 200, 4 << 20
# SQLite moves as many pages as it frees, and writes them to its log first. That must fit in the reserve.
MAX_DELETED_BYTES_ON_FULL_DISK = 128 << 10
_INLINE_BYTES = " + ".join(
    f"ifnull(length({column}), 0)" for column in ("job", "events", "request", "result")
)


def remove_jobs(transaction: Transaction, where: str, *values: object, expire: bool = False) -> int:
    """Remove some of the jobs that match a condition, and return their number. It is 0 if there are none."""
    remaining = MAX_DELETED_BYTES_ON_FULL_DISK if transaction.is_space_low else MAX_DELETED_BYTES
    clause, count = f"WHERE {where} LIMIT {MAX_DELETIONS}", 0
    for row, nbytes in list(select(transaction.database, JobRow, clause, *values, column=_INLINE_BYTES)):
        transaction.obsolete_files += row.request_file, row.result_file
        if expire and row.batch:
            update(transaction.database, _expired(row), events=None, request=None, result=None)
        else:
            transaction.database.execute("DELETE FROM jobs WHERE created = ?", (row.created,))
            transaction.removed.append(row.created)
        count, remaining = count + 1, remaining - nbytes
        if remaining <= 0:
            break
    return count


def _expired(row: JobRow) -> JobRow:
    assert row.ended is not None
    job = Job.FromString(row.job)
    outcome = decode_status(job.status) if job.status else "failed"
    message = f"the item ended {outcome}, but its result has expired; add it to the batch again"
    return failed_row(job, row.digest, failure(Reason.EXPIRED, message), row.ended)._replace(expired=1)
