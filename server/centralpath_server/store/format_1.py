"""Converts the rows of format 1, which has no checksums. What can be checked without them is checked."""

import zlib
from collections.abc import Sequence
from typing import Any

from centralpath_proto.v1.batch_pb2 import Batch
from centralpath_proto.v1.job_pb2 import Job
from centralpath_server.errors import data_loss
from centralpath_server.store.payloads import (
    LOST_CHECKSUM,
    DamagedPayload,
    Payload,
    PayloadStore,
    checksum_of,
    is_payload_name,
)
from centralpath_server.store.rows import BatchRow, JobRow, failed_row, parsed, with_checksum

JOB_COLUMNS, BATCH_COLUMNS = 15, 8
# Format 1 counted this much for each message of a request, besides its size.
MESSAGE_OVERHEAD_BYTES = 256


def upgraded_job(columns: Sequence[Any], payloads: PayloadStore) -> tuple[JobRow, tuple[Any, ...]] | None:
    """The row and its trailing columns. None if not even the job's identity can be read."""
    created, name, owner, digest, batch, *details, state, ended, nbytes, file, message, events, inline = (
        columns
    )
    if not (isinstance(name, str) and isinstance(owner, str) and isinstance(digest, bytes)):
        return None
    if parsed(Job, message, created) is None or not isinstance(events or b"", bytes):
        job = Job(id=name, owner=owner, batch_id=batch)
        job.create_time.FromNanoseconds(created)
        return failed_row(job, digest, data_loss("the job's record is damaged").failure, created), (None,) * 3
    scenario, threads, time_limit = details
    time_limit = None if time_limit is None else float(time_limit)
    row = JobRow(created, name, owner, digest, batch, scenario, threads, time_limit, state, ended, 0, nbytes)
    payload = Payload(file, inline=inline)
    if ended is None:
        checksum = _checksum(payloads, payload, nbytes, MESSAGE_OVERHEAD_BYTES)
        row, trailing = row._replace(request_file=file, request_checksum=checksum), (None, inline, None)
    else:
        checksum = _checksum(payloads, payload, nbytes - len(events or b""), 0)
        row, trailing = row._replace(result_file=file, result_checksum=checksum), (events, None, inline)
    return with_checksum(row._replace(events_checksum=zlib.crc32(events or b""), job=message)), trailing


def upgraded_batch(columns: Sequence[Any], payloads: PayloadStore) -> tuple[BatchRow, tuple[Any, ...]] | None:
    created, name, owner, digest, nbytes, file, message, inline = columns
    if not (isinstance(name, str) and isinstance(owner, str) and isinstance(digest, bytes)):
        return None
    checksum = _checksum(payloads, Payload(file, inline=inline), nbytes, 0)
    if parsed(Batch, message, created) is None:
        batch = Batch(id=name, owner=owner)
        batch.create_time.FromNanoseconds(created)
        message, checksum = batch.SerializeToString(), LOST_CHECKSUM
    row = BatchRow(created, name, owner, digest, nbytes, file, checksum, message)
    return with_checksum(row), (0, None, inline)


def _checksum(payloads: PayloadStore, payload: Payload, nbytes: int, overhead: int) -> int:
    """A payload that lacks its recorded size counts as lost."""
    if not (payload.file is None or is_payload_name(payload.file)):
        return LOST_CHECKSUM
    try:
        parts = payloads.read_unchecked(payload)
    except DamagedPayload:
        return LOST_CHECKSUM
    return checksum_of(parts) if sum(len(part) + overhead for part in parts) == nbytes else LOST_CHECKSUM
