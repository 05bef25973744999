"""Reads the limits of this process's control groups, which containers, systemd and SLURM set."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path

CGROUP, MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def cpu_limit() -> float:
    """The number of CPUs that the quota allows."""
    quotas = _numbers("cpu", ("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us"))
    return min((quota[0] / quota[-1] for quota in quotas if min(quota) > 0), default=math.inf)


def memory_limit() -> float:
    """The limit in bytes."""
    limits = _numbers("memory", ("memory.max",), ("memory.limit_in_bytes",))
    return min((limit[0] for limit in limits), default=math.inf)


def _numbers(controller: str, v2_files: tuple[str, ...], v1_files: tuple[str, ...]) -> Iterator[list[int]]:
    """Yield the numbers in these files for each group. A parent's limit applies to its children too."""
    groups = _own_groups()
    for root, key, names in ((CGROUP, "", v2_files), (CGROUP / controller, controller, v1_files)):
        own = Path(groups.get(key, "/").lstrip("/"))
        for group in (own, *own.parents):
            with contextlib.suppress(OSError, ValueError):  # no such file, or "max"
                if words := " ".join((root / group / name).read_text() for name in names).split():
                    yield list(map(int, words))


def _own_groups() -> dict[str, str]:
    """The path of this process's group for each controller of cgroup v1, and for "" in cgroup v2."""
    try:
        lines = [line.split(":", 2) for line in MEMBERSHIP.read_text().splitlines()]
        return {name: path for _, controllers, path in lines for name in controllers.split(",")}
    except (OSError, ValueError):
        return {}
