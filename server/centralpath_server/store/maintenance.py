"""Checks, repairs and backs up a data folder. Only a repair needs the server to be stopped."""

import contextlib
import os
import shutil
import sqlite3
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from centralpath.model.errors import InputError
from centralpath_proto.v1.job_pb2 import Job
from centralpath_server.errors import data_loss
from centralpath_server.store import recovery
from centralpath_server.store.batch_limits import VISIBLE
from centralpath_server.store.folder import create_folder, open_folder
from centralpath_server.store.format import DATABASE, FORMAT, checked_format, open_database, open_private
from centralpath_server.store.ledger import LEDGER, read_ledger
from centralpath_server.store.payloads import (
    LOST_CHECKSUM,
    PAYLOADS,
    DamagedPayload,
    Payload,
    PayloadStore,
    sync_path,
)
from centralpath_server.store.rows import BatchRow, Clock, JobRow, failed_row, select, update


class Finding(NamedTuple):
    kind: str  # "database", "job" or "batch"
    id: str
    problem: str


class Report(NamedTuple):
    format: int
    jobs: int
    findings: list[Finding]


def check(folder: Path) -> Report:
    """Read everything in the folder, and compare it with its checksums. Nothing is changed."""
    payloads = _existing(folder)
    with _errors(f"cannot check {folder}"), payloads.kept():
        # Read the ledger first, so that a running server cannot put it ahead of the database.
        if problem := recovery.diagnose(folder, read_ledger(folder)):
            return Report(0, 0, [Finding("database", DATABASE, problem)])
        with _snapshot(folder) as database:
            return _check_payloads(database, payloads)


def repair(folder: Path) -> Report:
    """Rebuild a damaged database, and fail each job that has no answer left. Returns what was lost."""
    payloads = _existing(folder)
    if (path := folder / DATABASE).exists() and path.stat().st_uid != os.geteuid():
        raise InputError(f"{path} belongs to another user; run the repair as the user who runs the server")
    findings = []
    with _errors(f"cannot repair {folder}"), open_folder(folder) as opened:
        findings += [Finding(kind, name, cause) for name, (kind, cause) in opened.losses.items()]
        with contextlib.closing(open_database(folder)) as database, database:
            database.execute("BEGIN")
            report = _check_payloads(database, payloads)
            damaged_files = _fail_damaged(database, payloads, report.findings)
        recovery.set_aside(payloads, damaged_files & payloads.names())
    return report._replace(findings=findings + report.findings)


def _fail_damaged(database: sqlite3.Connection, payloads: PayloadStore, findings: list[Finding]) -> set[str]:
    """Returns the files that no row names any more."""
    before = recovery.referenced_files(database)
    clock = Clock(database.execute("SELECT max(ended) FROM jobs").fetchone()[0] or 0)
    for kind, name, problem in findings:
        # A batch's base problem is needed only by the scenarios that have not ended.
        clause = "WHERE id = ?" if kind == "job" else "WHERE batch = ? AND scenario AND ended IS NULL"
        for row, _ in list(select(database, JobRow, clause, name)):
            if row.ended is not None and _keep_result(database, payloads, row):
                continue
            failure = data_loss(problem).failure
            failed = failed_row(Job.FromString(row.job), row.digest, failure, row.ended or clock.next())
            update(database, failed, events=None, request=None, result=None)
        for batch, _ in list(select(database, BatchRow, "WHERE id = ? AND ?", name, kind == "batch")):
            update(database, batch._replace(file=None, base_checksum=LOST_CHECKSUM, nbytes=0), base=None)
    return before - recovery.referenced_files(database)


def _keep_result(database: sqlite3.Connection, payloads: PayloadStore, row: JobRow) -> bool:
    """If an ended job's result is intact, drop only its damaged problem or events, and return True."""
    query = "SELECT request, result, CAST(events AS BLOB) FROM jobs WHERE created = ?"
    request, result, events = database.execute(query, (row.created,)).fetchone()
    try:
        payloads.read(Payload(row.result_file, row.result_checksum, result))
    except DamagedPayload:
        return False
    try:
        payloads.read(Payload(row.request_file, row.request_checksum, request))
    except DamagedPayload:
        job = Job.FromString(row.job)
        job.ClearField("keeps_problem")
        row, request = row._replace(request_file=None, request_checksum=0, job=job.SerializeToString()), None
    if zlib.crc32(events or b"") != row.events_checksum:
        row, events = row._replace(events_checksum=0), None
    update(database, row, request=request, events=events)
    return True


def backup(folder: Path, destination: Path) -> Report:
    """Copy the folder as it is at one moment to a new folder, and check the copy."""
    payloads = _existing(folder)
    if destination.exists():
        raise InputError(f"{destination} exists; name a new folder for the backup")
    if destination.resolve().is_relative_to(folder.resolve()):
        raise InputError(f"{destination} is inside the data folder; put the backup on another disk")
    partial = destination.with_name(f"{destination.name}.{os.getpid()}.partial")
    with _errors(f"cannot back up {folder} to {destination}"), contextlib.ExitStack() as stack:
        create_folder(partial)
        stack.callback(shutil.rmtree, partial, ignore_errors=True)
        with payloads.kept():
            if problem := recovery.diagnose(folder, read_ledger(folder)):
                raise InputError(
                    f"the database is damaged ({problem}); run `centralpath data check --repair`"
                )
            _copy(folder, partial, payloads)
        report = check(partial)
        for path in (*(partial / PAYLOADS).iterdir(), partial / PAYLOADS, partial / DATABASE, partial):
            sync_path(path)
        partial.rename(destination)
        sync_path(destination.absolute().parent)
    return report


def _copy(folder: Path, partial: Path, payloads: PayloadStore) -> None:
    (partial / PAYLOADS).mkdir(0o700)
    with _snapshot(folder) as source, contextlib.closing(open_private(partial / DATABASE)) as copy:
        is_current = checked_format(source, folder / DATABASE) == FORMAT
        source.backup(copy)
        names = recovery.referenced_files(copy) if is_current else payloads.names()
    for name in names & payloads.names():
        shutil.copy(payloads.folder / name, partial / PAYLOADS / name)


def _check_payloads(database: sqlite3.Connection, payloads: PayloadStore) -> Report:
    (version,) = database.execute("PRAGMA user_version").fetchone()
    jobs = database.execute("SELECT count(*) FROM jobs").fetchone()[0] if version else 0
    findings: dict[str, Finding] = {}
    for kind, name, what, payload in _payloads(database) if version == FORMAT else ():
        try:
            if isinstance(payload, Payload):
                payloads.read(payload)
            elif not payload:
                raise DamagedPayload("do not match their checksum")
        except DamagedPayload as damage:
            findings.setdefault(name, Finding(kind, name, f"the {kind}'s stored {what} {damage}"))
    return Report(version, jobs, list(findings.values()))


def _payloads(database: sqlite3.Connection) -> Iterator[tuple[str, str, str, Payload | bool]]:
    """Yield each payload with its owner and its name. For events, yield whether they are intact."""
    for batch, inline in select(database, BatchRow, f"WHERE {VISIBLE}", column="base"):
        if batch.nbytes:  # otherwise it has no base problem, or the loss is already recorded
            yield "batch", batch.id, "base problem", Payload(batch.file, batch.base_checksum, inline)
    for row, inline in select(database, JobRow, "", column="request"):
        yield "job", row.id, "request", Payload(row.request_file, row.request_checksum, inline)
    for row, inline in select(database, JobRow, "", column="result"):
        yield "job", row.id, "result", Payload(row.result_file, row.result_checksum, inline)
    for row, events in select(database, JobRow, "", column="CAST(events AS BLOB)"):
        yield "job", row.id, "events", zlib.crc32(events or b"") == row.events_checksum


def _existing(folder: Path) -> PayloadStore:
    if not any(os.path.exists(folder / name) for name in (DATABASE, LEDGER, PAYLOADS)):
        raise InputError(f"{folder} is not a server's data folder, or you may not read it; see --data-dir")
    return PayloadStore(folder)


@contextlib.contextmanager
def _snapshot(folder: Path) -> Iterator[sqlite3.Connection]:
    uri = f"{(folder / DATABASE).absolute().as_uri()}?mode=ro"
    with contextlib.closing(sqlite3.connect(uri, uri=True, isolation_level=None)) as database:
        database.execute("BEGIN")
        yield database


@contextlib.contextmanager
def _errors(action: str) -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        raise InputError(f"{action}: {getattr(error, 'strerror', None) or error}") from None
