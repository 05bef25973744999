"""The interface between a job and the place where it is solved."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from centralpath_proto.v1.job_pb2 import Failure
from centralpath_proto.v1.result_pb2 import Progress, Status

# The serialised messages of a request (SolveRequest) or of a result (GetJobResultResponse).
Parts = Sequence[bytes]


@dataclass(frozen=True)
class Assignment:
    request: Parts
    threads: int
    time_limit: float  # seconds; infinite for none


@dataclass(frozen=True)
class Solved:
    status: Status.ValueType
    result: Parts


@dataclass(frozen=True)
class Abandoned:
    """The solve was stopped from outside, and left no result."""

    status: Status.ValueType


Outcome = Solved | Abandoned | Failure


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
