"""The disk's free space, and a reserve file that is given up when the disk is too full to delete or start."""

import contextlib
import errno
import os
import sqlite3
from collections.abc import Iterator
from pathlib import Path

from centralpath_proto.reasons import Reason
from centralpath_server.errors import ApiError
from centralpath_server.store.damage import is_damage
from centralpath_server.store.format import DATABASE, MAX_WAL_BYTES, WAL

RESERVE = "reserve"
# Enough to copy a full write-ahead log into the database, and then to delete.
MAX_RESERVE_BYTES = 2 * MAX_WAL_BYTES
# Below this, the log is emptied after every commit, while there is still room to do so.
LOW_SPACE_BYTES = 4 * MAX_WAL_BYTES
# Left free by every write, for the pages of indexes and of the ledger.
MARGIN_BYTES = 512 << 10


class DiskSpace:
    def __init__(self, folder: Path, reserve_bytes: int) -> None:
        self._folder, self._reserve = folder, folder / RESERVE
        self._reserve_bytes = min(reserve_bytes, MAX_RESERVE_BYTES)
        self._has_reserve = False

    def free(self) -> int:
        disk = os.statvfs(self._folder)
        return disk.f_bavail * disk.f_frsize

    def is_low(self) -> bool:
        return self.free() < LOW_SPACE_BYTES

    def require(self, nbytes: int) -> None:
        """Raise `OSError` unless this much can be written, leaving the reserve and room for a checkpoint."""
        if self._has_reserve and self.free() > nbytes + LOW_SPACE_BYTES:
            return
        log = self._folder / (DATABASE + WAL)
        needed = nbytes + MARGIN_BYTES + (log.stat().st_size if log.exists() else 0)
        if not (self.restore_reserve() and self.free() >= needed):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def release_reserve(self) -> None:
        self._has_reserve = False
        self._reserve.unlink(missing_ok=True)

    def restore_reserve(self) -> bool:
        """Returns whether the reserve is in place."""
        size = self._reserve_bytes
        self._has_reserve = self._reserve.exists() and self._reserve.stat().st_size == size
        if not self._has_reserve and self.free() >= size + MARGIN_BYTES:
            with contextlib.suppress(OSError), open(self._reserve, "wb", opener=_private) as file:
                if hasattr(os, "posix_fallocate") and size:
                    os.posix_fallocate(file.fileno(), 0, size)
                else:
                    file.write(os.urandom(size))  # zeros could be compressed
                self._has_reserve = True
        return self._has_reserve


def _private(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)


@contextlib.contextmanager
def disk_errors() -> Iterator[None]:
    """Turn a failure to write into an `ApiError`. Damage is left to the caller."""
    try:
        yield
    except (OSError, sqlite3.DatabaseError) as error:
        if is_damage(error):
            raise
        if isinstance(error, OSError):
            full, cause = error.errno in (errno.ENOSPC, errno.EDQUOT), error.strerror
        else:
            full, cause = getattr(error, "sqlite_errorcode", 0) == sqlite3.SQLITE_FULL, str(error)
        state = "is full" if full else f"is full or failing: {cause}"
        advice = "delete jobs or batches, and if that fails too, ask the operator to free other space"
        raise ApiError(Reason.DISK_FULL, f"the server's disk {state}; {advice}") from None
