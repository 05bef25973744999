"""The executor that solves on a Dask cluster. Problems, progress and results are sent as Dask messages."""

import asyncio
import contextlib
import functools
import logging
import math
import random
import uuid
import warnings
from asyncio import Future
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import distributed

from centralpath_proto.v1.result_pb2 import STATUS_CANCELLED, STATUS_TIME_LIMIT, Progress, Status
from centralpath_server.executors.base import (
    Finished,
    ProgressHandler,
    SolveTask,
    TaskOutcome,
    TaskSpec,
    WorkerError,
    WorkerLost,
)
from centralpath_server.executors.cluster import plugin
from centralpath_server.tasks import TaskSet

# Allows for a scheduler that is started at the same time as the server.
CONNECT_SECONDS = 30.0
# How often the cluster's workers are counted.
POLL_SECONDS = 0.5
# The worker's own grace period plus a round trip, within the second that a stop may take.
CLUSTER_GRACE_SECONDS = 0.9
# A base problem up to this size is sent with every scenario, which is cheaper than an extra round trip.
SMALL_BASE_BYTES = 1 << 18

log = logging.getLogger(__name__)


class _TaskAttempt:
    """The server's state for one Dask task."""

    def __init__(self, spec: TaskSpec, preferred: str | None, on_progress: ProgressHandler) -> None:
        self.key = f"centralpath-{uuid.uuid4().hex}"
        self.preferred, self.threads = preferred, spec.threads
        self.worker: str | None = None  # where it has started
        self.future: Any = None
        # Set when the outcome is decided without a report from the task: a lost worker or a timeout.
        self.forced_outcome: Future[TaskOutcome | None] = asyncio.get_running_loop().create_future()
        self._time_limit = spec.time_limit
        self._on_progress = on_progress
        self._forwarded = 0
        self._timers: list[asyncio.TimerHandle] = []

    def on_event(self, worker: str, progress: list[bytes] | None) -> None:
        if progress is None:
            self._decide(plugin.stopped_worker(worker))
            return
        if self.worker is None:
            self.worker = worker
            if math.isfinite(self._time_limit):
                self.abort_after(self._time_limit + CLUSTER_GRACE_SECONDS, STATUS_TIME_LIMIT)
        if worker != self.worker:  # Dask has rerun a lost task, but the runner must count the retry
            self.mark_lost()
        else:
            self._forward(progress)

    def finish(self, report: plugin.TaskReport) -> TaskOutcome:
        self._forward(report.progress[self._forwarded :])
        return report.outcome

    def mark_lost(self) -> None:
        self._decide(WorkerLost(f"the Dask worker at {self.worker} was lost"))

    def resubmit(self) -> None:
        self._decide(None)

    def abort_after(self, seconds: float, status: Status.ValueType) -> None:
        self._timers.append(asyncio.get_running_loop().call_later(seconds, self._decide, Finished(status)))

    def close(self) -> None:
        for timer in self._timers:
            timer.cancel()
        self.future.release()  # the plugin notices this, and stops the solve if it is still running

    def _decide(self, outcome: TaskOutcome | None) -> None:
        # Prefer a result that is already in transit.
        if not (self.forced_outcome.done() or self.future.done()):
            self.forced_outcome.set_result(outcome)

    def _forward(self, progress: list[bytes]) -> None:
        self._forwarded += len(progress)
        for serialized in progress:
            self._on_progress(Progress.FromString(serialized))


class DaskExecutor:
    """Runs each solve as a Dask task.

    Whenever the cluster changes, `on_resize` receives its number of threads, and that of its largest worker.
    """

    def __init__(self, address: str, on_resize: Callable[[int, int], None]) -> None:
        self._address = address
        self._on_resize = on_resize
        self._topic = f"centralpath-{uuid.uuid4().hex}"
        self._client: Any = None
        self._threads: dict[str, int] | None = None  # by the worker's address
        self._attempts: dict[str, _TaskAttempt] = {}
        self._background = TaskSet()

    async def start(self) -> None:
        # Dask's advice, to scatter the data, would make a job depend on one worker staying alive.
        warnings.filterwarnings("ignore", "Sending large graph")
        try:
            await self._connect()
            await self._poll_workers()
        except Exception as error:
            raise WorkerError(f"cannot use the Dask scheduler at {self._address}: {error}") from None
        self._background.spawn(self._stay_connected())

    async def run(self, task: SolveTask, on_progress: ProgressHandler, stop: Future[None]) -> TaskOutcome:
        outcome = None
        if task.spec.base_key and sum(map(len, task.request)) > SMALL_BASE_BYTES:
            outcome = await self._attempt(replace(task, request=()), on_progress, stop)
        while outcome is None:
            outcome = await self._attempt(task, on_progress, stop)
        return outcome

    async def close(self) -> None:
        await self._background.cancel()
        await self._disconnect()

    async def _attempt(
        self, task: SolveTask, on_progress: ProgressHandler, stop: Future[None]
    ) -> TaskOutcome | None:
        """Run the task once. Return None if it did not start, and must be sent again, whole."""
        while not (stop.done() or self._connected):  # waiting does not use up one of the job's attempts
            await asyncio.wait([stop], timeout=POLL_SECONDS)
        if stop.done():
            return Finished(STATUS_CANCELLED)
        attempt = _TaskAttempt(task.spec, self._freest_worker(), on_progress)
        # Bind the argument with `partial`, since Dask would otherwise search it for nested tasks.
        function = functools.partial(plugin.solve, plugin.DaskTask(attempt.key, self._topic, task))
        placement = {"workers": [attempt.preferred], "allow_other_workers": True} if attempt.preferred else {}
        attempt.future = self._client.submit(function, key=attempt.key, **placement)
        self._attempts[attempt.key] = attempt
        fetching = asyncio.create_task(_fetch(attempt.future))
        outcomes: list[Future[Any]] = [fetching, attempt.forced_outcome]
        try:
            await asyncio.wait([*outcomes, stop], return_when=asyncio.FIRST_COMPLETED)
            if not any(future.done() for future in outcomes):
                attempt.abort_after(CLUSTER_GRACE_SECONDS if attempt.worker else 0, STATUS_CANCELLED)
                self._background.spawn(self._ask_to_stop(attempt))
                await asyncio.wait(outcomes, return_when=asyncio.FIRST_COMPLETED)
            if attempt.forced_outcome.done():
                return attempt.forced_outcome.result()
            report = fetching.result()
            return attempt.finish(report) if isinstance(report, plugin.TaskReport) else report
        finally:
            del self._attempts[attempt.key]
            fetching.cancel()
            attempt.close()

    def _freest_worker(self) -> str | None:
        """Dask counts every task as one thread, so it would put a job behind one that uses several."""
        free = Counter(self._threads)
        for attempt in self._attempts.values():
            if (address := attempt.worker or attempt.preferred) and address in free:
                free[address] -= attempt.threads
        most = max(free.values(), default=0)
        # Choose at random among equals, since other servers may share the cluster.
        return random.choice([address for address in free if free[address] == most]) if most > 0 else None

    async def _ask_to_stop(self, attempt: _TaskAttempt) -> None:
        if attempt.worker is not None:
            with contextlib.suppress(Exception):  # the attempt is aborted anyway if no report arrives
                await self._client.run(plugin.stop, attempt.key, workers=[attempt.worker])

    def _on_event(self, event: tuple[float, tuple[str, str, list[bytes] | None]]) -> None:
        key, worker, progress = event[1]
        if attempt := self._attempts.get(key):
            attempt.on_event(worker, progress)

    @property
    def _connected(self) -> bool:
        return self._client is not None and self._client.status == "running"

    async def _connect(self) -> None:
        dask: Any = distributed
        client = dask.Client(self._address, asynchronous=True, set_as_default=False, timeout=CONNECT_SECONDS)
        try:
            await client
            await client.register_plugin(plugin.SolverPlugin())
        except BaseException:
            await client.close()
            raise
        client.subscribe_topic(self._topic, self._on_event)
        self._client, self._connection = client, client.scheduler_comm

    async def _disconnect(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            with contextlib.suppress(Exception):
                await client.close(timeout=CLUSTER_GRACE_SECONDS)

    async def _stay_connected(self) -> None:
        while True:
            await asyncio.sleep(POLL_SECONDS)
            try:
                # Dask may reconnect by itself, but a restarted scheduler lacks our plugin and subscription.
                if not self._connected or self._client.scheduler_comm is not self._connection:
                    log.warning("connecting to the Dask scheduler at %s again", self._address)
                    await self._disconnect()
                    await self._connect()
                await self._poll_workers()
            except Exception as error:
                log.warning("the Dask scheduler at %s did not answer: %s", self._address, error)

    async def _poll_workers(self) -> None:
        placed = [(attempt, attempt.worker or attempt.preferred) for attempt in self._attempts.values()]
        workers = await self._client.nthreads()
        for attempt, address in placed:
            if address is None or address in workers or attempt.key not in self._attempts:
                continue
            if attempt.worker == address:
                attempt.mark_lost()
            elif attempt.worker is None:  # in an empty cluster, Dask would wait for that worker for ever
                attempt.resubmit()
        if workers != self._threads:
            self._threads, threads = workers, sum(workers.values())
            log.info("the cluster has changed; Dask workers: %d, threads: %d", len(workers), threads)
            self._on_resize(threads, max(workers.values(), default=1))


async def _fetch(future: Any) -> plugin.TaskReport | WorkerLost | None:
    try:
        report: plugin.TaskReport | None = await future
    except Exception as error:
        return WorkerLost(f"the Dask cluster lost the solve: {type(error).__name__}: {error}")
    return report
