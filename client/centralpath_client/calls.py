"""Validates the arguments of a call and builds its request."""

import uuid
from collections.abc import Callable, Iterator
from numbers import Integral
from typing import Any

from centralpath.model.errors import InputError
from centralpath.model.options import Options
from centralpath.model.start import HasPoint
from centralpath_client.replies import JobState
from centralpath_proto.requests import MAX_PRIORITY, Request, encode_request
from centralpath_proto.v1 import job_pb2
from centralpath_proto.v1.service_pb2 import ListJobsRequest

# Creates the messages of a client-streaming call. It is called again for each attempt.
Upload = Callable[[], Iterator[Request]]


def solve_options(method: str, tolerance: float, time_limit: float | None, others: dict[str, Any]) -> Options:
    keywords = {"method": method, "tolerance": tolerance, "time_limit": time_limit, **others}
    return Options.from_keywords(keywords)


def upload(
    request_type: type[Request], problem: object, options: Options, start: HasPoint | None = None, **more: Any
) -> Upload[Request]:
    return lambda: encode_request(problem, options, request_type, start, **more)


def job_fields(priority: int, key: str | None) -> dict[str, Any]:
    """The priority and key of a submission. It always has a key, so that it can safely be retried."""
    if isinstance(priority, bool) or not isinstance(priority, Integral) or abs(priority) > MAX_PRIORITY:
        allowed = f"a whole number from {-MAX_PRIORITY} to {MAX_PRIORITY}"
        raise InputError(f"priority must be {allowed}, not {priority!r}")
    if key is not None and not (isinstance(key, str) and key and key.isprintable()):
        raise InputError(f"idempotency_key must be non-empty printable text, not {key!r}")
    return {"priority": priority, "idempotency_key": key or uuid.uuid4().hex}


def list_jobs_request(state: str | None) -> ListJobsRequest:
    if state is None:
        return ListJobsRequest()
    if state not in list(JobState):
        raise InputError(f"state must be one of {', '.join(JobState)}, not {state!r}")
    return ListJobsRequest(state=job_pb2.JobState.Value(f"JOB_STATE_{state.upper()}"))
