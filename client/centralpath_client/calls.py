"""What both clients send: channel settings and requests."""

import uuid
from collections.abc import Callable, Iterator, Mapping
from numbers import Integral
from typing import Any

from centralpath.model.checks import positive_number
from centralpath.model.errors import InputError
from centralpath.model.options import Options
from centralpath.model.start import HasPoint
from centralpath_client.replies import JobState
from centralpath_proto.requests import MAX_PRIORITY, Request, encode_request
from centralpath_proto.v1 import job_pb2
from centralpath_proto.v1.service_pb2 import ListJobsRequest

DEFAULT_ADDRESS = "127.0.0.1:50051"
# A year is as good as for ever, and gRPC's clock overflows on much more.
LONGEST_TIMEOUT_SECONDS = 365 * 86400

# Gives the messages of a call, anew for each attempt.
Upload = Callable[[], Iterator[Request]]

_CHANNEL_OPTIONS = (
    # Pings find a server that vanished in mid-solve, and keep proxies from dropping a quiet call.
    ("grpc.keepalive_time_ms", 30_000),
    ("grpc.http2.max_pings_without_data", 0),
    # By default a failure to connect is remembered for up to two minutes, and by every client in the process.
    ("grpc.initial_reconnect_backoff_ms", 200),
    ("grpc.max_reconnect_backoff_ms", 2_000),
    ("grpc.use_local_subchannel_pool", 1),
)


def channel_options(address: str) -> list[tuple[str, int]]:
    if not isinstance(address, str) or not address or address.startswith(("http://", "https://")):
        raise InputError(f"the server's address must be HOST:PORT, not {address!r}")
    # gRPC would send even a loopback call to the proxy that the environment names.
    loopback = address.startswith(("127.", "localhost:", "[::1]:"))
    return [*_CHANNEL_OPTIONS, ("grpc.enable_http_proxy", int(not loopback))]


def upload(
    request_type: type[Request],
    problem: object,
    method: str,
    tolerance: float,
    time_limit: float | None,
    start: HasPoint | None,
    options: Mapping[str, Any],
    **more: Any,
) -> Upload[Request]:
    keywords = {"method": method, "tolerance": tolerance, "time_limit": time_limit, **options}
    checked = Options.from_keywords(keywords)
    return lambda: encode_request(problem, checked, request_type, start, **more)


def job_fields(priority: int, key: str | None) -> dict[str, Any]:
    """Every submission has a key, so that it can be repeated if its answer is lost."""
    if isinstance(priority, bool) or not isinstance(priority, Integral) or abs(priority) > MAX_PRIORITY:
        allowed = f"a whole number from {-MAX_PRIORITY} to {MAX_PRIORITY}"
        raise InputError(f"priority must be {allowed}, not {priority!r}")
    if key is not None and not (isinstance(key, str) and key and key.isprintable()):
        raise InputError(f"idempotency_key must be printable text, and not empty, but is {key!r}")
    return {"priority": priority, "idempotency_key": key or uuid.uuid4().hex}


def deadline(timeout: float | None) -> float | None:
    if timeout is None:
        return None
    return min(positive_number("timeout", timeout, zero_allowed=True), LONGEST_TIMEOUT_SECONDS)


def listing(state: str | None) -> ListJobsRequest:
    if state is None:
        return ListJobsRequest()
    if state not in list(JobState):
        raise InputError(f"state must be one of {', '.join(JobState)}, not {state!r}")
    return ListJobsRequest(state=job_pb2.JobState.Value(f"JOB_STATE_{state.upper()}"))
