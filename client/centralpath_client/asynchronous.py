"""The asyncio client. Each method does what the blocking client's does."""

import asyncio
import inspect
from typing import Any, Self

import grpc

from centralpath.model.checks import positive_number
from centralpath.model.result import ProgressCallback, Result
from centralpath.model.start import HasPoint
from centralpath_client import batching
from centralpath_client.asynchronous_handles import AsyncBatch, AsyncCalls, AsyncJob, send
from centralpath_client.batching import BatchInfo, Items
from centralpath_client.calls import DEFAULT_ADDRESS, job_fields, listing, upload
from centralpath_client.connection import TLS, open_channel
from centralpath_client.errors import ServiceError
from centralpath_client.replies import Download, JobInfo, iterations, job_info
from centralpath_client.retries import RECONNECT_SECONDS, Link, Patience
from centralpath_proto.v1 import service_pb2 as pb
from centralpath_proto.v1.service_pb2_grpc import SolverServiceStub


class AsyncClient:
    """`Client` for asyncio. Make it inside the event loop that will use it; tasks may share it."""

    def __init__(
        self,
        address: str = DEFAULT_ADDRESS,
        *,
        token: str | None = None,
        tls: TLS | bool | None = None,
        reconnect_seconds: float = RECONNECT_SECONDS,
    ) -> None:
        self.address = address
        self._channel: grpc.aio.Channel = open_channel(grpc.aio, address, token, tls)
        link = Link(address, positive_number("reconnect_seconds", reconnect_seconds, zero_allowed=True))
        self._calls = AsyncCalls(SolverServiceStub(self._channel), link)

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
        download, patience, started = Download(), Patience(self._calls.link, timeout), False
        while True:
            try:
                messages = requests()
                with self._calls.ending(self._calls.stub.Solve(timeout=patience.timeout())) as call:
                    await send(call, messages)
                    async for response in call:
                        started = True
                        patience.heard()
                        if on_progress is not None:
                            for progress in iterations(response.events):
                                if inspect.isawaitable(pending := on_progress(progress)):
                                    await pending
                        download.add(response)
                return download.result()
            except ServiceError as error:
                if started:
                    raise
                await asyncio.sleep(patience.pause_after(error))

    async def submit(
        self,
        problem: object,
        method: str = "auto",
        tolerance: float = 1e-8,
        time_limit: float | None = None,
        *,
        start: HasPoint | None = None,
        timeout: float | None = None,
        priority: int = 0,
        idempotency_key: str | None = None,
        **options: Any,
    ) -> AsyncJob:
        more = job_fields(priority, idempotency_key)
        requests = upload(pb.SubmitJobRequest, problem, method, tolerance, time_limit, start, options, **more)
        patience = Patience(self._calls.link, timeout)
        response = await self._calls.ask(self._calls.stub.SubmitJob, requests, patience)
        return self.job(response.job.id)

    def job(self, job_id: str) -> AsyncJob:
        return AsyncJob(self._calls, job_id)

    async def jobs(self, state: str | None = None) -> list[JobInfo]:
        pages = await self._pages(self._calls.stub.ListJobs, listing(state))
        return [job_info(job) for page in pages for job in page.jobs]

    async def submit_batch(
        self,
        items: Items,
        base: object = None,
        *,
        name: str = "",
        start: HasPoint | None = None,
        priority: int = 0,
        idempotency_key: str | None = None,
        **options: Any,
    ) -> AsyncBatch:
        batching.numbered(items)  # a slip must not leave an empty batch behind
        requests = batching.creation(base, start, name, priority, idempotency_key, options)
        response = await self._calls.ask(self._calls.stub.CreateBatch, requests)
        batch = self.batch(response.batch.id)
        await batch.add(items)
        return batch

    def batch(self, batch_id: str) -> AsyncBatch:
        return AsyncBatch(self._calls, batch_id)

    async def batches(self) -> list[BatchInfo]:
        pages = await self._pages(self._calls.stub.ListBatches, pb.ListBatchesRequest())
        return [batching.batch_info(batch) for page in pages for batch in page.batches]

    async def _pages(self, method: Any, request: pb.ListJobsRequest | pb.ListBatchesRequest) -> list[Any]:
        pages = [await self._calls.ask(method, request)]
        while token := pages[-1].next_page_token:
            request.page_token = token
            pages.append(await self._calls.ask(method, request))
        return pages
