"""The limits on each caller's rate of calls, and on open streams."""

import time
from collections import Counter

from centralpath_proto.reasons import Reason
from centralpath_server.errors import ApiError
from centralpath_server.limits import Limits
from centralpath_server.telemetry.metrics import Metrics

# A caller who has been idle may make this many seconds' worth of calls at once.
BURST_SECONDS = 5.0


class CallLimits:
    """A caller of None stands for health checks. They share one caller's streams, and have no other limit."""

    def __init__(self, limits: Limits, metrics: Metrics) -> None:
        self._limits, self._metrics = limits, metrics
        self._streams: Counter[str | None] = Counter()
        self._total_streams = 0
        self._buckets: dict[str, tuple[float, float]] = {}  # the calls that were left, and when

    def count_call(self, caller: str | None) -> None:
        """Take one call from the caller's token bucket, or raise if it is empty."""
        if caller is None:
            return
        rate, now = self._limits.caller_calls_per_second, time.monotonic()
        capacity = max(1.0, BURST_SECONDS * rate)
        left, then = self._buckets.get(caller, (capacity, now))
        if (left := min(capacity, left + rate * (now - then))) < 1:
            raise ApiError(
                Reason.RATE_LIMITED, f"a caller may make {rate:g} calls a second; slow down and retry"
            )
        self._buckets[caller] = left - 1, now

    def open_stream(self, caller: str | None) -> None:
        for held, limit, who in (
            (self._streams[caller], self._limits.caller_streams, "one caller"),
            (self._total_streams * (caller is not None), self._limits.streams, "the server"),
        ):
            if held >= limit:
                message = f"{who} may have {limit:,} streaming calls open; try again when one has ended"
                raise ApiError(Reason.TOO_MANY_STREAMS, message)
        self._adjust(caller, 1)

    def close_stream(self, caller: str | None) -> None:
        self._adjust(caller, -1)

    def _adjust(self, caller: str | None, change: int) -> None:
        self._streams[caller] += change
        self._total_streams += change * (caller is not None)
        self._metrics.streams.inc(change)
        if not self._streams[caller]:
            del self._streams[caller]
