"""The RPC handlers (see service.proto). The interceptor turns an `ApiError` into the call's status."""

import re
import sys
from collections.abc import AsyncIterator, Callable, Sequence

from centralpath_proto.reasons import Reason
from centralpath_proto.v1 import service_pb2 as pb
from centralpath_proto.v1.batch_pb2 import Batch
from centralpath_proto.v1.job_pb2 import Job
from centralpath_proto.v1.service_pb2_grpc import SolverServiceServicer
from centralpath_server.api.admission import Admission
from centralpath_server.api.batches import BatchHandler
from centralpath_server.api.interceptor import Context
from centralpath_server.api.jobs import JobHandler, result_of
from centralpath_server.api.server_info import server_info
from centralpath_server.errors import ApiError
from centralpath_server.jobs.runner import JobRunner
from centralpath_server.security.callers import ANONYMOUS, CURRENT_CALLER, caller, managed_owner

DEFAULT_PAGE_SIZE = 100
# A Job message is at most about 3 kB, so a page stays under gRPC's default limit on message size.
MAX_PAGE_SIZE = 1000


class SolverService(SolverServiceServicer):
    def __init__(self, runner: JobRunner) -> None:
        self._runner = runner
        admission = Admission(runner.quota, runner.limits)
        self._jobs = JobHandler(runner, admission)
        self._batches = BatchHandler(runner, admission, self._jobs)

    async def Solve(
        self, requests: AsyncIterator[pb.SolveRequest], context: Context
    ) -> AsyncIterator[pb.SolveResponse]:
        active = await self._jobs.solve(caller(), requests)
        # A `finally` would not run: if the call ends during a write, gRPC does not close the generator.
        context.add_done_callback(lambda _: self._runner.cancel([active]))  # type: ignore[arg-type]
        last_events = []
        async for events in active.feed.follow(0):
            if active.result and events[-1].sequence == active.feed.last_sequence:
                last_events = events  # sent with the result, which saves a small solve one message
            else:
                yield pb.SolveResponse(events=events)
        for part in await result_of(active.job, active.result):
            response = pb.SolveResponse.FromString(part)
            response.events.extend(last_events)
            last_events = []
            yield response

    async def SubmitJob(
        self, requests: AsyncIterator[pb.SubmitJobRequest], context: Context
    ) -> pb.SubmitJobResponse:
        return pb.SubmitJobResponse(job=await self._jobs.submit(caller(), requests))

    async def GetJob(self, request: pb.GetJobRequest, context: Context) -> pb.GetJobResponse:
        return pb.GetJobResponse(job=self._jobs.get(managed_owner(), request.id))

    async def WatchJob(
        self, request: pb.WatchJobRequest, context: Context
    ) -> AsyncIterator[pb.WatchJobResponse]:
        async for events in self._jobs.events(managed_owner(), request.id, request.after_sequence):
            yield pb.WatchJobResponse(events=events)

    async def GetJobResult(
        self, request: pb.GetJobResultRequest, context: Context
    ) -> AsyncIterator[pb.GetJobResultResponse]:
        _require_owner_if_admin(self._jobs.get, request.id)
        for part in await self._jobs.result(caller(), request.id):
            yield pb.GetJobResultResponse.FromString(part)

    async def GetJobProblem(
        self, request: pb.GetJobProblemRequest, context: Context
    ) -> AsyncIterator[pb.GetJobProblemResponse]:
        _require_owner_if_admin(self._jobs.get, request.id)
        for part in await self._jobs.request(caller(), request.id):
            yield pb.GetJobProblemResponse(request=pb.SubmitJobRequest.FromString(part))

    async def CancelJob(self, request: pb.CancelJobRequest, context: Context) -> pb.CancelJobResponse:
        return pb.CancelJobResponse(job=await self._jobs.cancel(managed_owner(), request.id))

    async def ListJobs(self, request: pb.ListJobsRequest, context: Context) -> pb.ListJobsResponse:
        before_ns, size = _parse_page(request)
        jobs = self._jobs.page(_listed_owner(request), before_ns, request.state, size + 1)
        return pb.ListJobsResponse(jobs=jobs[:size], next_page_token=_next_page_token(jobs, size))

    async def DeleteJob(self, request: pb.DeleteJobRequest, context: Context) -> pb.DeleteJobResponse:
        await self._jobs.delete(managed_owner(), request.id)
        return pb.DeleteJobResponse()

    async def CreateBatch(
        self, requests: AsyncIterator[pb.CreateBatchRequest], context: Context
    ) -> pb.CreateBatchResponse:
        return pb.CreateBatchResponse(batch=await self._batches.create(caller(), requests))

    async def AddScenarios(
        self, request: pb.AddScenariosRequest, context: Context
    ) -> pb.AddScenariosResponse:
        await self._batches.add(caller(), request.id, request.scenarios)
        return pb.AddScenariosResponse()

    async def GetBatch(self, request: pb.GetBatchRequest, context: Context) -> pb.GetBatchResponse:
        return pb.GetBatchResponse(batch=self._batches.get(managed_owner(), request.id))

    async def WatchBatch(
        self, request: pb.WatchBatchRequest, context: Context
    ) -> AsyncIterator[pb.WatchBatchResponse]:
        _require_owner_if_admin(self._batches.get, request.id)
        async for items in self._batches.items(caller(), request.id, request.after_sequence):
            yield pb.WatchBatchResponse(items=items)

    async def CancelBatch(self, request: pb.CancelBatchRequest, context: Context) -> pb.CancelBatchResponse:
        return pb.CancelBatchResponse(batch=await self._batches.cancel(managed_owner(), request.id))

    async def ListBatches(self, request: pb.ListBatchesRequest, context: Context) -> pb.ListBatchesResponse:
        before_ns, size = _parse_page(request)
        batches = self._batches.page(_listed_owner(request), before_ns, size + 1)
        return pb.ListBatchesResponse(batches=batches[:size], next_page_token=_next_page_token(batches, size))

    async def DeleteBatch(self, request: pb.DeleteBatchRequest, context: Context) -> pb.DeleteBatchResponse:
        await self._batches.delete(managed_owner(), request.id)
        return pb.DeleteBatchResponse()

    async def GetServerInfo(
        self, request: pb.GetServerInfoRequest, context: Context
    ) -> pb.GetServerInfoResponse:
        return server_info(self._runner.limits, CURRENT_CALLER.get())


def _require_owner_if_admin(find: Callable[[None, str], Job | Batch], name: str) -> None:
    """An admin can see that another caller's job exists, so NOT_FOUND would be untrue."""
    if managed_owner() is None and (owner := find(None, name).owner) != caller():
        raise ApiError(Reason.NOT_OWNER, f"results and problems are private to their owner; ask {owner!r}")


def _listed_owner(request: pb.ListJobsRequest | pb.ListBatchesRequest) -> str | None:
    """Without authentication there is only one caller, whose own jobs are all that there are."""
    if not request.all_callers or caller() == ANONYMOUS:
        return caller()
    if managed_owner() is not None:
        message = "only an admin may list other callers' jobs; see `centralpath token create --admin`"
        raise ApiError(Reason.NOT_ADMIN, message)
    return None


def _parse_page(request: pb.ListJobsRequest | pb.ListBatchesRequest) -> tuple[int, int]:
    """The upper bound on creation times that the page token encodes, and the page size."""
    if not re.fullmatch("[0-9]{0,19}", request.page_token):
        raise ApiError(Reason.INVALID_INPUT, "page_token was not issued by this server")
    before_ns = min(int(request.page_token or sys.maxsize), sys.maxsize)
    return before_ns, min(request.page_size or DEFAULT_PAGE_SIZE, MAX_PAGE_SIZE)


def _next_page_token(entries: Sequence[Job | Batch], size: int) -> str:
    return str(entries[size - 1].create_time.ToNanoseconds()) if len(entries) > size else ""
