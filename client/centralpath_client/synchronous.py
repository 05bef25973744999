"""The blocking client."""

import time
from collections.abc import Iterator
from itertools import chain
from typing import Any, Self

import grpc

from centralpath.model.checks import positive_number
from centralpath.model.result import ProgressCallback, Result
from centralpath.model.start import HasPoint
from centralpath_client import batching
from centralpath_client.batching import BatchInfo, Items
from centralpath_client.calls import DEFAULT_ADDRESS, job_fields, listing, upload
from centralpath_client.connection import TLS, open_channel
from centralpath_client.errors import ServiceError
from centralpath_client.replies import Download, JobInfo, iterations, job_info
from centralpath_client.retries import RECONNECT_SECONDS, Link, Patience
from centralpath_client.synchronous_handles import Batch, Calls, Job
from centralpath_proto.v1 import service_pb2 as pb
from centralpath_proto.v1.service_pb2_grpc import SolverServiceStub

SOLVE = f"/{pb.DESCRIPTOR.services_by_name['SolverService'].full_name}/Solve"


class Client:
    """A connection to a server, made on first use. Threads may share it.

    Bad input raises `centralpath.InputError`; any other failure of a call raises `ServiceError`.
    Once the server has answered, calls wait for up to `reconnect_seconds` whenever it is away.
    """

    def __init__(
        self,
        address: str = DEFAULT_ADDRESS,
        *,
        token: str | None = None,
        tls: TLS | bool | None = None,
        reconnect_seconds: float = RECONNECT_SECONDS,
    ) -> None:
        self.address = address
        self._channel: grpc.Channel = open_channel(grpc, address, token, tls)
        link = Link(address, positive_number("reconnect_seconds", reconnect_seconds, zero_allowed=True))
        self._calls = Calls(SolverServiceStub(self._channel), link)
        self._solve_at_once = self._channel.unary_stream(
            SOLVE, pb.SolveRequest.SerializeToString, pb.SolveResponse.FromString
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """End the calls in progress. Submitted jobs carry on."""
        self._channel.close()

    def solve(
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
        """`centralpath.solve` on the server. Any exception here, or the `timeout`, stops the work there."""
        requests = upload(pb.SolveRequest, problem, method, tolerance, time_limit, start, options)
        download, patience, started = Download(), Patience(self._calls.link, timeout), False
        while True:
            try:
                call = self._start_solve(requests(), patience.timeout())
                with self._calls.stream(call) as responses:
                    for response in responses:
                        started = True
                        patience.heard()
                        if on_progress is not None:
                            for progress in iterations(response.events):
                                on_progress(progress)
                        download.add(response)
                return download.result()
            except ServiceError as error:
                if started:
                    raise
                time.sleep(patience.pause_after(error))

    def _start_solve(self, requests: Iterator[pb.SolveRequest], timeout: float | None) -> Any:
        """On the wire one message is a stream of one, but gRPC sends it without a thread of its own."""
        first, second = next(requests), next(requests, None)
        if second is None:
            return self._solve_at_once(first, timeout=timeout)
        return self._calls.stub.Solve(chain((first, second), requests), timeout=timeout)

    def submit(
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
    ) -> Job:
        """Queue a solve that outlives this client. `timeout` limits only the sending."""
        more = job_fields(priority, idempotency_key)
        requests = upload(pb.SubmitJobRequest, problem, method, tolerance, time_limit, start, options, **more)
        patience = Patience(self._calls.link, timeout)
        response = self._calls.ask(self._calls.stub.SubmitJob, requests, patience)
        return self.job(response.job.id)

    def job(self, job_id: str) -> Job:
        """The handle of a job that any client submitted. Makes no call."""
        return Job(self._calls, job_id)

    def jobs(self, state: str | None = None) -> list[JobInfo]:
        """Your jobs, newest first, without the items of batches; only those in `state`, if given."""
        pages = self._pages(self._calls.stub.ListJobs, listing(state))
        return [job_info(job) for page in pages for job in page.jobs]

    def submit_batch(
        self,
        items: Items,
        base: object = None,
        *,
        name: str = "",
        start: HasPoint | None = None,
        priority: int = 0,
        idempotency_key: str | None = None,
        **options: Any,
    ) -> Batch:
        """Queue problems, or scenarios of a `base` problem, each with the options of `solve`."""
        batching.numbered(items)  # a slip must not leave an empty batch behind
        requests = batching.creation(base, start, name, priority, idempotency_key, options)
        response = self._calls.ask(self._calls.stub.CreateBatch, requests)
        batch = self.batch(response.batch.id)
        batch.add(items)
        return batch

    def batch(self, batch_id: str) -> Batch:
        """The handle of a batch. Makes no call."""
        return Batch(self._calls, batch_id)

    def batches(self) -> list[BatchInfo]:
        """Your batches, newest first."""
        pages = self._pages(self._calls.stub.ListBatches, pb.ListBatchesRequest())
        return [batching.batch_info(batch) for page in pages for batch in page.batches]

    def _pages(self, method: Any, request: pb.ListJobsRequest | pb.ListBatchesRequest) -> list[Any]:
        pages = [self._calls.ask(method, request)]
        while token := pages[-1].next_page_token:
            request.page_token = token
            pages.append(self._calls.ask(method, request))
        return pages
