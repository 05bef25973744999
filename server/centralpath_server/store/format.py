"""The database schema, and the migrations from each older format to the newest."""

import contextlib
import sqlite3
from collections.abc import Callable, Sequence
from pathlib import Path

from centralpath.model.errors import InputError
from centralpath_server.store import format_1
from centralpath_server.store.payloads import PAYLOADS, PayloadStore
from centralpath_server.store.rows import insert

DATABASE = "jobs.sqlite3"
APPLICATION_ID = int.from_bytes(b"cpth")
PAGE_BYTES = 4096
# After a burst of writes, the write-ahead log is truncated to this size.
MAX_WAL_BYTES = 16 << 20
# SQLite's own files beside a database: its write-ahead log, and the log's index.
WAL, WAL_INDEX = "-wal", "-shm"

# An SQL script, or a function of the database and its folder.
Migration = str | Callable[[sqlite3.Connection, Path], None]

_FORMAT_1 = """
    CREATE TABLE totals (starts INTEGER NOT NULL, ended_jobs INTEGER NOT NULL, ended_bytes INTEGER NOT NULL);
    INSERT INTO totals VALUES (0, 0, 0);

    CREATE TABLE batches (
        created INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, owner TEXT NOT NULL, digest BLOB NOT NULL,
        nbytes INTEGER NOT NULL, file TEXT, batch BLOB NOT NULL, payload BLOB
    );
    CREATE INDEX batches_by_owner ON batches (owner, created);

    CREATE TABLE jobs (
        created INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, owner TEXT NOT NULL, digest BLOB NOT NULL,
        batch TEXT, scenario INTEGER NOT NULL, threads INTEGER, time_limit REAL,
        state INTEGER NOT NULL, ended INTEGER, nbytes INTEGER NOT NULL, file TEXT,
        job BLOB NOT NULL, events BLOB, payload BLOB
    );
    CREATE INDEX jobs_by_end ON jobs (ended);
    CREATE INDEX jobs_by_owner ON jobs (owner, created, state) WHERE batch IS NULL AND ended IS NOT NULL;
    CREATE INDEX jobs_by_batch ON jobs (batch, ended, state) WHERE batch IS NOT NULL;
    CREATE INDEX jobs_with_files ON jobs (file) WHERE file IS NOT NULL;

    CREATE TRIGGER count_ended AFTER UPDATE OF ended ON jobs WHEN old.ended IS NULL BEGIN
        UPDATE totals SET ended_jobs = ended_jobs + 1, ended_bytes = ended_bytes + new.nbytes;
    END;
    CREATE TRIGGER count_deleted AFTER DELETE ON jobs WHEN old.ended IS NOT NULL BEGIN
        UPDATE totals SET ended_jobs = ended_jobs - 1, ended_bytes = ended_bytes - old.nbytes;
    END;
    """

_FORMAT_2 = """
    CREATE TABLE totals (starts INTEGER NOT NULL, commits INTEGER NOT NULL);

    CREATE TABLE batches (
        created INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, owner TEXT NOT NULL, digest BLOB NOT NULL,
        nbytes INTEGER NOT NULL, file TEXT, base_checksum INTEGER NOT NULL, batch BLOB NOT NULL,
        checksum INTEGER NOT NULL, collected INTEGER, deleted INTEGER, base BLOB
    );
    CREATE INDEX batches_by_owner ON batches (owner, created);

    CREATE TABLE jobs (
        created INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, owner TEXT NOT NULL, digest BLOB NOT NULL,
        batch TEXT, scenario INTEGER NOT NULL, threads INTEGER, time_limit REAL,
        state INTEGER NOT NULL, ended INTEGER, expired INTEGER NOT NULL, nbytes INTEGER NOT NULL,
        request_file TEXT, request_checksum INTEGER NOT NULL,
        result_file TEXT, result_checksum INTEGER NOT NULL,
        events_checksum INTEGER NOT NULL, job BLOB NOT NULL, checksum INTEGER NOT NULL,
        events BLOB, request BLOB, result BLOB
    );
    CREATE INDEX jobs_by_end ON jobs (ended) WHERE NOT expired;
    CREATE INDEX jobs_by_owner ON jobs (owner, created, state) WHERE batch IS NULL AND ended IS NOT NULL;
    CREATE INDEX jobs_by_batch ON jobs (batch, ended, state, expired) WHERE batch IS NOT NULL;

    CREATE TABLE attempts (created INTEGER PRIMARY KEY, count INTEGER NOT NULL);
"""


def _add_checksums(database: sqlite3.Connection, folder: Path) -> None:
    for index in ("batches_by_owner", "jobs_by_end", "jobs_by_owner", "jobs_by_batch"):
        database.execute(f"DROP INDEX {index}")
    for table in ("totals", "batches", "jobs"):
        database.execute(f"ALTER TABLE {table} RENAME TO old_{table}")
    run_script(database, _FORMAT_2)
    database.execute("INSERT INTO totals SELECT starts, 0 FROM old_totals")
    payloads = PayloadStore(folder)
    for columns in database.execute("SELECT * FROM old_batches"):
        if batch := format_1.upgraded_batch(columns, payloads):
            insert(database, batch[0], *batch[1])
    for columns in database.execute("SELECT * FROM old_jobs"):
        if job := format_1.upgraded_job(columns, payloads):
            insert(database, job[0], *job[1])
    run_script(database, "DROP TABLE old_jobs; DROP TABLE old_batches; DROP TABLE old_totals")


# Migration n takes a database from format n - 1 to format n, where format 0 is empty. Never change a released
# migration: add a new one, and add a folder in the new format to tests/server/formats.
MIGRATIONS: Sequence[Migration] = (_FORMAT_1, _add_checksums)
FORMAT = len(MIGRATIONS)


def open_database(folder: Path, migrations: Sequence[Migration] = MIGRATIONS) -> sqlite3.Connection:
    """Open the folder's database, creating or migrating it as needed. An unusable one is left unchanged."""
    path, version = folder / DATABASE, 0
    if path.exists():
        with contextlib.closing(open_read_only(path)) as existing:
            version = checked_format(existing, path, len(migrations))
    (folder / PAYLOADS).mkdir(0o700, exist_ok=True)
    _make_private(folder / PAYLOADS)
    database = open_private(path)
    try:
        if version == 0:
            database.execute(f"PRAGMA page_size = {PAGE_BYTES}")
            database.execute("PRAGMA auto_vacuum = FULL")  # otherwise deleting jobs would free no disk space
        for setting in ("journal_mode = WAL", f"journal_size_limit = {MAX_WAL_BYTES}", "synchronous = FULL"):
            database.execute(f"PRAGMA {setting}")
        database.execute("PRAGMA fullfsync = ON")  # on macOS a plain sync does not flush the drive's cache
        if version < len(migrations):
            # Use one transaction, so that the previous release can still open the folder if this fails.
            with database:
                database.execute("BEGIN")
                for step in migrations[version:]:
                    run_script(database, step) if isinstance(step, str) else step(database, folder)
                database.execute(f"PRAGMA application_id = {APPLICATION_ID}")
                database.execute(f"PRAGMA user_version = {len(migrations)}")
    except BaseException:
        database.close()
        raise
    return database


def run_script(database: sqlite3.Connection, script: str) -> None:
    """Unlike `executescript`, this does not end the current transaction."""
    statement = ""
    for piece in script.split(";"):
        if sqlite3.complete_statement(statement := f"{statement}{piece};"):
            database.execute(statement)
            statement = ""


def has_current_schema(database: sqlite3.Connection) -> bool:
    query = "SELECT name, sql FROM sqlite_master"
    with contextlib.closing(sqlite3.connect(":memory:")) as expected:
        run_script(expected, _FORMAT_2)
        return set(expected.execute(query)) <= set(database.execute(query))


def open_private(path: Path) -> sqlite3.Connection:
    """Open a database that only its owner can read. SQLite gives a new log the same mode."""
    if not path.exists():
        path.touch(0o600)
    for file in sqlite_files(path):
        _make_private(file)
    return sqlite3.connect(path, isolation_level=None, check_same_thread=False)


def open_read_only(path: Path) -> sqlite3.Connection:
    # Opening with mode=ro would create a log file if there is none.
    mode = "mode=ro" if path.with_name(path.name + WAL).exists() else "immutable=1"
    return sqlite3.connect(f"{path.absolute().as_uri()}?{mode}", uri=True, isolation_level=None)


def sqlite_files(path: Path) -> list[Path]:
    return [path.with_name(path.name + suffix) for suffix in ("", WAL, WAL_INDEX)]


def checked_format(database: sqlite3.Connection, path: Path, newest: int = FORMAT) -> int:
    """The format's number, or 0 if the database is empty. Raises `InputError` if it cannot be ours."""
    (application,) = database.execute("PRAGMA application_id").fetchone()
    (version,) = database.execute("PRAGMA user_version").fetchone()
    if application != APPLICATION_ID and database.execute("SELECT 1 FROM sqlite_master").fetchone():
        raise InputError(f"{path} is not a centralpath job database")
    if version > newest:
        raise InputError(
            f"{path.parent} has format {version}, from a newer release of centralpath, and this one reads "
            f"formats up to {newest}. Nothing in it was changed"
        )
    return int(version)


def _make_private(path: Path) -> None:
    with contextlib.suppress(FileNotFoundError, PermissionError):  # some volumes do not allow chmod
        path.chmod(path.stat().st_mode & 0o700)
