"""Detects changes to files that an operator may replace while the server runs."""

import math
import time
from pathlib import Path

# Often enough for a revocation to apply promptly, and rarely enough not to slow calls down.
FILE_CHECK_SECONDS = 1.0


class FileWatcher:
    """Polls files for changes. Create it before reading them for the first time, so that none is missed."""

    def __init__(self, *paths: Path) -> None:
        self._paths = paths
        self._seen = self._signatures()
        self._checked = -math.inf

    def changed(self) -> bool:
        """Whether a file has been written, replaced or removed since the previous check."""
        if time.monotonic() - self._checked < FILE_CHECK_SECONDS:
            return False
        self._checked = time.monotonic()
        before, self._seen = self._seen, self._signatures()
        return before != self._seen

    def _signatures(self) -> list[tuple[int, ...]]:
        try:
            return [(s.st_ino, s.st_size, s.st_ctime_ns) for s in map(Path.stat, self._paths)]
        except OSError:
            return []
