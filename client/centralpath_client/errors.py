"""The client's exceptions, and the translation of gRPC errors into them."""

import contextlib
from collections.abc import Iterator
from typing import Any, cast

import grpc

from centralpath.model.errors import InputError


class ServiceError(Exception):
    """A call failed: the server was unreachable, refused the call, or could not solve the job.

    Bad input raises `centralpath.InputError` instead. After a timeout, the error is also a `TimeoutError`.

    Args:
        message: What went wrong.
        code: The gRPC status code.

    Attributes:
        code: The gRPC status code.

    Example:
        >>> from centralpath_client import Client, ServiceError
        >>> with Client(address) as client:
        ...     try:
        ...         client.job("unknown").info()
        ...     except ServiceError as error:
        ...         print(error.code.name)
        NOT_FOUND
    """

    def __init__(self, message: str, code: grpc.StatusCode = grpc.StatusCode.UNKNOWN) -> None:
        super().__init__(message)
        self.code = code


class ServiceTimeoutError(ServiceError, TimeoutError):
    """A timeout, which `except TimeoutError` also catches."""


@contextlib.contextmanager
def translate_errors(address: str) -> Iterator[None]:
    """Turn a gRPC error into an `InputError` or a `ServiceError`."""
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
