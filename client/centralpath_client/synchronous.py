"""The blocking client."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Self, TypeVar

import grpc

from centralpath.model.result import Progress, ProgressCallback, Result
from centralpath.model.start import HasPoint
from centralpath_client.calls import DEFAULT_ADDRESS, deadline, listing, upload
from centralpath_client.connection import TLS, open_channel
from centralpath_client.errors import translated
from centralpath_client.replies import Download, JobInfo, iterations, job_info
from centralpath_proto.v1 import service_pb2 as pb
from centralpath_proto.v1.service_pb2_grpc import SolverServiceStub

Response = TypeVar("Response")


class Client:
    """A connection to a server, made on first use. Threads may share it.

    Bad input raises `centralpath.InputError`; any other failure of a call raises `ServiceError`.
    """

    def __init__(
        self, address: str = DEFAULT_ADDRESS, *, token: str | None = None, tls: TLS | bool | None = None
    ) -> None:
        self.address = address
        self._channel: grpc.Channel = open_channel(grpc, address, token, tls)
        self._stub = SolverServiceStub(self._channel)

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
        download = Download()
        with self._stream(self._stub.Solve(requests, timeout=deadline(timeout))) as responses:
            for response in responses:
                if on_progress is not None:
                    for progress in iterations(response.events):
                        on_progress(progress)
                download.add(response)
        return download.result()

    def submit(
        self,
        problem: object,
        method: str = "auto",
        tolerance: float = 1e-8,
        time_limit: float | None = None,
        *,
        start: HasPoint | None = None,
        timeout: float | None = None,
        **options: Any,
    ) -> "Job":
        """Queue a solve that outlives this client. `timeout` limits only the sending."""
        requests = upload(pb.SubmitJobRequest, problem, method, tolerance, time_limit, start, options)
        with translated(self.address):
            return self.job(self._stub.SubmitJob(requests, timeout=deadline(timeout)).job.id)

    def job(self, job_id: str) -> "Job":
        """The handle of a job that any client submitted. Makes no call."""
        return Job(self, job_id)

    def jobs(self, state: str | None = None) -> list[JobInfo]:
        """The server's jobs, newest first; only those in `state`, if given."""
        request = listing(state)
        found: list[JobInfo] = []
        with translated(self.address):
            while True:
                page = self._stub.ListJobs(request)
                found += map(job_info, page.jobs)
                if not page.next_page_token:
                    return found
                request.page_token = page.next_page_token

    @contextlib.contextmanager
    def _stream(self, call: "grpc._CallIterator[Response]") -> Iterator[Iterator[Response]]:
        try:
            with translated(self.address):
                yield iter(call)
        finally:
            call.cancel()


@dataclass(frozen=True)
class Job:
    """A job on a server, from `Client.submit` or `Client.job`."""

    _client: Client = field(repr=False)
    id: str

    def info(self) -> JobInfo:
        with translated(self._client.address):
            return job_info(self._client._stub.GetJob(pb.GetJobRequest(id=self.id)).job)

    def watch(self) -> Iterator[Progress]:
        """Each iteration, from the first, until the job ends. Leaving early does not affect the job."""
        with self._client._stream(self._client._stub.WatchJob(pb.WatchJobRequest(id=self.id))) as responses:
            for response in responses:
                yield from iterations(response.events)

    def result(self, timeout: float | None = None) -> Result:
        """Wait for the result. After a `timeout` the job carries on."""
        call = self._client._stub.GetJobResult(pb.GetJobResultRequest(id=self.id), timeout=deadline(timeout))
        download = Download()
        with self._client._stream(call) as responses:
            for response in responses:
                download.add(response)
        return download.result()

    def cancel(self) -> JobInfo:
        """Stop the job and wait for that. Its result is `cancelled`, unless it had ended already."""
        with translated(self._client.address):
            return job_info(self._client._stub.CancelJob(pb.CancelJobRequest(id=self.id)).job)

    def delete(self) -> None:
        """Cancel the job if need be, and make the server forget it."""
        with translated(self._client.address):
            self._client._stub.DeleteJob(pb.DeleteJobRequest(id=self.id))
