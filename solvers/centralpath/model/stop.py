"""Cancellation, and the limits on time and memory."""

import math
import time

from centralpath.model.result import Status


class Stopped(Exception):
    """Ends a solve that was cancelled, or reached its limit on time or iterations."""

    def __init__(self, status: Status) -> None:
        super().__init__(status)
        self.status = status


class WillNotFit(MemoryError):
    """The analysis shows that the solve needs more memory than it may have."""


def megabytes(nbytes: float) -> str:
    return f"{nbytes / 1e6:,.0f} MB"


class Stop:
    """A deadline and a cancel flag. Any thread may cancel; the factorisation polls both."""

    def __init__(self) -> None:
        self.flag = bytearray(1)  # a buffer, so that kernels can read it without the GIL
        self.memory_limit = math.inf  # bytes
        self._deadline = math.inf

    def cancel(self) -> None:
        self.flag[0] = 1

    def limit(self, seconds: float | None) -> None:
        """Set the deadline to this long from now, unless it is earlier already."""
        if seconds is not None:
            self._deadline = min(self._deadline, time.monotonic() + seconds)

    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def check_factor(self, nonzeros: int, nbytes: float) -> None:
        """Raise `WillNotFit` before allocating a factor that would exceed the memory limit."""
        if nbytes > self.memory_limit:
            raise WillNotFit(
                f"the solve needs at least {megabytes(nbytes)} for a factor of {nonzeros:,} nonzeros, "
                f"and the memory limit is {megabytes(self.memory_limit)}"
            )

    def check(self) -> None:
        """Raise `Stopped` if the solve must end."""
        if self.flag[0]:
            raise Stopped(Status.CANCELLED)
        if self.seconds_left() <= 0:
            raise Stopped(Status.TIME_LIMIT)
