"""The asyncio client and its handles. The blocking client in `synchronous` also runs this code."""

import inspect
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing
from dataclasses import dataclass, field, replace
from typing import Any, Self

from centralpath.model.options import Options
from centralpath.model.result import Progress, ProgressCallback, Result
from centralpath.model.start import HasPoint
from centralpath_client import batching
from centralpath_client.batching import BatchInfo, BatchItem, Items
from centralpath_client.caller_warnings import warn_caller
from centralpath_client.calls import Upload, job_fields, list_jobs_request, solve_options, upload
from centralpath_client.connection import DEFAULT_ADDRESS, TLS
from centralpath_client.errors import ServiceError
from centralpath_client.replies import JobInfo, ResultAssembler, ServerInfo, iterations, job_info, server_info
from centralpath_client.retries import RECONNECT_SECONDS, RetryPolicy
from centralpath_client.transport import AsyncioTransport, Transport
from centralpath_proto.reasons import Reason
from centralpath_proto.requests import decode_request
from centralpath_proto.v1 import service_pb2 as pb


class AsyncClient:
    """A connection to a server, for asyncio. It has the same methods as `Client`.

    Create it inside the event loop that will use it. Tasks may share it.

    Args:
        address: The server's address, as HOST:PORT.
        token: A bearer token. By default it is read from the environment, as for `Client`.
        tls: Whether to use TLS, or its settings. The default is the same as for `Client`.
        reconnect_seconds: How long calls wait for a server that was reached before and is now unavailable.

    Attributes:
        address: The server's address.

    Raises:
        InputError: If an argument is invalid, or a token or certificate file cannot be read.

    Example:
        >>> import asyncio
        >>> from centralpath import read
        >>> from centralpath_client import AsyncClient
        >>> async def main():
        ...     async with AsyncClient(address) as client:
        ...         return await client.solve(read("examples/workshop.lp"))
        >>> round(asyncio.run(main()).objective, 4)
        36.0
    """

    _transport_type: type[Transport] = AsyncioTransport

    def __init__(
        self,
        address: str = DEFAULT_ADDRESS,
        *,
        token: str | None = None,
        tls: TLS | bool | None = None,
        reconnect_seconds: float = RECONNECT_SECONDS,
    ) -> None:
        self.address = address
        self._calls = self._transport_type(address, token, tls, reconnect_seconds)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()

    async def close(self) -> None:
        """Close the connection, and cancel the calls in progress. Submitted jobs continue."""
        if (closing := self._calls.close()) is not None:
            await closing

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
        """Solve a problem on the server. Cancelling the task stops the work there.

        Args:
            problem: A linear, quadratic or nonlinear program, or a study.
            method: The name of a method, or `"auto"`.
            tolerance: The largest relative residual that counts as optimal.
            time_limit: The limit on solving, in seconds, not counting time in the queue.
            on_progress: A function or coroutine function that receives each iteration's `Progress`.
            start: An earlier result to start from.
            timeout: The limit on the whole call, in seconds.
            **options: The other options of `centralpath.solve`.

        Returns:
            The result, of any status.

        Raises:
            InputError: If the problem or an option is invalid.
            ServiceError: If the call fails or times out.
        """
        checked = solve_options(method, tolerance, time_limit, options)
        requests = upload(pb.SolveRequest, problem, checked, start)
        assembler = ResultAssembler()
        async with aclosing(self._calls.solve(requests, timeout)) as responses:
            async for response in responses:
                assembler.add(response)
                if on_progress is not None:
                    for progress in iterations(response.events):
                        if inspect.isawaitable(pending := on_progress(progress)):
                            await pending
        return warn_caller(assembler.result())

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
        keep_problem: bool = False,
        **options: Any,
    ) -> "AsyncJob":
        """Queue a job, which continues after this client has closed.

        Args:
            problem: A linear, quadratic or nonlinear program, or a study.
            method: The name of a method, or `"auto"`.
            tolerance: The largest relative residual that counts as optimal.
            time_limit: The limit on solving, in seconds, not counting time in the queue.
            start: An earlier result to start from.
            timeout: The limit on sending the job, in seconds.
            priority: From -100 to 100. Among your own jobs, a higher priority starts first.
            idempotency_key: Submitting the same request with the same key again returns the same job.
            keep_problem: Whether the server keeps the problem beside the result, for the job's `problem`.
            **options: The other options of `centralpath.solve`.

        Returns:
            A handle to the job.

        Raises:
            InputError: If the problem or an option is invalid.
            ServiceError: If the call fails or times out, or the queue is full.
        """
        more = job_fields(priority, idempotency_key) | {"keep_problem": bool(keep_problem)}
        checked = solve_options(method, tolerance, time_limit, options)
        requests = upload(pb.SubmitJobRequest, problem, checked, start, **more)
        retry = self._calls.retry_policy(timeout)
        response = await self._calls.call(self._calls.stub.SubmitJob, requests, retry)
        return self.job(response.job.id)

    def job(self, job_id: str) -> "AsyncJob":
        """Get a handle to an existing job, without contacting the server.

        Args:
            job_id: The job's id.

        Returns:
            The handle.
        """
        return AsyncJob(self._calls, job_id)

    async def jobs(self, state: str | None = None, *, all_callers: bool = False) -> list[JobInfo]:
        """List your jobs, except for the items of batches.

        Args:
            state: If given, list only the jobs in this `JobState`.
            all_callers: List everyone's jobs. This needs an admin's token.

        Returns:
            The jobs, newest first.
        """
        pages = await self._pages(self._calls.stub.ListJobs, list_jobs_request(state), all_callers)
        return [job_info(job) for page in pages for job in page.jobs]

    async def server_info(self) -> ServerInfo:
        """Describe the server.

        Returns:
            Its version, features and limits, and who it takes you to be.
        """
        return server_info(await self._calls.call(self._calls.stub.GetServerInfo, pb.GetServerInfoRequest()))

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
    ) -> "AsyncBatch":
        """Queue a batch of problems, or of scenarios of one base problem.

        Args:
            items: Problems and `Scenario` objects, as an iterable or as a mapping from indices.
            base: The problem that the scenarios change.
            name: A label. The default is the base problem's name.
            start: An earlier result to start the base problem from.
            priority: The priority of every item, from -100 to 100.
            idempotency_key: Submitting again with the same key adds only the items that are missing.
            **options: The options of `centralpath.solve`, which apply to each item.

        Returns:
            A handle to the batch.

        Raises:
            InputError: If a problem or an option is invalid.
            ServiceError: If a call fails, or the queue is full.
        """
        batching.index_items(items)  # validate first, so that a mistake leaves no empty batch behind
        requests = batching.create_batch_upload(base, start, name, priority, idempotency_key, options)
        response = await self._calls.call(self._calls.stub.CreateBatch, requests)
        batch = self.batch(response.batch.id)
        await batch.add(items)
        return batch

    def batch(self, batch_id: str) -> "AsyncBatch":
        """Get a handle to an existing batch, without contacting the server.

        Args:
            batch_id: The batch's id.

        Returns:
            The handle.
        """
        return AsyncBatch(self._calls, batch_id)

    async def batches(self, *, all_callers: bool = False) -> list[BatchInfo]:
        """List your batches.

        Args:
            all_callers: List everyone's batches. This needs an admin's token.

        Returns:
            The batches, newest first.
        """
        pages = await self._pages(self._calls.stub.ListBatches, pb.ListBatchesRequest(), all_callers)
        return [batching.batch_info(batch) for page in pages for batch in page.batches]

    async def _pages(
        self,
        method: Callable[..., Any],
        request: pb.ListJobsRequest | pb.ListBatchesRequest,
        all_callers: bool,
    ) -> list[Any]:
        if all_callers:
            await self.server_info()  # this fails on a server that would ignore the field
            request.all_callers = True
        pages = [await self._calls.call(method, request)]
        while token := pages[-1].next_page_token:
            request.page_token = token
            pages.append(await self._calls.call(method, request))
        return pages


@dataclass(frozen=True)
class AsyncJob:
    """A handle to a job on a server, returned by `AsyncClient.submit` and `AsyncClient.job`.

    Every method raises `ServiceError` if its call fails or the job does not exist.

    Attributes:
        id: The job's id.

    Example:
        >>> import asyncio
        >>> from centralpath import read
        >>> from centralpath_client import AsyncClient
        >>> async def main():
        ...     async with AsyncClient(address) as client:
        ...         job = await client.submit(read("examples/workshop.lp"))
        ...         return await job.result()
        >>> round(asyncio.run(main()).objective, 4)
        36.0
    """

    _calls: Transport = field(repr=False)
    id: str

    async def info(self) -> JobInfo:
        """Describe the job, without waiting for it.

        Returns:
            Its current state.
        """
        return await self._info(None)

    async def watch(self) -> AsyncGenerator[Progress]:
        """Follow the job until it ends, with `async for`. Stopping early does not affect the job.

        Yields:
            The progress of each iteration, starting from the first.
        """
        request = pb.WatchJobRequest(id=self.id)
        async with aclosing(self._calls.stream(self._calls.stub.WatchJob, request, self._info)) as responses:
            async for response in responses:
                if response is not None:
                    request.after_sequence = response.events[-1].sequence
                    for progress in iterations(response.events):
                        yield progress

    async def result(self, timeout: float | None = None) -> Result:
        """Wait for the job to end, and fetch its result.

        Args:
            timeout: How long to wait, in seconds. The job continues after a timeout.

        Returns:
            The result, of any status.

        Raises:
            InputError: If solving revealed that the problem is invalid.
            ServiceError: If the job failed, or the call fails or times out.
        """
        return warn_caller(await self._fetch_result(timeout))

    async def problem(self) -> Any:
        """Fetch the problem of a job that was submitted with `keep_problem=True`.

        Returns:
            The problem or the study, with its names.
        """
        return (await self._fetch_request())[0]

    async def cancel(self) -> JobInfo:
        """Stop the job, and wait until it has stopped.

        Returns:
            Its final state. The status is `cancelled`, unless it had already ended.
        """
        response = await self._calls.call(self._calls.stub.CancelJob, pb.CancelJobRequest(id=self.id))
        return job_info(response.job)

    async def delete(self) -> None:
        """Delete the job and its result from the server, cancelling it first if necessary."""
        await self._calls.delete(self._calls.stub.DeleteJob, pb.DeleteJobRequest(id=self.id))

    async def _info(self, retry: RetryPolicy | None) -> JobInfo:
        response = await self._calls.call(self._calls.stub.GetJob, pb.GetJobRequest(id=self.id), retry)
        return job_info(response.job)

    async def _fetch_request(self) -> tuple[Any, Options]:
        request, messages = pb.GetJobProblemRequest(id=self.id), list[Any]()
        async with aclosing(
            self._calls.stream(self._calls.stub.GetJobProblem, request, self._info)
        ) as responses:
            async for response in responses:
                if response is None:  # the stream starts again from its first message
                    messages.clear()
                else:
                    messages.append(response.request)
        return decode_request(messages)[:2]

    async def _fetch_result(self, timeout: float | None = None) -> Result:
        request, assembler = pb.GetJobResultRequest(id=self.id), ResultAssembler()
        stream = self._calls.stream(self._calls.stub.GetJobResult, request, self._info, timeout)
        async with aclosing(stream) as responses:
            async for response in responses:
                if response is None:  # the stream starts again from its first chunk
                    assembler = ResultAssembler()
                else:
                    assembler.add(response)
        return assembler.result()


@dataclass(frozen=True)
class AsyncBatch:
    """A handle to a batch on a server, returned by `AsyncClient.submit_batch` and `AsyncClient.batch`.

    Every method raises `ServiceError` if its call fails or the batch does not exist.

    Attributes:
        id: The batch's id.

    Example:
        >>> import asyncio
        >>> from centralpath import Scenario, read
        >>> from centralpath_client import AsyncClient
        >>> async def main():
        ...     async with AsyncClient(address) as client:
        ...         scenarios = [Scenario(rhs={"assembly": 15})]
        ...         batch = await client.submit_batch(scenarios, read("examples/workshop.lp"))
        ...         return [round(item.result.objective, 4) async for item in batch.results()]
        >>> asyncio.run(main())
        [33.0]
    """

    _calls: Transport = field(repr=False)
    id: str

    async def add(self, items: Items) -> None:
        """Queue more items. Adding the same item at the same index again has no effect.

        Args:
            items: Problems and `Scenario` objects, as a mapping from indices. An iterable is indexed from 0.

        Raises:
            InputError: If a problem is invalid, or a scenario is added to a batch without a base problem.
            ServiceError: If an index already holds a different item, or the queue is full.
        """
        is_paced = False
        for request in batching.add_requests(self.id, batching.index_items(items)):
            is_paced = await self._send(request, is_paced)

    async def _send(
        self, request: pb.AddScenariosRequest | Upload[pb.SubmitJobRequest], is_paced: bool
    ) -> bool:
        """A group that is larger than the whole queue is split. From then on, items wait for earlier ones.

        Returns whether that has happened.
        """
        calls = self._calls
        while True:
            try:
                await calls.call(
                    calls.stub.SubmitJob if callable(request) else calls.stub.AddScenarios, request
                )
                return is_paced
            except ServiceError as error:
                if is_paced and error.reason == Reason.QUEUE_FULL:
                    await calls.sleep(batching.QUEUE_RETRY_SECONDS)
                elif (
                    error.reason == Reason.TOO_LARGE and not callable(request) and len(request.scenarios) > 1
                ):
                    for half in batching.halves(request):
                        await self._send(half, is_paced=True)
                    return True
                else:
                    raise

    async def info(self) -> BatchInfo:
        """Describe the batch, without waiting for it.

        Returns:
            Its current state.
        """
        return await self._info(None)

    async def results(self, after: BatchItem | None = None) -> AsyncGenerator[BatchItem]:
        """Follow the batch until no item is queued or running, with `async for`.

        Each distinct warning in the results is issued once. An item whose result has expired or is damaged
        has an `error` instead.

        Args:
            after: An item that was yielded earlier. Only the items that ended after it are yielded.

        Yields:
            The items, in the order in which they end.
        """
        calls = self._calls
        request = pb.WatchBatchRequest(id=self.id, after_sequence=after._sequence if after else 0)
        issued: set[str] = set()
        async with aclosing(calls.stream(calls.stub.WatchBatch, request, self._info)) as responses:
            async for response in responses:
                for message in response.items if response else ():
                    item = await self._item(message)
                    request.after_sequence = message.sequence
                    if item.result is not None:
                        warn_caller(item.result, issued)
                    yield item

    async def cancel(self) -> BatchInfo:
        """Cancel the items that have not ended, and wait until they have stopped.

        Returns:
            The state of the batch afterwards.
        """
        response = await self._calls.call(self._calls.stub.CancelBatch, pb.CancelBatchRequest(id=self.id))
        return batching.batch_info(response.batch)

    async def delete(self) -> None:
        """Delete the batch and its items from the server, cancelling them first if necessary."""
        await self._calls.delete(self._calls.stub.DeleteBatch, pb.DeleteBatchRequest(id=self.id))

    async def _item(self, message: Any) -> BatchItem:
        if not batching.needs_fetching(message):
            return batching.batch_item(message, None)
        try:
            return batching.batch_item(message, await AsyncJob(self._calls, message.job.id)._fetch_result())
        except ServiceError as error:
            if error.reason not in (Reason.DATA_LOSS, Reason.NOT_FOUND):
                raise
            reason = Reason.EXPIRED if error.reason == Reason.NOT_FOUND else error.reason
            return replace(batching.batch_item(message, None), error=str(error), reason=str(reason))

    async def _info(self, retry: RetryPolicy | None) -> BatchInfo:
        response = await self._calls.call(self._calls.stub.GetBatch, pb.GetBatchRequest(id=self.id), retry)
        return batching.batch_info(response.batch)
