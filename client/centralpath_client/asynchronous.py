"""The asyncio client. Each method does what the blocking client's does."""

import contextlib
import inspect
from collections.abc import AsyncIterable, AsyncIterator, Iterator
from dataclasses import dataclass, field
from typing import Any, Self, TypeVar

import grpc

from centralpath.model.result import Progress, ProgressCallback, Result
from centralpath_client.calls import DEFAULT_ADDRESS, channel_options, deadline, listing, upload
from centralpath_client.errors import translated
from centralpath_client.replies import Download, JobInfo, iterations, job_info
from centralpath_proto.v1 import service_pb2 as pb
from centralpath_proto.v1.service_pb2_grpc import SolverServiceStub

Response = TypeVar("Response")


class AsyncClient:
    """`Client` for asyncio. Make it inside the event loop that will use it; tasks may share it."""

    def __init__(self, address: str = DEFAULT_ADDRESS) -> None:
        self.address = address
        self._channel = grpc.aio.insecure_channel(address, channel_options(address))
        self._stub = SolverServiceStub(self._channel)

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
        timeout: float | None = None,
        **options: Any,
    ) -> Result:
        """`on_progress` may be a coroutine function. Cancelling the task stops the work on the server."""
        requests = upload(pb.SolveRequest, problem, method, tolerance, time_limit, options)
        download = Download()
        with self._stream(self._stub.Solve(requests, timeout=deadline(timeout))) as responses:
            async for response in responses:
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
        timeout: float | None = None,
        **options: Any,
    ) -> "AsyncJob":
        requests = upload(pb.SubmitJobRequest, problem, method, tolerance, time_limit, options)
        with translated(self.address):
            return self.job((await self._stub.SubmitJob(requests, timeout=deadline(timeout))).job.id)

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
    def _stream(
        self, call: "grpc.aio.UnaryStreamCall[Any, Response] | grpc.aio.StreamStreamCall[Any, Response]"
    ) -> Iterator[AsyncIterable[Response]]:
        try:
            with translated(self.address):
                yield call
        finally:
            call.cancel()


@dataclass(frozen=True)
class AsyncJob:
    """A job on a server, from `AsyncClient.submit` or `AsyncClient.job`."""

    _client: AsyncClient = field(repr=False)
    id: str

    async def info(self) -> JobInfo:
        with translated(self._client.address):
            return job_info((await self._client._stub.GetJob(pb.GetJobRequest(id=self.id))).job)

    async def watch(self) -> AsyncIterator[Progress]:
        with self._client._stream(self._client._stub.WatchJob(pb.WatchJobRequest(id=self.id))) as responses:
            async for response in responses:
                for progress in iterations(response.events):
                    yield progress

    async def result(self, timeout: float | None = None) -> Result:
        call = self._client._stub.GetJobResult(pb.GetJobResultRequest(id=self.id), timeout=deadline(timeout))
        download = Download()
        with self._client._stream(call) as responses:
            async for response in responses:
                download.add(response)
        return download.result()

    async def cancel(self) -> JobInfo:
        with translated(self._client.address):
            return job_info((await self._client._stub.CancelJob(pb.CancelJobRequest(id=self.id))).job)

    async def delete(self) -> None:
        with translated(self._client.address):
            await self._client._stub.DeleteJob(pb.DeleteJobRequest(id=self.id))
