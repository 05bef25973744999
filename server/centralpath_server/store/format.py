"""The database schema, and the migrations from each older format to the newest."""

import contextlib
import sqlite3
from collections.abc import Sequence
from pathlib import Path

from centralpath.model.errors import InputError

DATABASE = "jobs.sqlite3"
PAYLOADS = "payloads"
APPLICATION_ID = int.from_bytes(b"cpth")
# After a burst of writes, the write-ahead log is truncated to this size.
MAX_WAL_BYTES = 16 << 20

# Migration n takes a database from format n - 1 to format n, where format 0 is empty. Never change a released
# migration: add a new one, and add a folder in the new format to tests/server/formats.
MIGRATIONS: Sequence[str] = (
    """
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
    """,
)


def open_database(folder: Path, migrations: Sequence[str] = MIGRATIONS) -> sqlite3.Connection:
    """Open the folder's database, creating or migrating it as needed. An unusable one is left unchanged."""
    path = folder / DATABASE
    version = _version(path) if path.exists() else 0
    if version > len(migrations):
        raise InputError(
            f"{folder} has format {version}, from a newer release of centralpath, and this one reads formats "
            f"up to {len(migrations)}. Nothing in it was changed"
        )
    _make_private(path)
    database = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
    try:
        if version == 0:
            database.execute("PRAGMA auto_vacuum = FULL")  # otherwise deleting jobs would free no disk space
        for setting in ("journal_mode = WAL", f"journal_size_limit = {MAX_WAL_BYTES}", "synchronous = FULL"):
            database.execute(f"PRAGMA {setting}")
        database.execute("PRAGMA fullfsync = ON")  # on macOS a plain sync does not flush the drive's cache
        if version < len(migrations):
            # Use one transaction, so that the previous release can still open the folder if this fails.
            pragmas = f"PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {len(migrations)}"
            database.executescript(f"BEGIN; {';'.join(migrations[version:])}; {pragmas}; COMMIT")
    except BaseException:
        database.close()
        raise
    return database


def _make_private(path: Path) -> None:
    """Restrict the files to their owner. SQLite gives a new log the same mode as its database."""
    if not path.exists():
        path.touch(0o600)
    (path.parent / PAYLOADS).mkdir(0o700, exist_ok=True)
    for name in (path.name, f"{path.name}-wal", f"{path.name}-shm", PAYLOADS):
        with contextlib.suppress(FileNotFoundError, PermissionError):  # some volumes do not allow chmod
            (entry := path.with_name(name)).chmod(entry.stat().st_mode & 0o700)


def _version(path: Path) -> int:
    # Opening with mode=ro would create a log file if there is none.
    mode = "mode=ro" if path.with_name(f"{path.name}-wal").exists() else "immutable=1"
    with contextlib.closing(sqlite3.connect(f"{path.absolute().as_uri()}?{mode}", uri=True)) as database:
        (application,) = database.execute("PRAGMA application_id").fetchone()
        (version,) = database.execute("PRAGMA user_version").fetchone()
        used = database.execute("SELECT 1 FROM sqlite_master").fetchone()
    if used and application != APPLICATION_ID:
        raise InputError(f"{path} is not a centralpath job database")
    return int(version)
