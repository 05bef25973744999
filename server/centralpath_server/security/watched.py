"""Files that an operator may replace under a running server."""

import math
import time
from pathlib import Path

from centralpath.model.errors import InputError

# Soon enough for a revocation, and seldom enough to cost the calls nothing.
CHECK_SECONDS = 1.0
# A hundred thousand tokens, or any bundle of certificates.
MAX_BYTES = 16 << 20


def read_setting(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_BYTES:,} bytes")
    return content


class Watch:
    """Make it before first reading the files, so that no change is missed."""

    def __init__(self, *paths: Path) -> None:
        self._paths = paths
        self._seen = self._marks()
        self._checked = -math.inf

    def changed(self) -> bool:
        """Whether a file has been written, replaced or removed since this last said so."""
        if time.monotonic() - self._checked < CHECK_SECONDS:
            return False
        self._checked = time.monotonic()
        before, self._seen = self._seen, self._marks()
        return before != self._seen

    def _marks(self) -> list[tuple[int, ...]]:
        try:
            return [(s.st_ino, s.st_size, s.st_ctime_ns) for s in map(Path.stat, self._paths)]
        except OSError:
            return []
