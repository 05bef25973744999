"""Errors that reach the caller as a gRPC status. Workers import this module, so it does not load gRPC."""

from enum import IntEnum

from centralpath_proto.v1.job_pb2 import Failure

# A status message is sent percent-encoded in a header, and clients drop headers over 8 KiB.
MAX_STATUS_BYTES = 2000
SHUTTING_DOWN = "the server is shutting down"


class Code(IntEnum):
    """The gRPC status codes that the server returns."""

    INVALID_ARGUMENT = 3
    DEADLINE_EXCEEDED = 4
    NOT_FOUND = 5
    ALREADY_EXISTS = 6
    RESOURCE_EXHAUSTED = 8
    INTERNAL = 13
    UNAVAILABLE = 14


def failure(code: int, message: str) -> Failure:
    short = message.encode(errors="replace")[:MAX_STATUS_BYTES].decode(errors="ignore")
    return Failure(code=code, message=short)


class ApiError(Exception):
    """An error that ends the current call with a status code and a message."""

    def __init__(self, code: int, message: str) -> None:
        super().__init__(message)
        self.failure = failure(code, message)


def not_found(kind: str, name: str) -> ApiError:
    return ApiError(Code.NOT_FOUND, f"there is no {kind} {name!r}: it may have been deleted or have expired")
