"""What a server will hold. docs/operations.md lists these."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any

from centralpath.model.errors import InputError
from centralpath_server.security.callers import ANONYMOUS

MIB = 1 << 20
GIB = 1 << 30
# gRPC keeps this limit in 32 bits.
LARGEST_MESSAGE_BYTES = 2 * GIB - 1
# Room for the largest matrix, while three callers at their share still leave over a thousand jobs.
CALLER_SHARE = 0.75
_UNITS = {"": 1} | {
    f"{prefix}{suffix}": base ** (power + 1)
    for power, prefix in enumerate("kmgt")
    for suffix, base in (("b", 1000), ("i", 1024), ("ib", 1024))
}


@dataclass(frozen=True, kw_only=True)
class Limits:
    message_bytes: int = 16 * MIB  # one message is parsed on the event loop, in some milliseconds
    problem_bytes: int = 8 * GIB  # one upload; lower it so that no single problem fills the queue
    pending_bytes: int = 8 * GIB  # uploads and unfinished jobs together; the largest matrix allowed is 6 GB
    pending_jobs: int = 100_000  # ten times a large batch
    upload_pause_seconds: float = 60.0  # between two messages; a stalled upload must not hold memory for ever
    upload_seconds: float = 3600.0  # a whole upload: the largest, at 20 Mbit/s
    caller_streams: int = 20_000  # open streaming calls: a client may wait on every job of a large batch
    streams: int = 40_000  # the same for all callers together, so that one cannot take them all
    kept_jobs: int = 100_000  # ended jobs: a full queue can end before anyone fetches a result
    kept_bytes: int = 20 * GIB  # their results and events
    kept_seconds: float = 7 * 86400.0  # after the end: a result outlasts a week's absence
    kept_batches: int = 10_000
    free_disk_bytes: int = 256 * MIB  # new jobs are refused below this, so that accepted ones can end
    job_memory_bytes: float = math.inf  # a worker's machine or container sets a limit too
    job_attempts: int = 3  # a lost worker is rarely the job's fault, but one job must not kill them for ever
    kept_events: int = 10_000  # per job, about 1 MB


def over_share(owner: str, held: float, wanted: float, free: float) -> bool:
    """Whether `wanted` more would take a caller past their share of what the others leave.

    One who holds nothing may have all that is free, or a large request would never be taken.
    """
    return owner != ANONYMOUS and held > 0 and held + wanted > CALLER_SHARE * (held + free)


def changed(limits: Limits, changes: Iterable[str]) -> Limits:
    """Each change is NAME=VALUE, or several with commas between. A number of bytes may have a unit."""
    kinds = {field.name: field.type for field in fields(limits)}
    values: dict[str, Any] = {}
    for change in filter(str.strip, ",".join(changes).split(",")):
        name, _, text = change.partition("=")
        name = name.strip().replace("-", "_")
        if name not in kinds:
            raise InputError(f"there is no limit {name!r}; there are {', '.join(kinds)}")
        units = _UNITS if name.endswith("_bytes") else {"": 1}
        found = re.fullmatch(r"([0-9]{1,15}(?:\.[0-9]+)?) *([a-z]*)", text.strip().lower())
        value = float(found[1]) * units.get(found[2], 0) if found else 0
        values[name] = int(value) if kinds[name] is int else value
        if not values[name]:
            example = ", such as 500MB or 2GiB" if name.endswith("_bytes") else ""
            raise InputError(f"the limit {name} must be a positive number{example}, not {text!r}")
    limits = replace(limits, **values)
    # Clients send chunks of 1 MiB, with some framing.
    if not 2 * MIB <= limits.message_bytes <= LARGEST_MESSAGE_BYTES:
        raise InputError("the limit message_bytes must be at least 2MiB and under 2GiB")
    return limits
