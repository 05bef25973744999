"""A second, small database that lists every stored job and batch, and counts the commits of the first.

A damaged page can take rows with it, and SQLite silently drops the commits after a damaged part of its log.
The ledger shows what is missing. It is written after each commit, so it is never ahead of an intact database,
and needs no sync of its own.
"""

import contextlib
import logging
import sqlite3
from pathlib import Path
from typing import NamedTuple

from centralpath_server.store.damage import DATABASE_ERRORS, check_integrity, is_damage
from centralpath_server.store.format import open_private, open_read_only, run_script, sqlite_files

LEDGER = "ledger.sqlite3"
_SCHEMA = """
    PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA wal_autocheckpoint = 500;
    PRAGMA busy_timeout = 100;
    CREATE TABLE IF NOT EXISTS totals (one INTEGER PRIMARY KEY, starts, commits, last_created);
    CREATE TABLE IF NOT EXISTS entries (created INTEGER PRIMARY KEY, is_batch, digest, message);
    INSERT OR IGNORE INTO totals VALUES (1, 0, 0, 0)
"""
_ENTRY = """
    SELECT created, 0, digest, job FROM jobs WHERE created = :key
    UNION ALL SELECT created, 1, digest, batch FROM batches WHERE created = :key
"""

log = logging.getLogger(__name__)


class Entry(NamedTuple):
    created: int
    is_batch: int
    digest: bytes
    message: bytes  # a serialised Job or Batch


class LedgerContents(NamedTuple):
    starts: int
    commits: int
    last_created: int  # an earlier row that has no entry was deleted
    entries: dict[int, Entry]


def read_ledger(folder: Path) -> LedgerContents | None:
    """None if the ledger is missing or damaged."""
    if not (path := folder / LEDGER).exists():
        return None
    try:
        with contextlib.closing(open_read_only(path)) as ledger:
            ledger.execute("BEGIN")
            check_integrity(ledger)
            totals = ledger.execute("SELECT starts, commits, last_created FROM totals").fetchone()
            rows = ledger.execute("SELECT created, is_batch, digest, message FROM entries")
            entries = {row[0]: Entry(*row) for row in rows}
    except DATABASE_ERRORS as error:
        if is_damage(error):
            return None
        raise
    is_whole = totals is not None and all(isinstance(total, int) for total in totals)
    return LedgerContents(totals[0], totals[1], totals[2], entries) if is_whole else None


class Ledger:
    """A write that fails does not fail its job. The ledger catches up with the database at a later commit."""

    def __init__(self, folder: Path, database: sqlite3.Connection, *, is_intact: bool) -> None:
        self._path, self._database = folder / LEDGER, database
        self._ledger: sqlite3.Connection | None = None
        self._is_intact, self._is_current, self._has_warned = is_intact, False, False

    def record(self, starts: int, commits: int, added: list[Entry], removed: list[int]) -> None:
        try:
            ledger = self._ledger = self._ledger or self._open()
            if not self._is_current:
                added, removed = self._differences(ledger)
            with ledger:
                ledger.execute("BEGIN")
                ledger.executemany("DELETE FROM entries WHERE created = ?", [(key,) for key in removed])
                ledger.executemany("INSERT OR REPLACE INTO entries VALUES (?, ?, ?, ?)", added)
                totals = starts, commits, max((entry.created for entry in added), default=0)
                statement = "UPDATE totals SET starts = ?, commits = ?, last_created = max(last_created, ?)"
                ledger.execute(statement, totals)
            self._is_intact, self._is_current, self._has_warned = True, True, False
        except (OSError, *DATABASE_ERRORS) as error:
            if not self._has_warned:
                log.warning("cannot write %s, and will try again: %s", self._path, error)
            self._is_intact, self._is_current, self._has_warned = not is_damage(error), False, True
            self.close()

    def checkpoint(self) -> None:
        if self._ledger is not None:
            with contextlib.suppress(*DATABASE_ERRORS):
                self._ledger.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    def close(self) -> None:
        if self._ledger is not None:
            self._ledger.close()
            self._ledger = None

    def _open(self) -> sqlite3.Connection:
        for file in () if self._is_intact else sqlite_files(self._path):
            file.unlink(missing_ok=True)
        self._ledger = open_private(self._path)
        run_script(self._ledger, _SCHEMA)
        return self._ledger

    def _differences(self, ledger: sqlite3.Connection) -> tuple[list[Entry], list[int]]:
        listed = {key for (key,) in ledger.execute("SELECT created FROM entries")}
        keys = "SELECT created FROM jobs UNION ALL SELECT created FROM batches"
        stored = {key for (key,) in self._database.execute(keys)}
        added = [Entry(*self._database.execute(_ENTRY, {"key": key}).fetchone()) for key in stored - listed]
        return added, list(listed - stored)
