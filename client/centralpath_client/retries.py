"""When a call is made again."""

import random
import time
from dataclasses import dataclass

import grpc

from centralpath_client.calls import deadline
from centralpath_client.errors import ServiceError, ServiceTimeoutError

# Long enough for a server to drain and start again.
RECONNECT_SECONDS = 60.0
FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 0.05, 1.0


@dataclass
class Link:
    """What a client knows of its server."""

    address: str
    reconnect_seconds: float
    reached: bool = False  # until then, no answer more likely means a wrong address than a restart


class Patience:
    """One call's attempts. They go on while the server has been away for less than `reconnect_seconds`."""

    def __init__(self, link: Link, timeout: float | None = None) -> None:
        self._link = link
        seconds = deadline(timeout)
        self._deadline = None if seconds is None else time.monotonic() + seconds
        self._lost_at: float | None = None
        self._pause = FIRST_PAUSE_SECONDS
        self.retried = False

    @property
    def in_touch(self) -> bool:
        """If not, a call that may be silent for hours should follow one that is answered at once."""
        return self._link.reached and self._lost_at is None

    def timeout(self) -> float | None:
        return None if self._deadline is None else max(0.0, self._deadline - time.monotonic())

    def heard(self) -> None:
        self._link.reached, self._lost_at = True, None

    def pause_after(self, error: ServiceError) -> float:
        """Seconds to wait before the next attempt. Raises the error if there is to be none."""
        now = time.monotonic()
        self._lost_at = self._lost_at or now
        if (
            not (self._link.reached and _is_outage(error))
            or now - self._lost_at >= self._link.reconnect_seconds
        ):
            raise error
        # At random, so that the clients of a restarted server do not all return at once.
        pause = self._pause * random.uniform(0.5, 1)
        if self._deadline is not None and now + pause >= self._deadline:
            raise ServiceTimeoutError(f"timed out while {error}", grpc.StatusCode.DEADLINE_EXCEEDED) from None
        self._pause, self.retried = min(2 * self._pause, LONGEST_PAUSE_SECONDS), True
        return pause

    def is_lost_deletion(self, error: ServiceError) -> bool:
        """True if an earlier attempt may have deleted what this one could not find."""
        return self.retried and error.code == grpc.StatusCode.NOT_FOUND


def _is_outage(error: ServiceError) -> bool:
    # gRPC gives a connection that breaks in mid-stream no status of its own.
    broken = error.code == grpc.StatusCode.UNKNOWN and str(error).startswith("Stream removed")
    return broken or error.code == grpc.StatusCode.UNAVAILABLE
