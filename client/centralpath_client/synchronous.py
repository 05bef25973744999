"""The blocking client and its handles.

Each method runs its counterpart in `asynchronous` on a `BlockingTransport`. Those coroutines never suspend,
so they run in the calling thread, without an event loop, and Ctrl-C interrupts them as it does any function.
"""

import sys
from collections.abc import AsyncGenerator, Coroutine, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any, Self, TypeVar

from centralpath.model.options import Options
from centralpath.model.result import Progress, ProgressCallback, Result
from centralpath.model.start import HasPoint
from centralpath_client.asynchronous import AsyncBatch, AsyncClient, AsyncJob
from centralpath_client.batching import BatchInfo, BatchItem, Items
from centralpath_client.caller_warnings import warn_caller
from centralpath_client.calls import solve_options, upload
from centralpath_client.connection import DEFAULT_ADDRESS, TLS
from centralpath_client.replies import JobInfo, ResultAssembler, ServerInfo, iterations
from centralpath_client.retries import RECONNECT_SECONDS
from centralpath_client.transport import BlockingTransport, Transport
from centralpath_proto.v1.service_pb2 import SolveRequest

T = TypeVar("T")


def _run(coroutine: Coroutine[Any, Any, T]) -> T:
    """Run a coroutine that never suspends, and return its value."""
    # If this thread has an event loop, it must not adopt our asynchronous generators and close them later.
    hooks = sys.get_asyncgen_hooks()
    try:
        sys.set_asyncgen_hooks(None, None)
        coroutine.send(None)
    except StopIteration as finished:
        value: T = finished.value
        return value
    finally:
        sys.set_asyncgen_hooks(*hooks)
    raise AssertionError("a call on the blocking transport suspended")


def _iterate(generator: AsyncGenerator[T]) -> Generator[T]:
    """Iterate over an asynchronous generator that never suspends."""

    async def step() -> T | None:
        return await anext(generator, None)

    try:
        while (value := _run(step())) is not None:
            yield value
    finally:
        _run(generator.aclose())


class _BlockingClient(AsyncClient):
    _transport_type = BlockingTransport


class Client:
    """A connection to a server. It connects on first use, and threads may share it.

    It can be passed to another process, as can its jobs and batches. The copy opens its own connection.

    Problems and results of any size are sent in chunks automatically. A method raises
    `centralpath.InputError` for bad input, and `ServiceError` for any other failure.

    Args:
        address: The server's address, as HOST:PORT.
        token: A bearer token. By default it is read from the file that `CENTRALPATH_TOKEN_FILE` names, or
            else from `CENTRALPATH_TOKEN`.
        tls: Whether to use TLS, or its settings. By default these are read from the environment, and
            otherwise TLS is used if a token would be sent beyond loopback.
        reconnect_seconds: How long calls wait for a server that was reached before and is now unavailable.
            If the server has never answered, a call fails at once.

    Attributes:
        address: The server's address.

    Raises:
        InputError: If an argument is invalid, or a token or certificate file cannot be read.

    Example:
        >>> from centralpath import read
        >>> from centralpath_client import Client
        >>> with Client(address) as client:
        ...     result = client.solve(read("examples/workshop.lp"))
        >>> print(result.status, round(result.objective, 4))
        optimal 36.0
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
        self._client = _BlockingClient(address, token=token, tls=tls, reconnect_seconds=reconnect_seconds)
        self._calls = self._client._calls

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connection, and cancel the calls in progress. Submitted jobs continue."""
        self._calls.close()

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
        """Solve a problem on the server. A timeout, Ctrl-C or any other exception stops the work there.

        Args:
            problem: A linear, quadratic or nonlinear program, or a study.
            method: The name of a method, or `"auto"`.
            tolerance: The largest relative residual that counts as optimal.
            time_limit: The limit on solving, in seconds, not counting time in the queue.
            on_progress: A function that receives each iteration's `Progress`.
            start: An earlier result to start from.
            timeout: The limit on the whole call, in seconds.
            **options: The other options of `centralpath.solve`.

        Returns:
            The result, of any status.

        Raises:
            InputError: If the problem or an option is invalid.
            ServiceError: If the call fails or times out.
        """
        requests = upload(SolveRequest, problem, solve_options(method, tolerance, time_limit, options), start)
        assembler = ResultAssembler()
        # The callback runs here because a coroutine would turn its StopIteration into a RuntimeError.
        with closing(_iterate(self._calls.solve(requests, timeout))) as responses:
            for response in responses:
                assembler.add(response)
                if on_progress is not None:
                    for progress in iterations(response.events):
                        on_progress(progress)
        return warn_caller(assembler.result())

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
        keep_problem: bool = False,
        **options: Any,
    ) -> "Job":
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
        options |= {"timeout": timeout, "priority": priority, "idempotency_key": idempotency_key}
        options["keep_problem"] = keep_problem
        job = _run(self._client.submit(problem, method, tolerance, time_limit, start=start, **options))
        return self.job(job.id)

    def job(self, job_id: str) -> "Job":
        """Get a handle to an existing job, without contacting the server.

        Args:
            job_id: The job's id.

        Returns:
            The handle.
        """
        return Job(self._calls, job_id)

    def jobs(self, state: str | None = None, *, all_callers: bool = False) -> list[JobInfo]:
        """List your jobs, except for the items of batches.

        Args:
            state: If given, list only the jobs in this `JobState`.
            all_callers: List everyone's jobs. This needs an admin's token.

        Returns:
            The jobs, newest first.
        """
        return _run(self._client.jobs(state, all_callers=all_callers))

    def server_info(self) -> ServerInfo:
        """Describe the server.

        Returns:
            Its version, features and limits, and who it takes you to be.
        """
        return _run(self._client.server_info())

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
    ) -> "Batch":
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
        options |= {"priority": priority, "idempotency_key": idempotency_key}
        batch = _run(self._client.submit_batch(items, base, name=name, start=start, **options))
        return self.batch(batch.id)

    def batch(self, batch_id: str) -> "Batch":
        """Get a handle to an existing batch, without contacting the server.

        Args:
            batch_id: The batch's id.

        Returns:
            The handle.
        """
        return Batch(self._calls, batch_id)

    def batches(self, *, all_callers: bool = False) -> list[BatchInfo]:
        """List your batches.

        Args:
            all_callers: List everyone's batches. This needs an admin's token.

        Returns:
            The batches, newest first.
        """
        return _run(self._client.batches(all_callers=all_callers))


@dataclass(frozen=True)
class Job:
    """A handle to a job on a server, returned by `Client.submit` and `Client.job`.

    Every method raises `ServiceError` if its call fails or the job does not exist.

    Attributes:
        id: The job's id.

    Example:
        >>> from centralpath import read
        >>> from centralpath_client import Client
        >>> with Client(address) as client:
        ...     job_id = client.submit(read("examples/workshop.lp")).id
        >>> with Client(address) as client:
        ...     job = client.job(job_id)
        ...     print(round(job.result().objective, 4))
        ...     job.delete()
        36.0
    """

    _calls: Transport = field(repr=False)
    id: str

    def info(self) -> JobInfo:
        """Describe the job, without waiting for it.

        Returns:
            Its current state.
        """
        return _run(AsyncJob(self._calls, self.id).info())

    def watch(self) -> Iterator[Progress]:
        """Follow the job until it ends. Stopping early does not affect the job.

        Yields:
            The progress of each iteration, starting from the first.
        """
        return _iterate(AsyncJob(self._calls, self.id).watch())

    def result(self, timeout: float | None = None) -> Result:
        """Wait for the job to end, and fetch its result.

        Args:
            timeout: How long to wait, in seconds. The job continues after a timeout.

        Returns:
            The result, of any status.

        Raises:
            InputError: If solving revealed that the problem is invalid.
            ServiceError: If the job failed, or the call fails or times out.
        """
        return _run(AsyncJob(self._calls, self.id).result(timeout))

    def problem(self) -> Any:
        """Fetch the problem of a job that was submitted with `keep_problem=True`.

        Returns:
            The problem or the study, with its names.
        """
        return self._request()[0]

    def _request(self) -> tuple[Any, Options]:
        return _run(AsyncJob(self._calls, self.id)._fetch_request())

    def cancel(self) -> JobInfo:
        """Stop the job, and wait until it has stopped.

        Returns:
            Its final state. The status is `cancelled`, unless it had already ended.
        """
        return _run(AsyncJob(self._calls, self.id).cancel())

    def delete(self) -> None:
        """Delete the job and its result from the server, cancelling it first if necessary."""
        _run(AsyncJob(self._calls, self.id).delete())


@dataclass(frozen=True)
class Batch:
    """A handle to a batch on a server, returned by `Client.submit_batch` and `Client.batch`.

    Every method raises `ServiceError` if its call fails or the batch does not exist.

    Attributes:
        id: The batch's id.

    Example:
        >>> from centralpath import Scenario, read
        >>> from centralpath_client import Client
        >>> scenarios = [Scenario(f"{hours} hours", rhs={"assembly": hours}) for hours in (15, 18)]
        >>> with Client(address) as client:
        ...     batch = client.submit_batch(scenarios, base=read("examples/workshop.lp"))
        ...     sorted((item.name, round(item.result.objective, 4)) for item in batch.results())
        [('15 hours', 33.0), ('18 hours', 36.0)]
    """

    _calls: Transport = field(repr=False)
    id: str

    def add(self, items: Items) -> None:
        """Queue more items. Adding the same item at the same index again has no effect.

        Args:
            items: Problems and `Scenario` objects, as a mapping from indices. An iterable is indexed from 0.

        Raises:
            InputError: If a problem is invalid, or a scenario is added to a batch without a base problem.
            ServiceError: If an index already holds a different item, or the queue is full.
        """
        _run(AsyncBatch(self._calls, self.id).add(items))

    def info(self) -> BatchInfo:
        """Describe the batch, without waiting for it.

        Returns:
            Its current state.
        """
        return _run(AsyncBatch(self._calls, self.id).info())

    def results(self, after: BatchItem | None = None) -> Iterator[BatchItem]:
        """Follow the batch until no item is queued or running.

        Each distinct warning in the results is issued once. An item whose result has expired or is damaged
        has an `error` instead.

        Args:
            after: An item that was yielded earlier. Only the items that ended after it are yielded.

        Yields:
            The items, in the order in which they end.
        """
        return _iterate(AsyncBatch(self._calls, self.id).results(after))

    def cancel(self) -> BatchInfo:
        """Cancel the items that have not ended, and wait until they have stopped.

        Returns:
            The state of the batch afterwards.
        """
        return _run(AsyncBatch(self._calls, self.id).cancel())

    def delete(self) -> None:
        """Delete the batch and its items from the server, cancelling them first if necessary."""
        _run(AsyncBatch(self._calls, self.id).delete())
