"""The RPC handlers (see service.proto)."""

import contextlib
import re
import sys
from collections.abc import AsyncIterator
from typing import Any

import grpc

from centralpath_proto.v1 import service_pb2 as pb
from centralpath_proto.v1.service_pb2_grpc import SolverServiceServicer
from centralpath_server.callers import caller_of
from centralpath_server.failures import Code, Refusal
from centralpath_server.jobs import Jobs, result_of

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
    def __init__(self, jobs: Jobs) -> None:
        self._jobs = jobs

    async def Solve(
        self, request_iterator: AsyncIterator[pb.SolveRequest], context: Context
    ) -> AsyncIterator[pb.SolveResponse]:
        async with _refusals(context):
            live = await self._jobs.submit(caller_of(context), request_iterator, keep=False)
            # Not a `finally`: gRPC drops a generator, unclosed, if the call ends during a write.
            context.add_done_callback(lambda _: live.cancel())  # type: ignore[arg-type]
            last_events = []
            async for events in live.feed.follow(0):
                if live.result and events[-1].sequence == live.feed.last_sequence:
                    last_events = events  # they ride with the result, which saves a small solve a message
                else:
                    yield pb.SolveResponse(events=events)
            for part in result_of(live.job, live.result):
                response = pb.SolveResponse.FromString(part)
                response.events.extend(last_events)
                last_events = []
                yield response

    async def SubmitJob(
        self, request_iterator: AsyncIterator[pb.SubmitJobRequest], context: Context
    ) -> pb.SubmitJobResponse:
        async with _refusals(context):
            return pb.SubmitJobResponse(
                job=(await self._jobs.submit(caller_of(context), request_iterator, keep=True)).job
            )

    async def GetJob(self, request: pb.GetJobRequest, context: Context) -> pb.GetJobResponse:
        async with _refusals(context):
            return pb.GetJobResponse(job=await self._jobs.get(caller_of(context), request.id))

    async def WatchJob(
        self, request: pb.WatchJobRequest, context: Context
    ) -> AsyncIterator[pb.WatchJobResponse]:
        async with _refusals(context):
            feed = await self._jobs.feed(caller_of(context), request.id)
            async for events in feed.follow(request.after_sequence):
                yield pb.WatchJobResponse(events=events)

    async def GetJobResult(
        self, request: pb.GetJobResultRequest, context: Context
    ) -> AsyncIterator[pb.GetJobResultResponse]:
        async with _refusals(context):
            for part in await self._jobs.result(caller_of(context), request.id):
                yield pb.GetJobResultResponse.FromString(part)

    async def CancelJob(self, request: pb.CancelJobRequest, context: Context) -> pb.CancelJobResponse:
        async with _refusals(context):
            return pb.CancelJobResponse(job=await self._jobs.cancel(caller_of(context), request.id))

    async def ListJobs(self, request: pb.ListJobsRequest, context: Context) -> pb.ListJobsResponse:
        async with _refusals(context):
            if not re.fullmatch("[0-9]{0,19}", request.page_token):
                raise Refusal(Code.INVALID_ARGUMENT, "page_token is not one that this server gave")
            size = min(request.page_size or DEFAULT_PAGE_SIZE, MAX_PAGE_SIZE)
            jobs = await self._jobs.page(
                caller_of(context), int(request.page_token or sys.maxsize), request.state, size + 1
            )
            token = str(jobs[size - 1].create_time.ToNanoseconds()) if len(jobs) > size else ""
            return pb.ListJobsResponse(jobs=jobs[:size], next_page_token=token)

    async def DeleteJob(self, request: pb.DeleteJobRequest, context: Context) -> pb.DeleteJobResponse:
        async with _refusals(context):
            await self._jobs.delete(caller_of(context), request.id)
            return pb.DeleteJobResponse()
