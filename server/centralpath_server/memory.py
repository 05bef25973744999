"""The memory available to a job, and the memory that a process uses."""

import math
import os
from pathlib import Path

CONTAINER_LIMITS = (Path("/sys/fs/cgroup/memory.max"), Path("/sys/fs/cgroup/memory/memory.limit_in_bytes"))
MEMORY_PAGE_BYTES = os.sysconf("SC_PAGE_SIZE")
# The remainder is left for the server, idle workers and the operating system.
JOB_MEMORY_FRACTION = 0.9


def job_memory() -> float:
    """The maximum number of bytes that one job may use on this machine or container."""
    physical = MEMORY_PAGE_BYTES * os.sysconf("SC_PHYS_PAGES")
    return JOB_MEMORY_FRACTION * min(physical, *map(_limit, CONTAINER_LIMITS))


def resident_bytes(pid: int) -> int:
    """The resident set size, or zero if the process has exited or the system has no /proc."""
    try:
        return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * MEMORY_PAGE_BYTES
    except (OSError, IndexError):
        return 0


def _limit(file: Path) -> float:
    try:
        return int(file.read_text())
    except (OSError, ValueError):  # no such file, or "max"
        return math.inf
