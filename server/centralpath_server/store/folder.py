"""An open data folder: its lock, a single writer thread, and a reader that never waits for the writer."""

import asyncio
import contextlib
import fcntl
import logging
import math
import os
import sqlite3
import tempfile
import time
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from centralpath.model.errors import InputError
from centralpath_proto.reasons import Reason
from centralpath_proto.v1.job_pb2 import Job
from centralpath_server.errors import ApiError, data_loss
from centralpath_server.limits import Limits
from centralpath_server.parts import Parts
from centralpath_server.store.connections import Connections, Transaction, Write
from centralpath_server.store.damage import DATABASE_ERRORS, is_damage
from centralpath_server.store.payloads import (
    INLINE_BYTES,
    Payload,
    PayloadStore,
    inline_payload,
    sync_path,
)
from centralpath_server.store.recovery import LOST_RECORD
from centralpath_server.store.space import DiskSpace, disk_errors

T = TypeVar("T")
# A repair reads the whole database and holds up every call, so one that failed is not repeated for this long.
REPAIR_RETRY_SECONDS = 30.0

log = logging.getLogger(__name__)


class DataFolder:
    """Operations that arrive during one commit are grouped into the next, so that they share one sync."""

    def __init__(self, path: Path, limits: Limits, on_loss: Callable[[], None], *, is_durable: bool) -> None:
        self.path, self.payloads = path, PayloadStore(path)
        self.space = DiskSpace(path, limits.free_disk_bytes // 2)
        self._min_free, self._on_loss = limits.free_disk_bytes, on_loss
        self._connections = Connections(path, self.payloads, self.space, is_durable=is_durable)
        self._thread = ThreadPoolExecutor(1, "store")
        self._waiting: list[tuple[Write, asyncio.Future[Any]]] = []
        self._flusher: asyncio.Task[None] | None = None
        self.losses: dict[str, tuple[str, str]] = {}  # the kind and the cause, by id
        self._failed_repair: ApiError | None = None
        self._next_repair = -math.inf

    def open(self, *, is_serving: bool = False) -> None:
        for lost in self._connections.open(is_serving=is_serving):
            self.report_loss("job" if isinstance(lost, Job) else "batch", lost.id, LOST_RECORD)

    def close(self) -> None:
        self._thread.shutdown()
        self._connections.close()

    @property
    def starts(self) -> int:
        return self._connections.starts

    @property
    def ended_bytes(self) -> int:
        """The size of the ended jobs, as it counts against `kept_bytes`."""
        return self._connections.ended_bytes

    def read(self, query: Callable[[sqlite3.Connection], T]) -> T:
        """Run a query. If it finds damage, the database is repaired and it runs again."""
        if self._failed_repair is None:
            try:
                return query(self._connections.reader)
            except DATABASE_ERRORS as error:
                if not is_damage(error):
                    raise
        self._repair()
        return query(self._connections.reader)

    def commit(self, operation: Callable[[Transaction], T], nbytes: int | None = None) -> asyncio.Future[T]:
        """Queue an operation, and return a future that is done once it is on disk. Order is preserved.

        `nbytes` is what it adds to the database. Without it, the operation may use the disk's reserve.
        """
        done: asyncio.Future[T] = asyncio.get_running_loop().create_future()
        self._waiting.append((Write(operation, nbytes), done))
        self._flusher = self._flusher or asyncio.create_task(self._flush())
        return done

    @contextlib.asynccontextmanager
    async def stage_payloads(self, contents: Iterable[Parts]) -> AsyncIterator[list[Payload]]:
        """Write payloads for rows that the block will commit. If that fails, their files are removed."""
        payloads: list[Payload] = []
        try:
            for parts in contents:
                is_small = sum(map(len, parts)) <= INLINE_BYTES
                payloads.append(
                    inline_payload(parts) if is_small else await asyncio.to_thread(self._write, parts)
                )
            yield payloads
        except ApiError:
            self._thread.submit(self.payloads.remove, [payload.file for payload in payloads])
            raise

    def _write(self, parts: Parts) -> Payload:
        with disk_errors():
            self.space.require(sum(map(len, parts)))
            return self.payloads.write(parts)

    async def load(self, payload: Payload) -> Parts:
        """Raises `DamagedPayload` unless the content matches its checksum."""
        if payload.file is None:
            return self.payloads.read(payload)
        return await asyncio.to_thread(self.payloads.read, payload)

    def report_loss(self, kind: str, name: str, cause: str) -> ApiError:
        """Log and count the damage to a job or a batch, once. Returns the error for its caller."""
        if name not in self.losses:
            self.losses[name] = kind, cause
            log.error(
                "stored data is damaged",
                extra={"fields": {"event": "data_loss", kind: name, "reason": cause}},
            )
            self._on_loss()
        return data_loss(cause)

    def check_accepting(self, nbytes: int = 0) -> None:
        """Raise unless there is room for a new request of this size."""
        if self._failed_repair is not None:
            self._repair()
        if (free := self.space.free()) < nbytes + self._min_free:
            message = f"{free:,} bytes are free, and {self._min_free:,} are reserved for results"
            raise ApiError(Reason.DISK_FULL, f"the server's disk is full: {message}; delete jobs or batches")

    async def wait_committed(self) -> None:
        if self._flusher is not None:
            await self._flusher

    async def _flush(self) -> None:
        while self._waiting:
            group, self._waiting = self._waiting, []
            outcomes = await self._run([write for write, _ in group])
            if damaged := [k for k, outcome in enumerate(outcomes) if _is_damage(outcome)]:
                with contextlib.suppress(ApiError):
                    self._repair()
                for k, outcome in zip(damaged, await self._run([group[k][0] for k in damaged]), strict=True):
                    outcomes[k] = (
                        data_loss(f"the database is damaged: {outcome}") if _is_damage(outcome) else outcome
                    )
            for (_, done), outcome in zip(group, outcomes, strict=True):
                if not done.cancelled():
                    (done.set_exception if isinstance(outcome, Exception) else done.set_result)(outcome)
        self._flusher = None

    async def _run(self, writes: list[Write]) -> list[Any]:
        if self._failed_repair is not None:
            return [self._failed_repair] * len(writes)
        return await asyncio.get_running_loop().run_in_executor(self._thread, self._connections.run, writes)

    def _repair(self) -> None:
        """Open the database again, which checks it. This blocks the event loop, so no call sees it closed."""
        if time.monotonic() >= self._next_repair:
            self._thread.submit(lambda: None).result()  # wait for the current transaction
            try:
                self._connections.close()
                self.open(is_serving=True)
                self._failed_repair = None
            except (InputError, OSError, *DATABASE_ERRORS) as error:
                log.error("cannot repair the damaged database: %s", error)
                self._failed_repair = data_loss(
                    f"the database is damaged, and cannot be repaired now: {error}"
                )
                self._next_repair = time.monotonic() + REPAIR_RETRY_SECONDS
        if self._failed_repair is not None:
            raise ApiError.of(self._failed_repair.failure)


def _is_damage(outcome: object) -> bool:
    return isinstance(outcome, Exception) and is_damage(outcome)


@contextlib.contextmanager
def open_folder(
    path: Path | None, limits: Limits | None = None, on_loss: Callable[[], None] = lambda: None
) -> Iterator[DataFolder]:
    """Open a data folder, or a temporary one if `path` is None. Raises `InputError` if it cannot be used."""
    with contextlib.ExitStack() as stack:
        try:
            place = path or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="centralpath-")))
            create_folder(place)
            _lock(place, stack)
            folder = DataFolder(place, limits or Limits(), on_loss, is_durable=path is not None)
            stack.enter_context(contextlib.closing(folder)).open()
        except (OSError, sqlite3.Error) as error:
            reason = getattr(error, "strerror", None) or error
            raise InputError(f"cannot keep jobs in {path or 'a temporary folder'}: {reason}") from None
        yield folder


def create_folder(path: Path) -> None:
    """Create a private folder. Its new ancestors are synced too, or a power cut could take the whole tree."""
    created = [folder for folder in (path.absolute(), *path.absolute().parents) if not folder.exists()]
    path.mkdir(0o700, parents=True, exist_ok=True)
    for folder in created:
        sync_path(folder.parent)


def _lock(folder: Path, stack: contextlib.ExitStack) -> None:
    """Lock the folder. The system releases the lock when the process exits, even after a crash."""
    handle = os.open(folder, os.O_RDONLY)
    stack.callback(os.close, handle)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(f"another centralpath server is using {folder}") from None
