"""The server's resource limits, which docs/operations.md describes."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any

from centralpath.model.errors import InputError
from centralpath_server.security.callers import ANONYMOUS

MIB = 1 << 20
GIB = 1 << 30
# gRPC stores its limit on the size of a message in a signed 32-bit integer.
MAX_GRPC_MESSAGE_BYTES = 2 * GIB - 1
# One caller can still upload the largest matrix, and three callers at their quota leave over 1,000 job slots.
CALLER_QUOTA_FRACTION = 0.75
_UNITS = {"": 1} | {
    f"{prefix}{suffix}": base ** (power + 1)
    for power, prefix in enumerate("kmgt")
    for suffix, base in (("b", 1000), ("i", 1024), ("ib", 1024))
}


@dataclass(frozen=True, kw_only=True)
class Limits:
    message_bytes: int = 16 * MIB  # a message is parsed on the event loop, in a few milliseconds
    problem_bytes: int = 8 * GIB  # one upload; lower it so that one problem cannot fill the queue
    pending_bytes: int = 8 * GIB  # uploads and unfinished jobs together; the largest matrix is 6 GB
    pending_jobs: int = 100_000  # ten times a large batch
    upload_pause_seconds: float = 60.0  # between messages, so that a stalled upload frees its memory
    upload_seconds: float = 3600.0  # enough for the largest upload at 20 Mbit/s
    caller_streams: int = 20_000  # open streaming calls: a client may wait on every job of a large batch
    streams: int = 40_000  # open streaming calls of all callers together
    caller_calls_per_second: float = 10_000.0  # several times what one server can answer
    caller_running_jobs: float = math.inf  # fair scheduling already shares the workers as they become free
    run_seconds: float = math.inf  # an upper limit on every job's time_limit
    kept_jobs: int = 100_000  # ended jobs: a whole queue can finish before any result is fetched
    kept_bytes: int = 20 * GIB  # the results and events of ended jobs
    kept_seconds: float = 7 * 86400.0  # how long an ended job is kept
    kept_batches: int = 10_000
    free_disk_bytes: int = 256 * MIB  # new jobs are refused below this, to leave space for results
    job_memory_bytes: float = math.inf  # the worker's machine or container also sets a limit
    job_attempts: int = 3  # a crash is rarely the job's fault, but retries must end
    kept_events: int = 10_000  # per job, about 1 MB


def exceeds_quota(owner: str, held: float, requested: float, free: float) -> bool:
    """Whether `requested` more would exceed the caller's quota, a fraction of what other callers leave free.

    A caller who holds nothing may take all that is free. Otherwise a large request could never be accepted.
    """
    return owner != ANONYMOUS and held > 0 and held + requested > CALLER_QUOTA_FRACTION * (held + free)


def apply_overrides(limits: Limits, overrides: Iterable[str]) -> Limits:
    """Apply overrides of the form NAME=VALUE[,NAME=VALUE...]. A number of bytes may have a unit."""
    types = {field.name: field.type for field in fields(limits)}
    values: dict[str, Any] = {}
    for override in filter(str.strip, ",".join(overrides).split(",")):
        name, _, text = override.partition("=")
        name = name.strip().replace("-", "_")
        if name not in types:
            raise InputError(f"there is no limit {name!r}; there are {', '.join(types)}")
        units = _UNITS if name.endswith("_bytes") else {"": 1}
        found = re.fullmatch(r"([0-9]{1,15}(?:\.[0-9]+)?) *([a-z]*)", text.strip().lower())
        value = float(found[1]) * units.get(found[2], 0) if found else 0
        values[name] = int(value) if types[name] is int else value
        if not values[name]:
            example = ", such as 500MB or 2GiB" if name.endswith("_bytes") else ""
            raise InputError(f"the limit {name} must be a positive number{example}, not {text!r}")
    limits = replace(limits, **values)
    if limits.caller_running_jobs < 1:
        raise InputError("the limit caller_running_jobs must be at least 1")
    # Clients send chunks of 1 MiB, with some framing.
    if not 2 * MIB <= limits.message_bytes <= MAX_GRPC_MESSAGE_BYTES:
        raise InputError("the limit message_bytes must be at least 2MiB and under 2GiB")
    return limits
