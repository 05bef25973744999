"""Makes calls to a server and retries them, with either asyncio or blocking I/O.

The retry loops are written once, as coroutines of `Transport`. `AsyncioTransport` supplies I/O that suspends.
`BlockingTransport` supplies I/O that blocks instead, so its coroutines finish without an event loop.
"""

import asyncio
import contextlib
import os
import time
from abc import ABC, abstractmethod
from collections.abc import AsyncGenerator, Awaitable, Callable, Iterator
from itertools import chain
from typing import Any, TypeVar

import grpc

from centralpath.model.checks import positive_number
from centralpath_client.calls import Upload
from centralpath_client.connection import TLS, open_channel
from centralpath_client.errors import ServiceError, translate_errors
from centralpath_client.retries import Endpoint, RetryPolicy
from centralpath_proto.v1 import service_pb2 as pb
from centralpath_proto.v1.service_pb2_grpc import SolverServiceStub

SERVICE_PATH = f"/{pb.DESCRIPTOR.services_by_name['SolverService'].full_name}"
# gRPC keeps deadlines in whole milliseconds, on its own clock.
CLOCK_ROUNDING_SECONDS = 0.005

Response = TypeVar("Response")


class Transport(ABC):
    """A channel to one server. Each `method` below is a method of `stub`."""

    library: Any  # `grpc` or `grpc.aio`

    def __init__(
        self, address: str, token: str | None, tls: TLS | bool | None, reconnect_seconds: float
    ) -> None:
        seconds = positive_number("reconnect_seconds", reconnect_seconds, zero_allowed=True)
        self._settings, self._endpoint = (address, token, tls), Endpoint(address, seconds)
        self._connect()

    def _connect(self) -> None:
        self._channel, self.metadata = open_channel(self.library, *self._settings)
        self._stub: SolverServiceStub = SolverServiceStub(self._channel)
        self._process = os.getpid()
        self._unary_forms: dict[object, Any] = {
            getattr(self._stub, name): form(
                f"{SERVICE_PATH}/{name}",
                getattr(pb, f"{name}Request").SerializeToString,
                getattr(pb, f"{name}Response").FromString,
            )
            for name, form in (
                ("Solve", self._channel.unary_stream),
                ("SubmitJob", self._channel.unary_unary),
                ("CreateBatch", self._channel.unary_unary),
            )
        }

    def _prepare(self, method: Any, upload: Upload[Any]) -> tuple[Any, object]:
        """A unary request is the same on the wire as a stream of one, but takes gRPC much less work."""
        requests = upload()
        first, second = next(requests), next(requests, None)
        if second is None:
            return self._unary_forms[method], first
        return method, chain((first, second), requests)

    def __reduce__(self) -> tuple[Any, ...]:
        """A channel cannot be sent to another process, so the copy opens its own."""
        arguments = *self._settings, self._endpoint.reconnect_seconds
        return type(self), arguments, {"_endpoint": self._endpoint}

    @property
    def stub(self) -> SolverServiceStub:
        if self._process != os.getpid():  # after a fork, the old channel's socket belongs to the parent
            self._inherited = self._channel  # freeing it could block
            self._connect()
        return self._stub

    def close(self) -> Any:
        """Returns a coroutine on asyncio."""
        return self._channel.close() if self._process == os.getpid() else None

    def retry_policy(self, timeout: float | None = None) -> RetryPolicy:
        return RetryPolicy(self._endpoint, timeout)

    async def call(
        self, method: Callable[..., Response], request: object, retry: RetryPolicy | None = None
    ) -> Response:
        """Make a call that has one response. `request` is a message or an `Upload`."""
        retry = retry or self.retry_policy()
        while True:
            try:
                with translate_errors(self._endpoint.address):
                    form, sent = self._prepare(method, request) if callable(request) else (method, request)
                    response: Response = await self._call_once(form, sent, retry.remaining())
            except ServiceError as error:
                await self.sleep(retry.backoff(error))
            else:
                retry.record_response()
                return response

    async def delete(self, method: Callable[..., object], request: object) -> None:
        """Make a call that deletes. After a retry, NOT_FOUND means that an earlier attempt succeeded."""
        retry = self.retry_policy()
        try:
            await self.call(method, request, retry)
        except ServiceError as error:
            if not (retry.retried and error.code == grpc.StatusCode.NOT_FOUND):
                raise

    async def stream(
        self,
        method: Callable[..., Iterator[Response]],
        request: object,
        probe: Callable[[RetryPolicy], Awaitable[object]],
        timeout: float | None = None,
    ) -> AsyncGenerator[Response | None]:
        """Yield the responses of a stream, and None each time that it is reopened after an outage.

        To resume instead of starting again, update `request` as responses arrive. A stream can be silent for
        hours, so `probe` makes a quick call first whenever it is not known that the server is up.
        """
        retry = self.retry_policy(timeout)
        while True:
            if not retry.connected:
                await probe(retry)
            try:
                call = method(request, timeout=retry.remaining(), metadata=self.metadata)
                with translate_errors(self._endpoint.address), _cancel_on_exit(call):
                    while (response := await self._read(call)) is not None:
                        yield response
                return
            except ServiceError as error:
                await self.sleep(retry.backoff(error))
            yield None

    async def solve(
        self, upload: Upload[pb.SolveRequest], timeout: float | None
    ) -> AsyncGenerator[pb.SolveResponse]:
        """Yield the responses of a `Solve` call. It is retried only until the first response arrives."""
        retry, started = self.retry_policy(timeout), False
        while True:
            try:
                with translate_errors(self._endpoint.address):
                    call = await self._start_stream(
                        *self._prepare(self.stub.Solve, upload), retry.remaining()
                    )
                    with _cancel_on_exit(call):
                        while (response := await self._read(call)) is not None:
                            started = True
                            retry.record_response()
                            yield response
                return
            except ServiceError as error:
                if started:
                    raise
                await self.sleep(retry.backoff(error))

    @abstractmethod
    async def _call_once(self, method: Any, request: object, timeout: float | None) -> Any:
        """Send one message or an iterator of messages, and return the response."""

    @abstractmethod
    async def _start_stream(self, method: Any, request: object, timeout: float | None) -> Any:
        """Send one message or an iterator of messages, and return the call for reading."""

    @abstractmethod
    async def _read(self, call: Any) -> Any:
        """The next response of a stream, or None at its end."""

    @abstractmethod
    async def sleep(self, seconds: float) -> None:
        """Wait before a retry."""


class BlockingTransport(Transport):
    """Blocks the calling thread. None of its coroutines ever suspends."""

    library = grpc

    async def _call_once(self, method: Any, request: object, timeout: float | None) -> Any:
        return method(request, timeout=timeout, metadata=self.metadata)

    async def _start_stream(self, method: Any, request: object, timeout: float | None) -> Any:
        return method(request, timeout=timeout, metadata=self.metadata)

    async def _read(self, call: Any) -> Any:
        return next(call, None)

    async def sleep(self, seconds: float) -> None:
        time.sleep(seconds)


class AsyncioTransport(Transport):
    """Runs on the current asyncio event loop."""

    library = grpc.aio

    async def _call_once(self, method: Any, request: object, timeout: float | None) -> Any:
        if isinstance(request, Iterator):
            return await (await _upload(method(timeout=timeout, metadata=self.metadata), request))
        return await method(request, timeout=timeout, metadata=self.metadata)

    async def _start_stream(self, method: Any, request: object, timeout: float | None) -> Any:
        if isinstance(request, Iterator):
            return await _upload(method(timeout=timeout, metadata=self.metadata), request)
        return method(request, timeout=timeout, metadata=self.metadata)

    async def _read(self, call: Any) -> Any:
        return await anext(aiter(call), None)

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)


@contextlib.contextmanager
def _cancel_on_exit(call: Any) -> Iterator[None]:
    try:
        yield
    finally:
        call.cancel()


async def _upload(call: Any, requests: Iterator[object]) -> Any:
    """Write the requests to a call, and return the call. If that fails or is interrupted, cancel it.

    grpc.aio can take the iterator itself, but it then reports a call that ends early as a cancelled task.
    """
    try:
        for request in requests:
            await call.write(request)
        await call.done_writing()
    except (asyncio.InvalidStateError, grpc.aio.InternalError):
        pass  # the call has ended, and reading from it will raise the reason
    except BaseException as error:
        call.cancel()
        if not (isinstance(error, grpc.aio.AioRpcError) and error.code() == grpc.StatusCode.INTERNAL):
            raise
        # A failed write overwrites the call's real status (https://github.com/grpc/grpc/issues/36066).
        remaining = call.time_remaining()
        late = remaining is not None and remaining < CLOCK_ROUNDING_SECONDS
        code = grpc.StatusCode.DEADLINE_EXCEEDED if late else grpc.StatusCode.UNAVAILABLE
        empty = grpc.aio.Metadata()
        raise grpc.aio.AioRpcError(code, empty, empty, "the call ended during the upload") from None
    return call
