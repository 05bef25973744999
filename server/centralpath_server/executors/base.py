"""The interface between a job and the place where it is solved."""

import asyncio
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from centralpath_proto.v1.job_pb2 import Failure
from centralpath_proto.v1.result_pb2 import Progress, Status

# The serialised messages of a request (SolveRequest) or of a result (GetJobResultResponse).
Parts = Sequence[bytes]


@dataclass(frozen=True)
class Terms:
    """All that `execution.execute` needs beside the request. An executor passes it on whole."""

    threads: int
    time_limit: float = math.inf  # seconds
    memory_limit: float = math.inf  # bytes; `execute` refuses a factor that cannot fit
    # For a scenario of a batch, the request is the base problem, and all requests with one key are the same.
    # `execute` keeps the latest base's analysis, so an executor may send a base to each worker just once.
    base_key: str = ""
    scenario: bytes = b""  # a Scenario message


@dataclass(frozen=True)
class Assignment:
    request: Parts
    terms: Terms


@dataclass(frozen=True)
class Solved:
    status: Status.ValueType
    result: Parts


@dataclass(frozen=True)
class Abandoned:
    """The solve was stopped from outside, and left no result."""

    status: Status.ValueType


@dataclass(frozen=True)
class Lost:
    """The worker died or passed its memory limit. The job is tried again; the last try ends in `failure`."""

    failure: Failure


# A `Failure` is final. An executor retries nothing itself.
Outcome = Solved | Abandoned | Lost | Failure


class Executor(Protocol):
    """Runs solves away from the event loop. The scheduler decides how many at a time."""

    async def start(self) -> None:
        """Return once solves can run without delay."""

    async def run(
        self, assignment: Assignment, on_progress: Callable[[Progress], None], stop: asyncio.Future[None]
    ) -> Outcome:
        """Solve. The work must end within a second of its time limit, or of `stop` being done."""

    async def close(self) -> None:
        """End all work, and leave no process behind."""
