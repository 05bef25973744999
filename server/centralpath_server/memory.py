"""The memory available to jobs, and the memory that a process uses."""

import os
import resource
import sys
from pathlib import Path

from centralpath.linalg.cgroups import memory_limit

MEMORY_PAGE_BYTES = os.sysconf("SC_PAGE_SIZE")
# The remainder is left for the operating system, and for what workers allocate between two checks.
JOB_MEMORY_FRACTION = 0.9
# A worker can touch about 100 MB of new memory between two checks.
MEMORY_CHECK_SECONDS = 0.05


def job_memory() -> float:
    """The bytes that the server and its workers may use together, on this machine or in this container."""
    return JOB_MEMORY_FRACTION * min(MEMORY_PAGE_BYTES * os.sysconf("SC_PHYS_PAGES"), memory_limit())


def resident_bytes(pid: int) -> int:
    """The resident set size, or zero if the process has exited or the system has no /proc."""
    try:
        return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * MEMORY_PAGE_BYTES
    except (OSError, IndexError):
        return 0


def own_peak_bytes() -> int:
    """The largest resident set size that this process has had. This needs no /proc."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
