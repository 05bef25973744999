"""Errors that reach the caller as a gRPC status. Workers import this module, so it does not load gRPC."""

from enum import IntEnum
from typing import Self

from centralpath_proto.reasons import Reason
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
    PERMISSION_DENIED = 7
    RESOURCE_EXHAUSTED = 8
    FAILED_PRECONDITION = 9
    INTERNAL = 13
    UNAVAILABLE = 14
    DATA_LOSS = 15
    UNAUTHENTICATED = 16


# A failure that an earlier release stored has no reason, and gets the first of its code.
_REASONS = {
    Code.INVALID_ARGUMENT: (Reason.INVALID_INPUT, Reason.UNKNOWN_FIELD),
    Code.DEADLINE_EXCEEDED: (Reason.UPLOAD_STALLED,),
    Code.NOT_FOUND: (Reason.NOT_FOUND, Reason.EXPIRED),
    Code.ALREADY_EXISTS: (Reason.KEY_REUSED,),
    Code.PERMISSION_DENIED: (Reason.NOT_ADMIN, Reason.NOT_OWNER),
    Code.RESOURCE_EXHAUSTED: (
        Reason.OUT_OF_MEMORY,
        Reason.QUEUE_FULL,
        Reason.TOO_LARGE,
        Reason.TOO_MANY_BATCHES,
        Reason.TOO_MANY_STREAMS,
        Reason.RATE_LIMITED,
        Reason.DISK_FULL,
        Reason.UPLOAD_TOO_SLOW,
    ),
    Code.FAILED_PRECONDITION: (Reason.PROBLEM_NOT_KEPT,),
    Code.INTERNAL: (Reason.INTERNAL, Reason.WORKER_LOST),
    Code.UNAVAILABLE: (Reason.SHUTTING_DOWN,),
    Code.DATA_LOSS: (Reason.DATA_LOSS,),
    Code.UNAUTHENTICATED: (Reason.TOKEN_MISSING, Reason.TOKEN_INVALID, Reason.TOKEN_EXPIRED),
}
CODES = {reason: code for code, reasons in _REASONS.items() for reason in reasons}


def failure(reason: Reason, message: str) -> Failure:
    short = message.encode(errors="replace")[:MAX_STATUS_BYTES].decode(errors="ignore")
    return Failure(code=CODES[reason], message=short, reason=reason)


class ApiError(Exception):
    """An error that ends the current call with a status code, a reason and a message."""

    def __init__(self, reason: Reason, message: str) -> None:
        super().__init__(message)
        self.reason, self.failure = reason, failure(reason, message)

    @classmethod
    def of(cls, failed: Failure) -> Self:
        return cls(Reason(failed.reason) if failed.reason else _REASONS[Code(failed.code)][0], failed.message)


def not_found(kind: str, name: str) -> ApiError:
    return ApiError(
        Reason.NOT_FOUND, f"there is no {kind} {name!r}: it may have been deleted or have expired"
    )


def shutting_down() -> ApiError:
    return ApiError(Reason.SHUTTING_DOWN, SHUTTING_DOWN)


def data_loss(cause: str) -> ApiError:
    return ApiError(Reason.DATA_LOSS, f"{cause}; delete the job, submit it again, and tell the operator")
