"""The interface between the job runner and an executor."""

import math
from asyncio import Future
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from centralpath_proto.reasons import Reason
from centralpath_proto.v1.job_pb2 import Failure
from centralpath_proto.v1.result_pb2 import Progress, Status
from centralpath_server.parts import Parts


@dataclass(frozen=True)
class TaskSpec:
    """Everything that `execution.execute` needs besides the request."""

    threads: int
    time_limit: float = math.inf  # seconds
    memory_limit: float = math.inf  # bytes; `execute` refuses a factorisation that cannot fit
    max_time_limit: float = math.inf  # the server's upper limit on the option `time_limit`
    # For a scenario, the request is the batch's base problem, and `base_key` identifies it. `execute` caches
    # the analyses of recent bases, so an executor may send a base to each worker only once.
    base_key: str = ""
    scenario: bytes = b""  # a serialised Scenario message


@dataclass(frozen=True)
class SolveTask:
    request: Parts
    spec: TaskSpec


@dataclass(frozen=True)
class Finished:
    """The solve ended with this status. `result` is empty if it was stopped before it could return one."""

    status: Status.ValueType
    result: Parts = ()


@dataclass(frozen=True)
class WorkerLost:
    """The worker died or exceeded its memory limit. With no attempts left, the job fails for this reason."""

    message: str
    reason: Reason = Reason.WORKER_LOST
    is_orderly: bool = False  # the worker was told to stop, so the attempt does not count


# A `Failure` is final. Retries are up to the runner, never the executor.
TaskOutcome = Finished | WorkerLost | Failure
ProgressHandler = Callable[[Progress], None]


class Executor(Protocol):
    """Runs solves off the event loop. The scheduler decides how many run at a time."""

    async def start(self) -> None:
        """Start the workers, and return once they are ready."""

    async def run(self, task: SolveTask, on_progress: ProgressHandler, stop: Future[None]) -> TaskOutcome:
        """Run one solve. It must end within a second of its time limit, or of `stop` being done."""

    async def close(self) -> None:
        """Stop all solves and all worker processes."""


class WorkerError(Exception):
    """A worker could not be started."""
