"""Opens a folder's database and ledger, repairing them if necessary, and runs transactions on them."""

import contextlib
import logging
import sqlite3
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from centralpath_proto.reasons import Reason
from centralpath_proto.v1.batch_pb2 import Batch
from centralpath_proto.v1.job_pb2 import Job
from centralpath_server.errors import ApiError
from centralpath_server.store import recovery
from centralpath_server.store.damage import DATABASE_ERRORS
from centralpath_server.store.eviction import total_usage, track_usage
from centralpath_server.store.format import DATABASE, open_database
from centralpath_server.store.ledger import Entry, Ledger, read_ledger
from centralpath_server.store.payloads import PayloadStore, sync_path
from centralpath_server.store.rows import Clock
from centralpath_server.store.space import DiskSpace, disk_errors

# Only a checkpoint ever waits, for a reader such as a backup. It is tried again after the next commit.
BUSY_TIMEOUT_MS = 100
# The number of starts becomes the high half of an event's sequence number.
MAX_STARTS = 2**31

log = logging.getLogger(__name__)


@dataclass
class Transaction:
    """What an operation works on, and where it notes what must follow the commit."""

    database: sqlite3.Connection
    end_clock: Clock  # read within the transaction, so that rows commit in the order of `ended`
    is_space_low: bool
    obsolete_files: list[str | None] = field(default_factory=list)
    added: list[Entry] = field(default_factory=list)
    removed: list[int] = field(default_factory=list)


class Write(NamedTuple):
    operation: Callable[[Transaction], Any]  # it may be run more than once
    nbytes: int | None  # what it adds to the database; None if it may use the reserve


class Connections:
    """`reader` belongs to the event loop, and everything else to one other thread."""

    def __init__(self, path: Path, payloads: PayloadStore, space: DiskSpace, *, is_durable: bool) -> None:
        self._path, self._payloads, self._space, self._is_durable = path, payloads, space, is_durable
        self._open = contextlib.ExitStack()
        self.end_clock = Clock()

    def open(self, *, is_serving: bool) -> list[Job | Batch]:
        """Check the database, rebuild it if it is damaged, and return what was lost."""
        path = self._path
        if self._space.is_low():
            self._space.release_reserve()
        recovery.finish_rebuild(path)
        known, lost = read_ledger(path), []
        if problem := recovery.diagnose(path, known):
            lost = recovery.rebuild(path, known)
            advice = "" if known else "; there is no ledger, so any jobs that were lost cannot be named"
            fields = {"event": "database_rebuilt", "reason": problem, "lost": len(lost)}
            message = "rebuilt the damaged database, and moved the old one to %s%s"
            log.error(message, path / recovery.DAMAGED, advice, extra={"fields": fields})
        self._connect()
        self._ledger = Ledger(path, self._writer, is_intact=known is not None)
        self._open.callback(self._ledger.close)
        if not is_serving:  # otherwise files may be waiting for their rows
            is_certain = known is not None and not (path / recovery.DAMAGED).exists()
            if count := recovery.sort_payloads(self._payloads, self._writer, is_certain=is_certain):
                log.warning("moved %d files that no job names to %s", count, path / recovery.DAMAGED)
        starts, self._commits = self._writer.execute("SELECT starts, commits FROM totals").fetchone()
        self.starts: int = starts % MAX_STARTS + 1
        self._commit(
            [Write(lambda _: self._writer.execute("UPDATE totals SET starts = ?", (self.starts,)), None)]
        )
        self._checkpoint()
        self._space.restore_reserve()
        sync_path(path)
        return lost

    def _connect(self) -> None:
        writer = self._writer = self._open.enter_context(contextlib.closing(open_database(self._path)))
        writer.execute(f"PRAGMA busy_timeout = {BUSY_TIMEOUT_MS}")
        if not self._is_durable:
            writer.execute("PRAGMA synchronous = OFF")
        track_usage(writer)
        latest = writer.execute("SELECT max(ended) FROM jobs").fetchone()[0]
        self.end_clock.last = max(self.end_clock.last, latest or 0)
        reader = sqlite3.connect(self._path / DATABASE, isolation_level=None)
        self.reader = self._open.enter_context(contextlib.closing(reader))

    def close(self) -> None:
        self._open.close()

    def run(self, writes: Sequence[Write]) -> list[Any]:
        """Run the operations in one transaction, and return the value or the exception of each."""
        try:
            with disk_errors():
                return self._commit(writes)
        except Exception as error:
            if len(writes) > 1:  # retry one at a time, so that a failing operation does not fail the others
                return [self.run([write])[0] for write in writes]
            if writes[0].nbytes is None and isinstance(error, ApiError) and error.reason is Reason.DISK_FULL:
                return [self._run_on_reserve(writes[0])]
            return [error]

    def _run_on_reserve(self, write: Write) -> Any:
        try:
            with disk_errors():
                self._space.release_reserve()
                self._checkpoint()
                return self._commit([write])[0]
        except Exception as error:
            return error

    def _commit(self, writes: Sequence[Write]) -> list[Any]:
        if sizes := [write.nbytes for write in writes if write.nbytes is not None]:
            self._space.require(2 * sum(sizes))  # it is written to the log, and then to the database
        transaction = Transaction(self._writer, self.end_clock, self._space.is_low())
        with self._writer:
            self._writer.execute("BEGIN IMMEDIATE")
            outcomes = [write.operation(transaction) for write in writes]
            self._writer.execute("UPDATE totals SET commits = ?", (self._commits + 1,))
        self._commits += 1
        self.ended_bytes = total_usage(self._writer)[1]
        self._payloads.remove(transaction.obsolete_files)
        removed = set(transaction.removed)
        added = [entry for entry in transaction.added if entry.created not in removed]
        self._ledger.record(self.starts, self._commits, added, transaction.removed)
        if transaction.is_space_low:
            self._checkpoint()
        return outcomes

    def _checkpoint(self) -> None:
        with contextlib.suppress(*DATABASE_ERRORS):  # the commits are safe in the log
            self._writer.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        self._ledger.checkpoint()
