"""gRPC's errors as the client's own."""

import contextlib
from collections.abc import Iterator
from typing import Any, cast

import grpc

from centralpath.model.errors import InputError


class ServiceError(Exception):
    """The server could not be reached, refused the call, or lost the job. `code` is the gRPC status."""

    def __init__(self, message: str, code: grpc.StatusCode = grpc.StatusCode.UNKNOWN) -> None:
        super().__init__(message)
        self.code = code


class ServiceTimeoutError(ServiceError, TimeoutError):
    """So that `except TimeoutError` works, as it does for a future's result."""


@contextlib.contextmanager
def translated(address: str) -> Iterator[None]:
    try:
        yield
    except grpc.RpcError as error:
        call = cast(Any, error)
        code, details = call.code(), call.details() or "no reason given"
        if code == grpc.StatusCode.INVALID_ARGUMENT:
            raise InputError(details) from None
        if code == grpc.StatusCode.DEADLINE_EXCEEDED:
            raise ServiceTimeoutError(f"the call to {address} timed out: {details}", code) from None
        if code == grpc.StatusCode.UNAVAILABLE:
            details = f"the server at {address} is unavailable: {details}"
        if code == grpc.StatusCode.UNAUTHENTICATED:
            details += " (a token comes from token=, --token-file or CENTRALPATH_TOKEN)"
        raise ServiceError(details, code) from None
