"""The blocking client's jobs and batches, and the calls that it repeats after an outage."""

import contextlib
import time
from collections.abc import Callable, Iterator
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
from centralpath_proto.v1.service_pb2_grpc import SolverServiceStub

Response = TypeVar("Response")


@dataclass(frozen=True)
class Calls:
    stub: SolverServiceStub
    link: Link

    def ask(
        self, method: Callable[..., Response], request: object, patience: Patience | None = None
    ) -> Response:
        """A call with one answer. `request` is a message, or an `Upload`."""
        patience = patience or Patience(self.link)
        while True:
            try:
                with translated(self.link.address):
                    response = method(request() if callable(request) else request, timeout=patience.timeout())
            except ServiceError as error:
                time.sleep(patience.pause_after(error))
            else:
                patience.heard()
                return response

    def delete(self, method: Callable[..., object], request: object) -> None:
        patience = Patience(self.link)
        try:
            self.ask(method, request, patience)
        except ServiceError as error:
            if not patience.is_lost_deletion(error):
                raise

    def follow(
        self,
        method: Callable[..., Any],
        request: object,
        check: Callable[[Patience], object],
        patience: Patience,
    ) -> Iterator[Any]:
        """A stream's messages, with None wherever it is started again, from `request` as it then is."""
        while True:
            if not patience.in_touch:
                check(patience)
            try:
                with self.stream(method(request, timeout=patience.timeout())) as responses:
                    yield from responses
                return
            except ServiceError as error:
                time.sleep(patience.pause_after(error))
            yield None

    @contextlib.contextmanager
    def stream(self, call: "grpc._CallIterator[Response]") -> Iterator[Iterator[Response]]:
        try:
            with translated(self.link.address):
                yield iter(call)
        finally:
            call.cancel()


@dataclass(frozen=True)
class Job:
    """A job on a server, from `Client.submit` or `Client.job`."""

    _calls: Calls = field(repr=False)
    id: str

    def info(self) -> JobInfo:
        return self._info(None)

    def watch(self) -> Iterator[Progress]:
        """Each iteration, from the first, until the job ends. Leaving early does not affect the job."""
        calls, request = self._calls, pb.WatchJobRequest(id=self.id)
        for response in calls.follow(calls.stub.WatchJob, request, self._info, Patience(calls.link)):
            if response is not None:
                request.after_sequence = response.events[-1].sequence
                yield from iterations(response.events)

    def result(self, timeout: float | None = None) -> Result:
        """Wait for the result. After a `timeout` the job carries on."""
        calls, request, download = self._calls, pb.GetJobResultRequest(id=self.id), Download()
        for response in calls.follow(
            calls.stub.GetJobResult, request, self._info, Patience(calls.link, timeout)
        ):
            if response is None:
                download = Download()
            else:
                download.add(response)
        return download.result()

    def cancel(self) -> JobInfo:
        """Stop the job and wait for that. Its result is `cancelled`, unless it had ended already."""
        return job_info(self._calls.ask(self._calls.stub.CancelJob, pb.CancelJobRequest(id=self.id)).job)

    def delete(self) -> None:
        """Cancel the job if need be, and make the server forget it."""
        self._calls.delete(self._calls.stub.DeleteJob, pb.DeleteJobRequest(id=self.id))

    def _info(self, patience: Patience | None) -> JobInfo:
        return job_info(self._calls.ask(self._calls.stub.GetJob, pb.GetJobRequest(id=self.id), patience).job)


@dataclass(frozen=True)
class Batch:
    """A batch on a server, from `Client.submit_batch` or `Client.batch`."""

    _calls: Calls = field(repr=False)
    id: str

    def add(self, items: Items) -> None:
        """Queue problems or scenarios, given by their indices. One that is there already is left as it is."""
        for addition in batching.additions(self.id, batching.numbered(items)):
            stub = self._calls.stub
            self._calls.ask(stub.SubmitJob if callable(addition) else stub.AddScenarios, addition)

    def info(self) -> BatchInfo:
        return self._info(None)

    def results(self, after: BatchItem | None = None) -> Iterator[BatchItem]:
        """Each item as it ends, from the first or after one seen earlier, until none is queued or running."""
        calls, request = self._calls, batching.watching(self.id, after)
        for response in calls.follow(calls.stub.WatchBatch, request, self._info, Patience(calls.link)):
            for item in response.items if response else ():
                fetched = Job(calls, item.job.id).result() if batching.needs_fetching(item) else None
                request.after_sequence = item.sequence
                yield batching.batch_item(item, fetched)

    def cancel(self) -> BatchInfo:
        """Cancel the items that have not ended, and wait for that."""
        response = self._calls.ask(self._calls.stub.CancelBatch, pb.CancelBatchRequest(id=self.id))
        return batching.batch_info(response.batch)

    def delete(self) -> None:
        """Cancel the items if need be, and make the server forget them and the batch."""
        self._calls.delete(self._calls.stub.DeleteBatch, pb.DeleteBatchRequest(id=self.id))

    def _info(self, patience: Patience | None) -> BatchInfo:
        response = self._calls.ask(self._calls.stub.GetBatch, pb.GetBatchRequest(id=self.id), patience)
        return batching.batch_info(response.batch)
