"""Decides whether and when a failed call is retried."""

import random
import time
from dataclasses import dataclass

import grpc

from centralpath.model.checks import positive_number
from centralpath_client.errors import ServiceError, ServiceTimeoutError
from centralpath_proto.reasons import Reason

# Long enough for a server to drain and restart.
RECONNECT_SECONDS = 60.0
MIN_BACKOFF_SECONDS, MAX_BACKOFF_SECONDS = 0.05, 1.0
# Timeouts are capped at a year, because gRPC's clock overflows on much longer ones.
MAX_TIMEOUT_SECONDS = 365 * 86400


@dataclass
class Endpoint:
    """The state that all calls to one server share."""

    address: str
    reconnect_seconds: float
    reached: bool = False  # until then, a failure is more likely a wrong address than a restart


class RetryPolicy:
    """Retries a call with exponential backoff, for up to `reconnect_seconds` of outage or rate limit."""

    def __init__(self, endpoint: Endpoint, timeout: float | None = None) -> None:
        self._endpoint = endpoint
        self._deadline = None
        if timeout is not None:
            seconds = min(positive_number("timeout", timeout, zero_allowed=True), MAX_TIMEOUT_SECONDS)
            self._deadline = time.monotonic() + seconds
        self._outage_start: float | None = None
        self._backoff = MIN_BACKOFF_SECONDS
        self.retried = False

    @property
    def connected(self) -> bool:
        """Whether the server has answered, and no attempt has failed since."""
        return self._endpoint.reached and self._outage_start is None

    def remaining(self) -> float | None:
        """The time left until the call's deadline, if it has one."""
        return None if self._deadline is None else max(0.0, self._deadline - time.monotonic())

    def record_response(self) -> None:
        self._endpoint.reached, self._outage_start = True, None

    def backoff(self, error: ServiceError) -> float:
        """The number of seconds to wait before the next attempt. Raises the error if there will be none."""
        now = time.monotonic()
        self._outage_start = self._outage_start or now
        if not (error.reason == Reason.RATE_LIMITED or (self._endpoint.reached and _is_outage(error))):
            raise error
        if now - self._outage_start >= self._endpoint.reconnect_seconds:
            raise error
        # Add jitter, so that the clients of a restarted server do not all return at once.
        delay = self._backoff * random.uniform(0.5, 1)
        if self._deadline is not None and now + delay >= self._deadline:
            raise ServiceTimeoutError(f"timed out while {error}", grpc.StatusCode.DEADLINE_EXCEEDED) from None
        self._backoff = min(2 * self._backoff, MAX_BACKOFF_SECONDS)
        self.retried |= error.reason != Reason.RATE_LIMITED  # such a call has had no effect
        return delay


def _is_outage(error: ServiceError) -> bool:
    # gRPC reports a connection that breaks in mid-stream as UNKNOWN.
    broken = error.code == grpc.StatusCode.UNKNOWN and str(error).startswith("Stream removed")
    return broken or error.code == grpc.StatusCode.UNAVAILABLE
