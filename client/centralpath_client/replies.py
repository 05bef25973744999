"""What both clients receive, as plain Python data."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import StrEnum

import grpc

from centralpath.model.result import Progress, Result, Status
from centralpath_client.errors import ServiceError
from centralpath_proto.arrays import Received
from centralpath_proto.results import decode_progress, decode_result, decode_status
from centralpath_proto.v1 import job_pb2, result_pb2
from centralpath_proto.v1.service_pb2 import GetJobResultResponse, SolveResponse


class JobState(StrEnum):
    """Where a job stands. A finished job has a result, of any status; a failed one has an error instead."""

    QUEUED = "queued"
    RUNNING = "running"
    FINISHED = "finished"
    FAILED = "failed"


@dataclass(frozen=True, kw_only=True)
class JobInfo:
    """A job at one moment. What has not happened yet is None."""

    id: str
    state: JobState
    name: str  # the problem's
    rows: int
    columns: int
    created: datetime
    started: datetime | None
    ended: datetime | None
    progress: Progress | None  # the latest iteration
    status: Status | None  # of a finished job's result
    error: str | None  # why a job failed
    priority: int
    attempts: int  # how often it has been started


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
    )


def iterations(events: Iterable[job_pb2.JobEvent]) -> Iterator[Progress]:
    return (decode_progress(event.progress) for event in events if event.HasField("progress"))


class Download:
    """Gathers a result from the messages of a call."""

    def __init__(self) -> None:
        self._received = Received()
        self._message: result_pb2.Result | None = None

    def add(self, response: SolveResponse | GetJobResultResponse) -> None:
        self._received.add(response.chunks)
        if response.HasField("result"):
            self._message = response.result

    def result(self) -> Result:
        if self._message is None:
            raise ServiceError("the server ended the call without a result", grpc.StatusCode.INTERNAL)
        return decode_result(self._message, self._received)
