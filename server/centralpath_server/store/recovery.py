"""Detects a damaged database, and replaces it with one that holds all that can be saved.

Nothing is deleted. The damaged files, and payloads that no row names, go to the folder `damaged`.
"""

import contextlib
import shutil
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

from centralpath_proto.v1.batch_pb2 import Batch
from centralpath_proto.v1.job_pb2 import Job
from centralpath_server.errors import data_loss
from centralpath_server.store import format_1
from centralpath_server.store.damage import DATABASE_ERRORS, check_integrity, is_damage
from centralpath_server.store.format import (
    DATABASE,
    FORMAT,
    WAL,
    checked_format,
    has_current_schema,
    open_database,
    open_read_only,
    sqlite_files,
)
from centralpath_server.store.ledger import Entry, LedgerContents
from centralpath_server.store.payloads import LOST_CHECKSUM, PAYLOADS, PayloadStore, sync_path
from centralpath_server.store.rows import (
    TRAILING_COLUMNS,
    BatchRow,
    Clock,
    JobRow,
    failed_row,
    insert,
    is_intact,
    parsed,
    select,
    with_checksum,
)
from centralpath_server.store.salvage import salvaged_records

DAMAGED = "damaged"
# The new database is built in the first, and renamed to the second once it is complete.
REBUILDING, REBUILT = "rebuilding", "rebuilt.sqlite3"
LOST_RECORD = "the job's record was lost when the server's database was damaged"
EMPTY = "it is missing or empty"


def diagnose(folder: Path, ledger: LedgerContents | None) -> str | None:
    """Say what is wrong with the database, if anything. This changes nothing, and does not read payloads."""
    path = folder / DATABASE
    was_used = bool((ledger and ledger.commits) or PayloadStore(folder).names())
    if not _size(path):  # opening it would delete its log
        return EMPTY if was_used or _size(folder / (DATABASE + WAL)) else None
    try:
        with contextlib.closing(open_read_only(path)) as database:
            database.execute("BEGIN")
            if (version := checked_format(database, path)) == 0:
                return EMPTY if was_used else None
            check_integrity(database)
            commits = _checked_commits(database) if version == FORMAT else 0
    except DATABASE_ERRORS as error:
        if is_damage(error):
            return str(error)
        raise
    return "its latest changes are missing" if ledger and commits < ledger.commits else None


def _checked_commits(database: sqlite3.Connection) -> int:
    totals = database.execute("SELECT starts, commits FROM totals").fetchall()
    if not (has_current_schema(database) and [tuple(map(type, row)) for row in totals] == [(int, int)]):
        raise sqlite3.DatabaseError("its schema or its totals have changed")
    for _ in chain(select(database, BatchRow, ""), select(database, JobRow, "")):
        pass  # selecting a row tests its checksum
    return int(totals[0][1])


def rebuild(folder: Path, ledger: LedgerContents | None) -> list[Job | Batch]:
    """Replace the database, and return the jobs and batches that were lost. Each gets a row that says so."""
    work = folder / REBUILDING
    shutil.rmtree(work, ignore_errors=True)
    work.mkdir(0o700)
    try:
        with contextlib.closing(open_database(work)) as database, database:
            database.execute("BEGIN")
            saved = _copy_rows(folder, database, ledger)
            missing = [entry for key, entry in ledger.entries.items() if key not in saved] if ledger else []
            lost = _insert_lost(database, missing)
            database.execute("UPDATE totals SET starts = ?, commits = ?", ledger[:2] if ledger else (0, 0))
        sync_path(work / DATABASE)
        (work / DATABASE).rename(folder / REBUILT)
    finally:
        shutil.rmtree(work)
    finish_rebuild(folder)
    return lost


def finish_rebuild(folder: Path) -> None:
    """Put a complete new database in place, if there is one. A crash may have interrupted this before."""
    if not (folder / REBUILT).exists():
        return
    (folder / DAMAGED).mkdir(0o700, exist_ok=True)
    aside = Path(tempfile.mkdtemp(prefix=time.strftime("%Y%m%d-%H%M%S-"), dir=folder / DAMAGED))
    for file in filter(Path.exists, sqlite_files(folder / DATABASE)):
        file.rename(aside / file.name)
    for changed in (aside, folder):
        sync_path(changed)
    (folder / REBUILT).rename(folder / DATABASE)
    sync_path(folder)


def _copy_rows(folder: Path, database: sqlite3.Connection, ledger: LedgerContents | None) -> set[int]:
    """Copy the intact rows, and return their keys. If the log has lost one, an older version is used."""
    saved = set()
    for with_log in (True, False) if ledger else (True,):
        for row, trailing in _intact_rows(folder, with_log):
            was_deleted = ledger and row.created <= ledger.last_created and row.created not in ledger.entries
            is_latest = with_log and isinstance(row, JobRow) and row.ended is not None
            on_conflict = "REPLACE" if is_latest else "IGNORE"
            if not was_deleted and insert(database, row, *trailing, on_conflict=on_conflict):
                saved.add(row.created)
    return saved


def _intact_rows(folder: Path, with_log: bool) -> Iterator[tuple[Any, Any]]:
    payloads = PayloadStore(folder)
    upgrades = {format_1.JOB_COLUMNS: format_1.upgraded_job, format_1.BATCH_COLUMNS: format_1.upgraded_batch}
    for columns in salvaged_records(folder / DATABASE, with_log=with_log):
        for kind, trailing in TRAILING_COLUMNS.items():
            if len(columns) == len(kind._fields) + len(trailing):
                row: Any = kind._make(columns[: len(kind._fields)])
                if kind is JobRow and isinstance(row.time_limit, int):  # SQLite stores 5.0 as 5
                    row = row._replace(time_limit=float(row.time_limit))
                if is_intact(row):
                    yield row, columns[len(kind._fields) :]
        if upgrade := upgrades.get(len(columns)):
            with contextlib.suppress(TypeError, ValueError):  # a column has the wrong type
                if upgraded := upgrade(columns, payloads):
                    yield upgraded


def _insert_lost(database: sqlite3.Connection, entries: list[Entry]) -> list[Job | Batch]:
    clock = Clock(database.execute("SELECT max(ended) FROM jobs").fetchone()[0] or 0)
    lost: list[Job | Batch] = []
    for created, is_batch, digest, message in entries:
        if not isinstance(digest, bytes):
            continue
        if is_batch and (batch := parsed(Batch, message, created)):
            row = BatchRow(created, batch.id, batch.owner, digest, 0, None, LOST_CHECKSUM, message)
            lost += [batch] * insert(database, with_checksum(row), 0, None, None, on_conflict="IGNORE")
        elif not is_batch and (job := parsed(Job, message, created)):
            failed = failed_row(job, digest, data_loss(LOST_RECORD).failure, clock.next())
            lost += [job] * insert(database, failed, None, None, None, on_conflict="IGNORE")
    return lost


def referenced_files(database: sqlite3.Connection) -> set[str]:
    query = "SELECT request_file, result_file FROM jobs UNION ALL SELECT file, NULL FROM batches"
    return {name for names in database.execute(query) for name in names if name is not None}


def sort_payloads(payloads: PayloadStore, database: sqlite3.Connection, *, is_certain: bool) -> int:
    """Match the files to the rows, and return how many were set aside.

    A crash leaves files that no row names. They are deleted only if it is certain that no row was lost.
    """
    referenced, present = referenced_files(database), payloads.names()
    aside = PayloadStore(payloads.folder.parent / DAMAGED)
    for name in (referenced - present) & aside.names():  # the database has been restored from a backup
        (aside.folder / name).rename(payloads.folder / name)
    if is_certain:
        payloads.remove(present - referenced)
        return 0
    set_aside(payloads, present - referenced)
    return len(present - referenced)


def set_aside(payloads: PayloadStore, names: set[str]) -> None:
    damaged = payloads.folder.parent / DAMAGED
    for name in names:
        for folder in (damaged, damaged / PAYLOADS):
            folder.mkdir(0o700, exist_ok=True)
        (payloads.folder / name).rename(damaged / PAYLOADS / name)


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0
