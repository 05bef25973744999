"""What a server will hold. docs/service.md lists these."""

from dataclasses import dataclass

MIB = 1 << 20
GIB = 1 << 30


@dataclass(frozen=True, kw_only=True)
class Limits:
    message_bytes: int = 16 * MIB  # one message is parsed on the event loop, in some milliseconds
    pending_bytes: int = 8 * GIB  # uploads and unfinished jobs together; the largest matrix allowed is 6 GB
    pending_jobs: int = 100_000  # ten times a large batch
    upload_pause_seconds: float = 60.0  # between two messages; a stalled upload must not hold memory for ever
    kept_jobs: int = 100_000  # ended jobs: a full queue can end before anyone fetches a result
    kept_bytes: int = 2 * GIB  # their results and events
    kept_events: int = 10_000  # per job, about 1 MB
