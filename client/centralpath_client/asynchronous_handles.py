"""The asyncio client's jobs and batches. Each method does what the blocking client's does."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeVar

import grpc

from centralpath.model.result import Progress, Result
from centralpath_client import batching
from centralpath_client.batching import BatchInfo, BatchItem, Items
from centralpath_client.errors import ServiceError, translated
from centralpath_client.replies import Download, JobInfo, iterations, job_info
from centralpath_client.retries import Link, Patience
from centralpath_proto.v1 import service_pb2 as pb

# gRPC keeps deadlines in whole milliseconds, on a clock of its own.
CLOCK_ROUNDING_SECONDS = 0.005

Call = TypeVar("Call", bound=grpc.aio.Call)


@dataclass(frozen=True)
class AsyncCalls:
    stub: Any  # its types wrongly insist on an iterator
    link: Link

    async def ask(self, method: Callable[..., Any], request: object, patience: Patience | None = None) -> Any:
        patience = patience or Patience(self.link)
        while True:
            try:
                response = await self._attempt(method, request, patience.timeout())
            except ServiceError as error:
                await asyncio.sleep(patience.pause_after(error))
            else:
                patience.heard()
                return response

    async def delete(self, method: Callable[..., Any], request: object) -> None:
        patience = Patience(self.link)
        try:
            await self.ask(method, request, patience)
        except ServiceError as error:
            if not patience.is_lost_deletion(error):
                raise

    async def follow(
        self,
        method: Callable[..., Any],
        request: object,
        check: Callable[[Patience], Awaitable[object]],
        patience: Patience,
    ) -> AsyncIterator[Any]:
        while True:
            if not patience.in_touch:
                await check(patience)
            try:
                with self.ending(method(request, timeout=patience.timeout())) as responses:
                    async for response in responses:
                        yield response
                return
            except ServiceError as error:
                await asyncio.sleep(patience.pause_after(error))
            yield None

    @contextlib.contextmanager
    def ending(self, call: Call) -> Iterator[Call]:
        try:
            with translated(self.link.address):
                yield call
        finally:
            call.cancel()

    async def _attempt(self, method: Callable[..., Any], request: object, timeout: float | None) -> Any:
        if not callable(request):
            with translated(self.link.address):
                return await method(request, timeout=timeout)
        messages = request()
        with self.ending(method(timeout=timeout)) as call:
            await send(call, messages)
            return await call


async def send(call: Any, requests: Iterator[object]) -> None:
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

    _calls: AsyncCalls = field(repr=False)
    id: str

    async def info(self) -> JobInfo:
        return await self._info(None)

    async def watch(self) -> AsyncIterator[Progress]:
        calls, request = self._calls, pb.WatchJobRequest(id=self.id)
        async for response in calls.follow(calls.stub.WatchJob, request, self._info, Patience(calls.link)):
            if response is not None:
                request.after_sequence = response.events[-1].sequence
                for progress in iterations(response.events):
                    yield progress

    async def result(self, timeout: float | None = None) -> Result:
        calls, request, download = self._calls, pb.GetJobResultRequest(id=self.id), Download()
        patience = Patience(calls.link, timeout)
        async for response in calls.follow(calls.stub.GetJobResult, request, self._info, patience):
            if response is None:
                download = Download()
            else:
                download.add(response)
        return download.result()

    async def cancel(self) -> JobInfo:
        return job_info(
            (await self._calls.ask(self._calls.stub.CancelJob, pb.CancelJobRequest(id=self.id))).job
        )

    async def delete(self) -> None:
        await self._calls.delete(self._calls.stub.DeleteJob, pb.DeleteJobRequest(id=self.id))

    async def _info(self, patience: Patience | None) -> JobInfo:
        response = await self._calls.ask(self._calls.stub.GetJob, pb.GetJobRequest(id=self.id), patience)
        return job_info(response.job)


@dataclass(frozen=True)
class AsyncBatch:
    """A batch on a server, from `AsyncClient.submit_batch` or `AsyncClient.batch`."""

    _calls: AsyncCalls = field(repr=False)
    id: str

    async def add(self, items: Items) -> None:
        for addition in batching.additions(self.id, batching.numbered(items)):
            stub = self._calls.stub
            await self._calls.ask(stub.SubmitJob if callable(addition) else stub.AddScenarios, addition)

    async def info(self) -> BatchInfo:
        return await self._info(None)

    async def results(self, after: BatchItem | None = None) -> AsyncIterator[BatchItem]:
        calls, request = self._calls, batching.watching(self.id, after)
        async for response in calls.follow(calls.stub.WatchBatch, request, self._info, Patience(calls.link)):
            for item in response.items if response else ():
                fetched = (
                    await AsyncJob(calls, item.job.id).result() if batching.needs_fetching(item) else None
                )
                request.after_sequence = item.sequence
                yield batching.batch_item(item, fetched)

    async def cancel(self) -> BatchInfo:
        response = await self._calls.ask(self._calls.stub.CancelBatch, pb.CancelBatchRequest(id=self.id))
        return batching.batch_info(response.batch)

    async def delete(self) -> None:
        await self._calls.delete(self._calls.stub.DeleteBatch, pb.DeleteBatchRequest(id=self.id))

    async def _info(self, patience: Patience | None) -> BatchInfo:
        response = await self._calls.ask(self._calls.stub.GetBatch, pb.GetBatchRequest(id=self.id), patience)
        return batching.batch_info(response.batch)
