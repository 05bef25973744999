"""Decodes the server's responses: job descriptions, progress and results."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import StrEnum

import grpc

from centralpath.model.result import Progress, Result, Status
from centralpath_client.errors import ServiceError
from centralpath_proto.arrays import ChunkBuffer
from centralpath_proto.results import decode_progress, decode_result, decode_status
from centralpath_proto.v1 import job_pb2, result_pb2
from centralpath_proto.v1.service_pb2 import GetJobResultResponse, GetServerInfoResponse, SolveResponse


class JobState(StrEnum):
    """The state of a job. Each member equals its name in lower case.

    Attributes:
        QUEUED: Waiting for a worker.
        RUNNING: Being solved.
        FINISHED: Ended with a result, of any status.
        FAILED: Ended with an error instead of a result.

    Example:
        >>> from centralpath_client import JobState
        >>> JobState.FINISHED == "finished"
        True
    """

    QUEUED = "queued"
    RUNNING = "running"
    FINISHED = "finished"
    FAILED = "failed"


@dataclass(frozen=True, kw_only=True)
class JobInfo:
    """A snapshot of a job, returned by `Job.info` and `Client.jobs`.

    Attributes:
        id: The job's id.
        state: Its state.
        name: The name of its problem.
        rows: The number of constraints.
        columns: The number of variables.
        created: When the server accepted it. All times are in UTC.
        started: When it left the queue, or None.
        ended: When it ended, or None.
        progress: Its latest iteration, or None.
        status: The status of its result if it has finished, and otherwise None.
        error: The reason if it has failed, and otherwise None.
        priority: Its priority.
        attempts: The number of times that it has been started, unless an orderly shutdown interrupted it.
        reason: The server's name for the cause of a failure, such as `"DATA_LOSS"`, or else an empty string.
        owner: The caller who submitted it. It is empty on a server without authentication.

    Example:
        >>> from centralpath import read
        >>> from centralpath_client import Client
        >>> with Client(address) as client:
        ...     job = client.submit(read("examples/workshop.lp"))
        ...     result = job.result()
        ...     info = job.info()
        >>> print(info.state, info.status, info.attempts)
        finished optimal 1
    """

    id: str
    state: JobState
    name: str
    rows: int
    columns: int
    created: datetime
    started: datetime | None
    ended: datetime | None
    progress: Progress | None
    status: Status | None
    error: str | None
    priority: int
    attempts: int
    reason: str = ""
    owner: str = ""


def job_info(job: job_pb2.Job) -> JobInfo:
    return JobInfo(
        id=job.id,
        state=JobState[job_pb2.JobState.Name(job.state).removeprefix("JOB_STATE_")],
        name=job.problem.name,
        rows=job.problem.rows,
        columns=job.problem.columns,
        created=job.create_time.ToDatetime(UTC),
        started=job.start_time.ToDatetime(UTC) if job.HasField("start_time") else None,
        ended=job.end_time.ToDatetime(UTC) if job.HasField("end_time") else None,
        progress=decode_progress(job.progress) if job.HasField("progress") else None,
        status=decode_status(job.status) if job.status else None,
        error=job.failure.message if job.HasField("failure") else None,
        priority=job.priority,
        attempts=job.attempts,
        reason=job.failure.reason,
        owner=job.owner,
    )


@dataclass(frozen=True, kw_only=True)
class ServerInfo:
    """A description of a server, returned by `Client.server_info`.

    Attributes:
        version: Its release of centralpath.
        features: What it supports, such as `"problem.nonlinear"` or `"option.multistart"`.
        limits: The value of each limit that is set, by name.
        caller: The name that owns your jobs. It is empty on a server without authentication.
        is_admin: Whether you may see, cancel and delete other callers' jobs.

    Example:
        >>> from centralpath_client import Client
        >>> with Client(address) as client:
        ...     info = client.server_info()
        >>> "problem.quadratic" in info.features, info.limits["job_attempts"]
        (True, 3.0)
    """

    version: str
    features: tuple[str, ...]
    limits: dict[str, float]
    caller: str
    is_admin: bool


def server_info(message: GetServerInfoResponse) -> ServerInfo:
    return ServerInfo(
        version=message.version,
        features=tuple(message.features),
        limits=dict(sorted(message.limits.items())),
        caller=message.caller,
        is_admin=message.is_admin,
    )


def iterations(events: Iterable[job_pb2.JobEvent]) -> Iterator[Progress]:
    return (decode_progress(event.progress) for event in events if event.HasField("progress"))


class ResultAssembler:
    """Assembles a result from the messages of a call."""

    def __init__(self) -> None:
        self._received = ChunkBuffer()
        self._message: result_pb2.Result | None = None

    def add(self, response: SolveResponse | GetJobResultResponse) -> None:
        self._received.add(response.chunks)
        if response.HasField("result"):
            self._message = response.result

    def result(self) -> Result:
        if self._message is None:
            raise ServiceError("the server ended the call without a result", grpc.StatusCode.INTERNAL)
        return decode_result(self._message, self._received)
