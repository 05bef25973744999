"""The RPC handlers (see service.proto)."""

import contextlib
import re
import sys
from collections.abc import AsyncIterator, Sequence
from typing import Any

import grpc

from centralpath_proto.v1 import service_pb2 as pb
from centralpath_proto.v1.batch_pb2 import Batch
from centralpath_proto.v1.job_pb2 import Job
from centralpath_proto.v1.service_pb2_grpc import SolverServiceServicer
from centralpath_server.api.batches import Batches
from centralpath_server.api.jobs import Jobs, result_of
from centralpath_server.errors import Code, Refusal
from centralpath_server.jobs.runner import Runner
from centralpath_server.security.callers import caller

DEFAULT_PAGE_SIZE = 100
# A job's description is at most about 3 kB, so a page stays under gRPC's default limit on a message.
MAX_PAGE_SIZE = 1000

Context = grpc.aio.ServicerContext[Any, Any]


@contextlib.asynccontextmanager
async def _refusals(context: Context) -> AsyncIterator[None]:
    try:
        yield
    except Refusal as refusal:
        await context.abort(grpc.StatusCode[Code(refusal.failure.code).name], refusal.failure.message)


class SolverService(SolverServiceServicer):
    def __init__(self, runner: Runner) -> None:
        self._jobs = Jobs(runner)
        self._batches = Batches(runner, self._jobs)

    async def Solve(
        self, request_iterator: AsyncIterator[pb.SolveRequest], context: Context
    ) -> AsyncIterator[pb.SolveResponse]:
        async with _refusals(context):
            live = await self._jobs.solve(caller(), request_iterator)
            # Not a `finally`: gRPC drops a generator, unclosed, if the call ends during a write.
            context.add_done_callback(lambda _: self._jobs.interrupt(live))  # type: ignore[arg-type]
            last_events = []
            async for events in live.feed.follow(0):
                if live.result and events[-1].sequence == live.feed.last_sequence:
                    last_events = events  # they ride with the result, which saves a small solve a message
                else:
                    yield pb.SolveResponse(events=events)
            for part in await result_of(live.job, live.result):
                response = pb.SolveResponse.FromString(part)
                response.events.extend(last_events)
                last_events = []
                yield response

    async def SubmitJob(
        self, request_iterator: AsyncIterator[pb.SubmitJobRequest], context: Context
    ) -> pb.SubmitJobResponse:
        async with _refusals(context):
            return pb.SubmitJobResponse(job=await self._jobs.submit(caller(), request_iterator))

    async def GetJob(self, request: pb.GetJobRequest, context: Context) -> pb.GetJobResponse:
        async with _refusals(context):
            return pb.GetJobResponse(job=self._jobs.get(caller(), request.id))

    async def WatchJob(
        self, request: pb.WatchJobRequest, context: Context
    ) -> AsyncIterator[pb.WatchJobResponse]:
        async with _refusals(context):
            async for events in self._jobs.events(caller(), request.id, request.after_sequence):
                yield pb.WatchJobResponse(events=events)

    async def GetJobResult(
        self, request: pb.GetJobResultRequest, context: Context
    ) -> AsyncIterator[pb.GetJobResultResponse]:
        async with _refusals(context):
            for part in await self._jobs.result(caller(), request.id):
                yield pb.GetJobResultResponse.FromString(part)

    async def CancelJob(self, request: pb.CancelJobRequest, context: Context) -> pb.CancelJobResponse:
        async with _refusals(context):
            return pb.CancelJobResponse(job=await self._jobs.cancel(caller(), request.id))

    async def ListJobs(self, request: pb.ListJobsRequest, context: Context) -> pb.ListJobsResponse:
        async with _refusals(context):
            before_ns, size = _page_of(request)
            jobs = self._jobs.page(caller(), before_ns, request.state, size + 1)
            return pb.ListJobsResponse(jobs=jobs[:size], next_page_token=_token_after(jobs, size))

    async def DeleteJob(self, request: pb.DeleteJobRequest, context: Context) -> pb.DeleteJobResponse:
        async with _refusals(context):
            await self._jobs.delete(caller(), request.id)
            return pb.DeleteJobResponse()

    async def CreateBatch(
        self, request_iterator: AsyncIterator[pb.CreateBatchRequest], context: Context
    ) -> pb.CreateBatchResponse:
        async with _refusals(context):
            return pb.CreateBatchResponse(batch=await self._batches.create(caller(), request_iterator))

    async def AddScenarios(
        self, request: pb.AddScenariosRequest, context: Context
    ) -> pb.AddScenariosResponse:
        async with _refusals(context):
            await self._batches.add(caller(), request.id, request.scenarios)
            return pb.AddScenariosResponse()

    async def GetBatch(self, request: pb.GetBatchRequest, context: Context) -> pb.GetBatchResponse:
        async with _refusals(context):
            return pb.GetBatchResponse(batch=self._batches.get(caller(), request.id))

    async def WatchBatch(
        self, request: pb.WatchBatchRequest, context: Context
    ) -> AsyncIterator[pb.WatchBatchResponse]:
        async with _refusals(context):
            async for items in self._batches.items(caller(), request.id, request.after_sequence):
                yield pb.WatchBatchResponse(items=items)

    async def CancelBatch(self, request: pb.CancelBatchRequest, context: Context) -> pb.CancelBatchResponse:
        async with _refusals(context):
            return pb.CancelBatchResponse(batch=await self._batches.cancel(caller(), request.id))

    async def ListBatches(self, request: pb.ListBatchesRequest, context: Context) -> pb.ListBatchesResponse:
        async with _refusals(context):
            before_ns, size = _page_of(request)
            batches = self._batches.page(caller(), before_ns, size + 1)
            return pb.ListBatchesResponse(batches=batches[:size], next_page_token=_token_after(batches, size))

    async def DeleteBatch(self, request: pb.DeleteBatchRequest, context: Context) -> pb.DeleteBatchResponse:
        async with _refusals(context):
            await self._batches.delete(caller(), request.id)
            return pb.DeleteBatchResponse()


def _page_of(request: pb.ListJobsRequest | pb.ListBatchesRequest) -> tuple[int, int]:
    """The time before which the page's entries were created, and their number."""
    if not re.fullmatch("[0-9]{0,19}", request.page_token):
        raise Refusal(Code.INVALID_ARGUMENT, "page_token is not one that this server gave")
    before_ns = min(int(request.page_token or sys.maxsize), sys.maxsize)
    return before_ns, min(request.page_size or DEFAULT_PAGE_SIZE, MAX_PAGE_SIZE)


def _token_after(entries: Sequence[Job | Batch], size: int) -> str:
    return str(entries[size - 1].create_time.ToNanoseconds()) if len(entries) > size else ""
