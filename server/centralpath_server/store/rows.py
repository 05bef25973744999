"""The rows of the tables `jobs` and `batches`, and their checksums.

A row's checksum covers the columns before it, which include the checksums of the large columns after it.
"""

import json
import sqlite3
import time
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeVar

from google.protobuf.message import DecodeError

from centralpath_proto.v1.batch_pb2 import Batch
from centralpath_proto.v1.job_pb2 import JOB_STATE_FAILED, Failure, Job


class JobRow(NamedTuple):
    created: int
    id: str
    owner: str
    digest: bytes
    batch: str | None
    scenario: int = 0
    threads: int | None = None
    time_limit: float | None = None
    state: int = 0
    ended: int | None = None
    expired: int = 0
    nbytes: int = 0
    request_file: str | None = None
    request_checksum: int = 0
    result_file: str | None = None
    result_checksum: int = 0
    events_checksum: int = 0
    job: bytes = b""
    checksum: int = 0


class BatchRow(NamedTuple):
    created: int
    id: str
    owner: str
    digest: bytes
    nbytes: int
    file: str | None
    base_checksum: int
    batch: bytes
    checksum: int = 0


Row = TypeVar("Row", JobRow, BatchRow)
TABLES = {JobRow: "jobs", BatchRow: "batches"}
# The columns after the checksum.
TRAILING_COLUMNS: dict[type[JobRow | BatchRow], tuple[str, ...]] = {
    JobRow: ("events", "request", "result"),
    BatchRow: ("collected", "deleted", "base"),
}
_COLUMNS = {kind: ", ".join(kind._fields) for kind in TRAILING_COLUMNS}


class DamagedRow(sqlite3.DatabaseError):
    """SQLite has no checksums of its own, so it returned the row without complaint."""


class Clock:
    """Strictly increasing timestamps, in nanoseconds since 1970."""

    def __init__(self, last: int = 0) -> None:
        self.last = last

    def next(self) -> int:
        self.last = max(time.time_ns(), self.last + 1)
        return self.last


def with_checksum(row: Row) -> Row:
    return row._replace(checksum=_checksum(row))


def is_intact(row: JobRow | BatchRow) -> bool:
    try:
        return _checksum(row) == row.checksum
    except (TypeError, AttributeError):  # a column has the wrong type
        return False


def _checksum(row: JobRow | BatchRow) -> int:
    numbers_and_texts = json.dumps([*row[:3], row.digest.hex(), *row[4:-2]])
    return zlib.crc32(
        row.job if isinstance(row, JobRow) else row.batch, zlib.crc32(numbers_and_texts.encode())
    )


def select(
    database: sqlite3.Connection, kind: type[Row], clause: str, *values: object, column: str = "NULL"
) -> Iterator[tuple[Row, Any]]:
    """Yield the rows that a clause such as "WHERE id = ?" selects, each with one more column."""
    cursor = database.execute(f"SELECT {_COLUMNS[kind]}, {column} FROM {TABLES[kind]} {clause}", values)
    try:
        for *columns, extra in cursor:
            if not is_intact(row := kind._make(columns)):
                raise DamagedRow(f"a row of the table {TABLES[kind]} does not match its checksum")
            yield row, extra
    finally:
        cursor.close()


def select_one(
    database: sqlite3.Connection, kind: type[Row], clause: str, *values: object, column: str = "NULL"
) -> tuple[Row, Any] | tuple[None, None]:
    found = list(select(database, kind, clause, *values, column=column))
    return found[0] if found else (None, None)


def insert(database: sqlite3.Connection, row: Row, *trailing: object, on_conflict: str = "ABORT") -> bool:
    """Insert a row that has its checksum, and return whether that changed the table."""
    values = (*row, *trailing)
    statement = f"INSERT OR {on_conflict} INTO {TABLES[type(row)]} VALUES ({', '.join('?' * len(values))})"
    return database.execute(statement, values).rowcount > 0


def update(database: sqlite3.Connection, row: Row, **trailing: object) -> None:
    """Write the changed columns of a row, and give it a new checksum. The first four never change."""
    changes: dict[str, object] = dict(zip(row._fields[4:], with_checksum(row)[4:], strict=True)) | trailing
    statement = f"UPDATE {TABLES[type(row)]} SET {' = ?, '.join(changes)} = ? WHERE created = ?"
    database.execute(statement, (*changes.values(), row.created))


def failed_row(job: Job, digest: bytes, failure: Failure, ended: int) -> JobRow:
    """The row of a job that has no data left, only this failure."""
    failed = Job()
    failed.CopyFrom(job)
    failed.state = JOB_STATE_FAILED
    failed.failure.CopyFrom(failure)
    failed.ClearField("status")
    failed.ClearField("keeps_problem")
    if not failed.HasField("end_time"):
        failed.end_time.FromNanoseconds(ended)
    identity = job.create_time.ToNanoseconds(), job.id, job.owner, digest, job.batch_id or None
    return with_checksum(
        JobRow(*identity, state=JOB_STATE_FAILED, ended=ended, job=failed.SerializeToString())
    )


Message = TypeVar("Message", Job, Batch)


def parsed(kind: type[Message], serialized: Any, created: int) -> Message | None:
    """Parse a message that has no checksum. None unless it belongs to the row with this key."""
    try:
        message = kind.FromString(serialized)
        return message if message.create_time.ToNanoseconds() == created else None
    except (DecodeError, TypeError, ValueError):
        return None
