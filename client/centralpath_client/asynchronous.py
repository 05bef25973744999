"""The asyncio client. Each method does what the blocking client's does."""

import asyncio
import contextlib
import inspect
from collections.abc import AsyncIterator, Iterator
from dataclasses import dataclass, field
from typing import Any, Self, TypeVar

import grpc

from centralpath.model.result import Progress, ProgressCallback, Result
from centralpath.model.start import HasPoint
from centralpath_client.calls import DEFAULT_ADDRESS, deadline, listing, upload
from centralpath_client.connection import TLS, open_channel
from centralpath_client.errors import translated
from centralpath_client.replies import Download, JobInfo, iterations, job_info
from centralpath_proto.requests import Request
from centralpath_proto.v1 import service_pb2 as pb
from centralpath_proto.v1.service_pb2_grpc import SolverServiceStub

# gRPC keeps deadlines in whole milliseconds, on a clock of its own.
CLOCK_ROUNDING_SECONDS = 0.005

Call = TypeVar("Call", bound=grpc.aio.Call)


class AsyncClient:
    """`Client` for asyncio. Make it inside the event loop that will use it; tasks may share it."""

    def __init__(
        self, address: str = DEFAULT_ADDRESS, *, token: str | None = None, tls: TLS | bool | None = None
    ) -> None:
        self.address = address
        self._channel: grpc.aio.Channel = open_channel(grpc.aio, address, token, tls)
        self._stub: Any = SolverServiceStub(self._channel)  # its types wrongly insist on an iterator

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()

    async def close(self) -> None:
        await self._channel.close()

    async def solve(
        self,
        problem: object,
        method: str = "auto",
        tolerance: float = 1e-8,
        time_limit: float | None = None,
        on_progress: ProgressCallback | None = None,
        *,
        start: HasPoint | None = None,
        timeout: float | None = None,
        **options: Any,
    ) -> Result:
        """`on_progress` may be a coroutine function. Cancelling the task stops the work on the server."""
        requests = upload(pb.SolveRequest, problem, method, tolerance, time_limit, start, options)
        download = Download()
        with self._ending(self._stub.Solve(timeout=deadline(timeout))) as call:
            await _send(call, requests)
            async for response in call:
                if on_progress is not None:
                    for progress in iterations(response.events):
                        if inspect.isawaitable(pending := on_progress(progress)):
                            await pending
                download.add(response)
        return download.result()

    async def submit(
        self,
        problem: object,
        method: str = "auto",
        tolerance: float = 1e-8,
        time_limit: float | None = None,
        *,
        start: HasPoint | None = None,
        timeout: float | None = None,
        **options: Any,
    ) -> "AsyncJob":
        requests = upload(pb.SubmitJobRequest, problem, method, tolerance, time_limit, start, options)
        with self._ending(self._stub.SubmitJob(timeout=deadline(timeout))) as call:
            await _send(call, requests)
            return self.job((await call).job.id)

    def job(self, job_id: str) -> "AsyncJob":
        return AsyncJob(self, job_id)

    async def jobs(self, state: str | None = None) -> list[JobInfo]:
        request = listing(state)
        found: list[JobInfo] = []
        with translated(self.address):
            while True:
                page = await self._stub.ListJobs(request)
                found += map(job_info, page.jobs)
                if not page.next_page_token:
                    return found
                request.page_token = page.next_page_token

    @contextlib.contextmanager
    def _ending(self, call: Call) -> Iterator[Call]:
        try:
            with translated(self.address):
                yield call
        finally:
            call.cancel()


async def _send(
    call: "grpc.aio.StreamStreamCall[Request, Any] | grpc.aio.StreamUnaryCall[Request, Any]",
    requests: Iterator[Request],
) -> None:
    """Given an iterator, grpc.aio reports a call that ends during the upload as a cancelled task."""
    try:
        for request in requests:
            await call.write(request)
        await call.done_writing()
    except (asyncio.InvalidStateError, grpc.aio.InternalError):
        pass  # the call has ended, and reading from it will tell why
    except grpc.aio.AioRpcError as error:
        if error.code() != grpc.StatusCode.INTERNAL:
            raise
        # A failed write overwrites the call's true status (https://github.com/grpc/grpc/issues/36066).
        remaining = call.time_remaining()
        late = remaining is not None and remaining < CLOCK_ROUNDING_SECONDS
        code = grpc.StatusCode.DEADLINE_EXCEEDED if late else grpc.StatusCode.UNAVAILABLE
        none = grpc.aio.Metadata()
        raise grpc.aio.AioRpcError(code, none, none, "the call ended during the upload") from None


@dataclass(frozen=True)
class AsyncJob:
    """A job on a server, from `AsyncClient.submit` or `AsyncClient.job`."""

    _client: AsyncClient = field(repr=False)
    id: str

    async def info(self) -> JobInfo:
        with translated(self._client.address):
            return job_info((await self._client._stub.GetJob(pb.GetJobRequest(id=self.id))).job)

    async def watch(self) -> AsyncIterator[Progress]:
        with self._client._ending(self._client._stub.WatchJob(pb.WatchJobRequest(id=self.id))) as responses:
            async for response in responses:
                for progress in iterations(response.events):
                    yield progress

    async def result(self, timeout: float | None = None) -> Result:
        call = self._client._stub.GetJobResult(pb.GetJobResultRequest(id=self.id), timeout=deadline(timeout))
        download = Download()
        with self._client._ending(call) as responses:
            async for response in responses:
                download.add(response)
        return download.result()

    async def cancel(self) -> JobInfo:
        with translated(self._client.address):
            return job_info((await self._client._stub.CancelJob(pb.CancelJobRequest(id=self.id))).job)

    async def delete(self) -> None:
        with translated(self._client.address):
            await self._client._stub.DeleteJob(pb.DeleteJobRequest(id=self.id))
