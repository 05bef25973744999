"""The client's exceptions, and the translation of gRPC errors into them."""

import contextlib
from collections.abc import Iterator
from typing import Any

import grpc

from centralpath.model.errors import InputError
from centralpath_proto.reasons import REASON_TRAILER, Reason

# gRPC gives no other sign of a proxy's own HTTP status than this text.
PROXY_REFUSED_UPLOAD = "http2 header with status: 413"
UPLOAD_ADVICE = (
    "a proxy in front of the server refused the request as too large (HTTP 413); "
    "in nginx, set client_max_body_size to 0"
)
PROXY_TIMEOUT_ADVICE = "a proxy ended the call, because its server went away or because of its own timeout"


class ServiceError(Exception):
    """A call failed: the server was unreachable, refused the call, or could not solve the job.

    Bad input raises `centralpath.InputError` instead. After a timeout, the error is also a `TimeoutError`.

    Args:
        message: What went wrong.
        code: The gRPC status code.
        reason: The server's name for the cause.

    Attributes:
        code: The gRPC status code.
        reason: The server's name for the cause, such as `"QUEUE_FULL"`. It is empty if the error did not come
            from the server, or if the server is too old to give one.

    Example:
        >>> from centralpath_client import Client, ServiceError
        >>> with Client(address) as client:
        ...     try:
        ...         client.job("unknown").info()
        ...     except ServiceError as error:
        ...         print(error.code.name, error.reason)
        NOT_FOUND NOT_FOUND
    """

    def __init__(
        self, message: str, code: grpc.StatusCode = grpc.StatusCode.UNKNOWN, reason: str = ""
    ) -> None:
        super().__init__(message)
        self.code, self.reason = code, reason


class ServiceTimeoutError(ServiceError, TimeoutError):
    """A timeout, which `except TimeoutError` also catches."""


@contextlib.contextmanager
def translate_errors(address: str) -> Iterator[None]:
    """Turn a gRPC error into an `InputError` or a `ServiceError`."""
    try:
        yield
    except grpc.RpcError as error:
        translated = _translated(error, address)
        try:
            raise translated from None
        finally:
            translated.__context__ = None  # it holds a lock, which Dask's pickling of tracebacks fails on


def _translated(error: Any, address: str) -> InputError | ServiceError:
    code, details = error.code(), error.details() or "no reason given"
    reason = _reason(error.trailing_metadata(), details)
    if code == grpc.StatusCode.INVALID_ARGUMENT:
        return InputError(details)
    if code == grpc.StatusCode.DEADLINE_EXCEEDED:
        return ServiceTimeoutError(f"the call to {address} timed out: {details}", code, reason)
    if not reason and PROXY_REFUSED_UPLOAD in details:
        return ServiceError(UPLOAD_ADVICE, grpc.StatusCode.RESOURCE_EXHAUSTED)
    if not reason and code == grpc.StatusCode.INTERNAL and "RST_STREAM" in details:
        code, details = grpc.StatusCode.UNAVAILABLE, f"{PROXY_TIMEOUT_ADVICE} ({details})"
    if code == grpc.StatusCode.UNAVAILABLE:
        details = f"the server at {address} is unavailable: {details}"
    if code == grpc.StatusCode.UNAUTHENTICATED:
        details += " (a token comes from token=, --token-file or CENTRALPATH_TOKEN)"
    if code == grpc.StatusCode.UNIMPLEMENTED:
        details = f"the server at {address} lacks this call, so it is older than this client: {details}"
    return ServiceError(details, code, reason)


def _reason(trailers: Any, details: str) -> str:
    for key, value in trailers or ():
        if key == REASON_TRAILER:
            return str(value)
    # The first release sends no reasons. These two decide whether a batch waits or stops.
    if details.startswith("the queue is full"):
        return Reason.QUEUE_FULL
    return Reason.DISK_FULL if details.startswith("the server's disk") else ""
