"""How much memory there is, and how much a process holds."""

import math
import os
from pathlib import Path

CONTAINER_LIMITS = (Path("/sys/fs/cgroup/memory.max"), Path("/sys/fs/cgroup/memory/memory.limit_in_bytes"))
PAGE_BYTES = os.sysconf("SC_PAGE_SIZE")
# The rest is for the server, the idle workers and the system.
JOB_SHARE = 0.9


def job_memory() -> float:
    """The most that one job can have of this machine or container."""
    return JOB_SHARE * min(PAGE_BYTES * os.sysconf("SC_PHYS_PAGES"), *map(_limit, CONTAINER_LIMITS))


def resident_bytes(pid: int) -> int:
    """Zero if the process is gone, or the system does not tell."""
    try:
        return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * PAGE_BYTES
    except (OSError, IndexError):
        return 0


def _limit(file: Path) -> float:
    try:
        return int(file.read_text())
    except (OSError, ValueError):  # no such file, or "max"
        return math.inf
