"""An open data folder: its lock, its one writer, and a reader that never waits for that."""

import asyncio
import contextlib
import errno
import fcntl
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from centralpath.model.errors import InputError
from centralpath_server.errors import Code, Refusal
from centralpath_server.store.format import DATABASE, PAYLOADS, open_database
from centralpath_server.store.holdings import track_holdings
from centralpath_server.store.payloads import Payloads, sync_folder

T = TypeVar("T")
# Runs in a transaction, perhaps twice. It adds to the list the files that its success makes needless.
Edit = Callable[[sqlite3.Connection, list[str | None]], T]


class Folder:
    """Edits that arrive during one commit share the next, so many callers pay for few syncs."""

    def __init__(self, path: Path, writer: sqlite3.Connection, reader: sqlite3.Connection) -> None:
        self.path = path
        self.reader = reader
        self.payloads = Payloads(path / PAYLOADS)
        self._writer = writer
        self._thread = ThreadPoolExecutor(1, "store")
        self._waiting: list[tuple[Edit[Any], asyncio.Future[Any]]] = []
        self._flusher: asyncio.Task[None] | None = None

    def edit(self, edit: Edit[T]) -> asyncio.Future[T]:
        """Done once the edit is on disk. Edits are made, and their futures done, in the order given."""
        done: asyncio.Future[T] = asyncio.get_running_loop().create_future()
        self._waiting.append((edit, done))
        self._flusher = self._flusher or asyncio.create_task(self._flush())
        return done

    def check_room(self, nbytes: int, reserve: int) -> None:
        if (free := shutil.disk_usage(self.path).free) < nbytes + reserve:
            message = f"{free:,} bytes are free, and {reserve:,} are kept for results"
            raise Refusal(Code.RESOURCE_EXHAUSTED, f"the server's disk is full: {message}")

    async def settled(self) -> None:
        if self._flusher is not None:
            await self._flusher

    def close(self) -> None:
        self._thread.shutdown()

    async def _flush(self) -> None:
        loop = asyncio.get_running_loop()
        while self._waiting:
            group, self._waiting = self._waiting, []
            outcomes = await loop.run_in_executor(self._thread, self._commit, [edit for edit, _ in group])
            for (_, done), outcome in zip(group, outcomes, strict=True):
                if not done.cancelled():
                    (done.set_exception if isinstance(outcome, Exception) else done.set_result)(outcome)
        self._flusher = None

    def _commit(self, edits: list[Edit[Any]]) -> list[Any]:
        needless: list[str | None] = []
        try:
            with disk_errors(), self._writer:
                self._writer.execute("BEGIN IMMEDIATE")
                outcomes = [edit(self._writer, needless) for edit in edits]
        except Exception as error:
            # One by one, so that an edit that fails takes no other with it.
            return [error] if len(edits) == 1 else [self._commit([edit])[0] for edit in edits]
        self.payloads.remove(needless)
        return outcomes


@contextlib.contextmanager
def disk_errors() -> Iterator[None]:
    """Gives a failure to write as a `Refusal`."""
    try:
        yield
    except (OSError, sqlite3.DatabaseError) as error:
        if isinstance(error, OSError):
            full, reason = error.errno in (errno.ENOSPC, errno.EDQUOT), error.strerror
        else:
            full, reason = error.sqlite_errorcode == sqlite3.SQLITE_FULL, str(error)
        state = "is full" if full else f"is full or failing: {reason}"
        raise Refusal(Code.RESOURCE_EXHAUSTED, f"the server's disk {state}") from None


@contextlib.contextmanager
def opened(path: Path | None) -> Iterator[Folder]:
    """With no path, a temporary folder. Raises `InputError` if the folder cannot be used."""
    with contextlib.ExitStack() as stack:
        try:
            place = path or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="centralpath-")))
            place.mkdir(0o700, parents=True, exist_ok=True)
            _lock(place, stack)
            writer = stack.enter_context(contextlib.closing(open_database(place)))
            track_holdings(writer)
            if path is None:
                writer.execute("PRAGMA synchronous = OFF")  # nothing will read it after a crash
            reader = stack.enter_context(contextlib.closing(sqlite3.connect(place / DATABASE)))
            folder = stack.enter_context(contextlib.closing(Folder(place, writer, reader)))
            named = "SELECT file FROM jobs WHERE file IS NOT NULL UNION ALL SELECT file FROM batches"
            folder.payloads.remove_all_but({name for (name,) in reader.execute(named)})
            writer.execute("UPDATE totals SET starts = starts + 1")
            sync_folder(place)
        except (OSError, sqlite3.Error) as error:
            reason = getattr(error, "strerror", None) or error
            raise InputError(f"cannot keep jobs in {path or 'a temporary folder'}: {reason}") from None
        yield folder


def _lock(folder: Path, stack: contextlib.ExitStack) -> None:
    """The system drops the lock with the process, so a crash leaves nothing to clear."""
    handle = os.open(folder, os.O_RDONLY)
    stack.callback(os.close, handle)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(f"another centralpath server is using {folder}") from None
