"""An open data folder: its lock, a single writer thread, and a reader that never waits for the writer."""

import asyncio
import contextlib
import errno
import fcntl
import os
import shutil
import sqlite3
import tempfile
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from centralpath.model.errors import InputError
from centralpath_server.errors import ApiError, Code, not_found
from centralpath_server.parts import Parts
from centralpath_server.store.eviction import track_usage
from centralpath_server.store.format import DATABASE, PAYLOADS, open_database
from centralpath_server.store.payloads import Payload, PayloadStore, sync_folder

T = TypeVar("T")
# The payload files to remove once a transaction has committed. None stands for an inline payload.
ObsoleteFiles = list[str | None]
# A database operation. It runs in a transaction, possibly twice, and appends the files it makes obsolete.
WriteOperation = Callable[[sqlite3.Connection, ObsoleteFiles], T]


class DataFolder:
    """Operations that arrive during one commit are grouped into the next, so that they share one sync."""

    def __init__(self, path: Path, writer: sqlite3.Connection, reader: sqlite3.Connection) -> None:
        self.path = path
        self.reader = reader
        self.payloads = PayloadStore(path / PAYLOADS)
        self._writer = writer
        self._thread = ThreadPoolExecutor(1, "store")
        self._waiting: list[tuple[WriteOperation[Any], asyncio.Future[Any]]] = []
        self._flusher: asyncio.Task[None] | None = None

    def commit(self, operation: WriteOperation[T]) -> asyncio.Future[T]:
        """Queue an operation, and return a future that is done once it is on disk. Order is preserved."""
        done: asyncio.Future[T] = asyncio.get_running_loop().create_future()
        self._waiting.append((operation, done))
        self._flusher = self._flusher or asyncio.create_task(self._flush())
        return done

    @contextlib.asynccontextmanager
    async def stage_payloads(self, contents: Iterable[Parts]) -> AsyncIterator[list[Payload]]:
        """Write payloads for rows that the block will commit. If that fails, their files are removed."""
        payloads: list[Payload] = []
        try:
            with disk_errors():
                for parts in contents:
                    payloads.append(await self.payloads.write(parts))
            yield payloads
        except ApiError:
            self.payloads.remove(payload.file for payload in payloads)
            raise

    def find(self, kind: str, query: str, identifier: str, *values: object) -> Any:
        """Read the row of a job or a batch, given by `kind`. Raises NOT_FOUND if there is none."""
        if (row := self.reader.execute(query, (identifier, *values)).fetchone()) is None:
            raise not_found(kind, identifier)
        return row

    def check_free_space(self, nbytes: int, reserve: int) -> None:
        if (free := shutil.disk_usage(self.path).free) < nbytes + reserve:
            message = f"{free:,} bytes are free, and {reserve:,} are reserved for results"
            raise ApiError(Code.RESOURCE_EXHAUSTED, f"the server's disk is full: {message}")

    async def wait_committed(self) -> None:
        if self._flusher is not None:
            await self._flusher

    def close(self) -> None:
        self._thread.shutdown()

    async def _flush(self) -> None:
        loop = asyncio.get_running_loop()
        while self._waiting:
            group, self._waiting = self._waiting, []
            operations = [operation for operation, _ in group]
            outcomes = await loop.run_in_executor(self._thread, self._run_transaction, operations)
            for (_, done), outcome in zip(group, outcomes, strict=True):
                if not done.cancelled():
                    (done.set_exception if isinstance(outcome, Exception) else done.set_result)(outcome)
        self._flusher = None

    def _run_transaction(self, operations: list[WriteOperation[Any]]) -> list[Any]:
        obsolete: ObsoleteFiles = []
        try:
            with disk_errors(), self._writer:
                self._writer.execute("BEGIN IMMEDIATE")
                outcomes = [operation(self._writer, obsolete) for operation in operations]
        except Exception as error:
            if len(operations) == 1:
                return [error]
            # Retry one at a time, so that a failing operation does not fail the others.
            return [self._run_transaction([operation])[0] for operation in operations]
        self.payloads.remove(obsolete)
        return outcomes


@contextlib.contextmanager
def disk_errors() -> Iterator[None]:
    """Turn a disk or database error into an `ApiError`."""
    try:
        yield
    except (OSError, sqlite3.DatabaseError) as error:
        if isinstance(error, OSError):
            full, reason = error.errno in (errno.ENOSPC, errno.EDQUOT), error.strerror
        else:
            full, reason = error.sqlite_errorcode == sqlite3.SQLITE_FULL, str(error)
        state = "is full" if full else f"is full or failing: {reason}"
        raise ApiError(Code.RESOURCE_EXHAUSTED, f"the server's disk {state}") from None


@contextlib.contextmanager
def open_folder(path: Path | None) -> Iterator[DataFolder]:
    """Open a data folder, or a temporary one if `path` is None. Raises `InputError` if it cannot be used."""
    with contextlib.ExitStack() as stack:
        try:
            place = path or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="centralpath-")))
            place.mkdir(0o700, parents=True, exist_ok=True)
            _lock(place, stack)
            writer = stack.enter_context(contextlib.closing(open_database(place)))
            track_usage(writer)
            if path is None:
                writer.execute("PRAGMA synchronous = OFF")  # a temporary folder is never read after a crash
            reader = stack.enter_context(contextlib.closing(sqlite3.connect(place / DATABASE)))
            folder = stack.enter_context(contextlib.closing(DataFolder(place, writer, reader)))
            referenced = "SELECT file FROM jobs WHERE file IS NOT NULL UNION ALL SELECT file FROM batches"
            folder.payloads.remove_orphans({name for (name,) in reader.execute(referenced)})
            writer.execute("UPDATE totals SET starts = starts + 1")
            sync_folder(place)
        except (OSError, sqlite3.Error) as error:
            reason = getattr(error, "strerror", None) or error
            raise InputError(f"cannot keep jobs in {path or 'a temporary folder'}: {reason}") from None
        yield folder


def _lock(folder: Path, stack: contextlib.ExitStack) -> None:
    """Lock the folder. The system releases the lock when the process exits, even after a crash."""
    handle = os.open(folder, os.O_RDONLY)
    stack.callback(os.close, handle)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(f"another centralpath server is using {folder}") from None
