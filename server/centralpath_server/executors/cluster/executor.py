"""The executor that solves on a Dask cluster. Problems, progress and results travel as Dask's messages."""

import asyncio
import contextlib
import functools
import logging
import math
import uuid
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import distributed

from centralpath_proto.v1.result_pb2 import STATUS_CANCELLED, STATUS_TIME_LIMIT, Progress, Status
from centralpath_server.errors import Code, failure
from centralpath_server.executors.base import Abandoned, Assignment, Lost, Outcome
from centralpath_server.executors.cluster import host
from centralpath_server.executors.processes import WorkerError

# Time for a scheduler that was started together with the server to come up.
CONNECT_SECONDS = 30.0
# How often the cluster's workers are counted.
CENSUS_SECONDS = 0.5
# The host's own half second, and a round trip, yet within the second that a stop may take.
GRACE_SECONDS = 0.9
# A base problem this small costs less to send with every scenario than a worker's asking for it once.
SMALL_BASE_BYTES = 1 << 18

log = logging.getLogger(__name__)


class _Attempt:
    """One task, as the server sees it."""

    def __init__(self, time_limit: float, on_progress: Callable[[Progress], None]) -> None:
        self.key = f"centralpath-{uuid.uuid4().hex}"
        self.worker: str | None = None
        self.future: Any = None
        # An outcome reached without the task's own report.
        self.verdict: asyncio.Future[Outcome] = asyncio.get_running_loop().create_future()
        self._time_limit = time_limit
        self._on_progress = on_progress
        self._heard = 0
        self._timers: list[asyncio.TimerHandle] = []

    def hear(self, worker: str, progress: list[bytes]) -> None:
        if self.worker is None:
            self.worker = worker
            if math.isfinite(self._time_limit):
                self.abandon_after(self._time_limit + GRACE_SECONDS, STATUS_TIME_LIMIT)
        if worker != self.worker:  # Dask runs a lost task again, but retries are the server's to count
            self.lose()
        else:
            self._pass_on(progress)

    def conclude(self, report: host.Report) -> Outcome:
        self._pass_on(report.progress[self._heard :])
        return report.outcome

    def lose(self) -> None:
        self._decide(_lost(f"the Dask worker at {self.worker} was lost"))

    def abandon_after(self, seconds: float, status: Status.ValueType) -> None:
        self._timers.append(asyncio.get_running_loop().call_later(seconds, self._decide, Abandoned(status)))

    def close(self) -> None:
        for timer in self._timers:
            timer.cancel()
        self.future.release()  # a host that is still solving sees this, and stops

    def _decide(self, outcome: Outcome) -> None:
        if not (self.verdict.done() or self.future.done()):  # a result on its way is let through
            self.verdict.set_result(outcome)

    def _pass_on(self, progress: list[bytes]) -> None:
        self._heard += len(progress)
        for serialised in progress:
            self._on_progress(Progress.FromString(serialised))


class DaskExecutor:
    """`on_resize` is told the number of threads in the cluster whenever that changes."""

    def __init__(self, address: str, on_resize: Callable[[int], None]) -> None:
        self._address = address
        self._on_resize = on_resize
        self._topic = f"centralpath-{uuid.uuid4().hex}"
        self._client: Any = None
        self._threads: int | None = None
        self._attempts: dict[str, _Attempt] = {}
        self._tasks: set[asyncio.Task[None]] = set()

    async def start(self) -> None:
        # Its advice, to scatter the data, would tie a job to the life of one worker.
        warnings.filterwarnings("ignore", "Sending large graph")
        try:
            await self._connect()
            await self._census()
        except Exception as error:
            raise WorkerError(f"cannot use the Dask scheduler at {self._address}: {error}") from None
        self._keep(asyncio.create_task(self._stay_connected()))

    async def run(
        self, assignment: Assignment, on_progress: Callable[[Progress], None], stop: asyncio.Future[None]
    ) -> Outcome:
        outcome = None
        if assignment.terms.base_key and sum(map(len, assignment.request)) > SMALL_BASE_BYTES:
            outcome = await self._attempt(replace(assignment, request=()), on_progress, stop)
        outcome = outcome or await self._attempt(assignment, on_progress, stop)
        assert outcome is not None
        return outcome

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await self._disconnect()

    async def _attempt(
        self, assignment: Assignment, on_progress: Callable[[Progress], None], stop: asyncio.Future[None]
    ) -> Outcome | None:
        """None if the Dask worker needs the request."""
        while not (stop.done() or self._connected):  # waiting costs the job none of its retries
            await asyncio.wait([stop], timeout=CENSUS_SECONDS)
        if stop.done():
            return Abandoned(STATUS_CANCELLED)
        attempt = _Attempt(assignment.terms.time_limit, on_progress)
        # As a partial, since Dask would search an argument for tasks.
        task = functools.partial(host.solve, host.Order(attempt.key, self._topic, assignment))
        attempt.future = self._client.submit(task, key=attempt.key)
        self._attempts[attempt.key] = attempt
        fetching = asyncio.create_task(_fetch(attempt.future))
        endings: list[asyncio.Future[Any]] = [fetching, attempt.verdict]
        try:
            await asyncio.wait([*endings, stop], return_when=asyncio.FIRST_COMPLETED)
            if not any(ending.done() for ending in endings):
                attempt.abandon_after(GRACE_SECONDS if attempt.worker else 0, STATUS_CANCELLED)
                self._keep(asyncio.create_task(self._ask_to_stop(attempt)))
                await asyncio.wait(endings, return_when=asyncio.FIRST_COMPLETED)
            if attempt.verdict.done():
                return attempt.verdict.result()
            report = fetching.result()
            return attempt.conclude(report) if isinstance(report, host.Report) else report
        finally:
            del self._attempts[attempt.key]
            fetching.cancel()
            attempt.close()

    async def _ask_to_stop(self, attempt: _Attempt) -> None:
        if attempt.worker is not None:
            with contextlib.suppress(Exception):  # the attempt is abandoned if no report comes
                await self._client.run(host.stop, attempt.key, workers=[attempt.worker])

    def _hear(self, event: tuple[float, tuple[str, str, list[bytes]]]) -> None:
        key, worker, progress = event[1]
        if attempt := self._attempts.get(key):
            attempt.hear(worker, progress)

    @property
    def _connected(self) -> bool:
        return self._client is not None and self._client.status == "running"

    async def _connect(self) -> None:
        dask: Any = distributed
        client = dask.Client(self._address, asynchronous=True, set_as_default=False, timeout=CONNECT_SECONDS)
        try:
            await client
            await client.register_plugin(host.Host())
        except BaseException:
            await client.close()
            raise
        client.subscribe_topic(self._topic, self._hear)
        self._client, self._connection = client, client.scheduler_comm

    async def _disconnect(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            with contextlib.suppress(Exception):
                await client.close(timeout=GRACE_SECONDS)

    async def _stay_connected(self) -> None:
        while True:
            await asyncio.sleep(CENSUS_SECONDS)
            try:
                # Dask may reconnect by itself, but to a new scheduler that lacks our plugin and topic.
                if not self._connected or self._client.scheduler_comm is not self._connection:
                    log.warning("connecting to the Dask scheduler at %s again", self._address)
                    await self._disconnect()
                    await self._connect()
                await self._census()
            except Exception as error:
                log.warning("the Dask scheduler at %s did not answer: %s", self._address, error)

    async def _census(self) -> None:
        placed = [attempt for attempt in self._attempts.values() if attempt.worker]
        workers = await self._client.nthreads()
        for attempt in placed:
            if attempt.worker not in workers and attempt.key in self._attempts:
                attempt.lose()
        if (threads := sum(workers.values())) != self._threads:
            log.info("the cluster has changed; Dask workers: %d, threads: %d", len(workers), threads)
            self._threads = threads
            self._on_resize(threads)

    def _keep(self, task: asyncio.Task[None]) -> None:
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)


async def _fetch(future: Any) -> host.Report | Lost | None:
    try:
        report: host.Report | None = await future
    except Exception as error:
        return _lost(f"the Dask cluster lost the solve: {type(error).__name__}: {error}")
    return report


def _lost(reason: str) -> Lost:
    return Lost(failure(Code.INTERNAL, reason))
