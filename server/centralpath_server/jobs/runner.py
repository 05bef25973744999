"""The life of a job from the queue to its end: joins the scheduler, the executor and the store."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Coroutine, Iterable
from dataclasses import dataclass, field
from itertools import islice
from operator import attrgetter
from typing import Any, TypeVar

from centralpath_proto.v1 import job_pb2
from centralpath_proto.v1.job_pb2 import Failure, Job, JobEvent, JobState
from centralpath_proto.v1.result_pb2 import STATUS_CANCELLED
from centralpath_server.api.admission import Intake
from centralpath_server.errors import SHUTTING_DOWN, Code, Refusal, failure
from centralpath_server.executors.base import (
    Abandoned,
    Assignment,
    Executor,
    Lost,
    Outcome,
    Parts,
    Solved,
    Terms,
)
from centralpath_server.jobs.active import LiveJob
from centralpath_server.jobs.scheduler import Scheduler
from centralpath_server.limits import Limits
from centralpath_server.store.batches import BatchStore
from centralpath_server.store.jobs import JobStore, Order
from centralpath_server.telemetry.observer import Observer

# A job's event numbers jump by this at each start of the server, so a watcher's last one is always behind.
SEQUENCES_PER_START = 1 << 32
# The pace at which a result that could not be written is tried again.
SAVE_RETRY_SECONDS = 0.5
# Cancelled jobs are ended in groups of this size, which leaves the event loop to other calls in between.
CANCELS_AT_ONCE = 100
# A commit costs a good part of a small solve. A caller whose jobs are queueing will not notice this delay.
GATHER_SECONDS = 0.05

T = TypeVar("T")
log = logging.getLogger(__name__)


@dataclass
class LiveBatch:
    """A batch while it has items that have not ended."""

    items: dict[str, LiveJob] = field(default_factory=dict)
    running: int = 0
    base: tuple[str, Parts] | None = None
    news: asyncio.Event = field(default_factory=asyncio.Event)  # set, and replaced, when an item leaves
    emptied: asyncio.Event = field(default_factory=asyncio.Event)


class Runner:
    """Nobody hears of a stored job's end before that is on disk, so no job ever has two answers."""

    def __init__(
        self,
        scheduler: Scheduler,
        executor: Executor,
        stores: tuple[JobStore, BatchStore],
        limits: Limits,
        observer: Observer,
    ) -> None:
        self.store, self.batch_store = stores
        self.intake = Intake(limits)
        self.live: dict[str, LiveJob] = {}
        self.batches: dict[str, LiveBatch] = {}
        self.closing = False
        self._scheduler = scheduler
        self._executor = executor
        self._limits = limits
        self._observer = observer
        self._memory_limit = limits.job_memory_bytes
        self._tasks: set[asyncio.Task[Any]] = set()
        self._stopped = False
        self._gathering: tuple[asyncio.Future[None], asyncio.TimerHandle] | None = None
        self._unsaved: dict[str, Refusal] = {}
        self._all_saved = asyncio.Event()

    def recover(self) -> None:
        """Queue the jobs that the store holds unfinished."""
        orders = list(self.store.unfinished())
        # By priority, since the first start at once.
        for order in sorted(orders, key=lambda order: -order.job.priority):
            self.intake.hold(order.job.owner, 1, order.nbytes)
            self.queue(order, first_sequence=(self.store.starts - 1) * SEQUENCES_PER_START + 1)
        if orders:
            log.info("%d unfinished jobs will run again", len(orders))

    def check_running(self) -> None:
        """Once stopped, the runner no longer knows the jobs that wait on disk."""
        if self._stopped:
            raise Refusal(Code.UNAVAILABLE, SHUTTING_DOWN)

    def check_open(self) -> None:
        if self.closing:
            raise Refusal(Code.UNAVAILABLE, SHUTTING_DOWN)
        for refusal in self._unsaved.values():
            raise Refusal(refusal.failure.code, refusal.failure.message)

    def queue(self, order: Order, request: Parts | None = None, first_sequence: int = 1) -> LiveJob:
        """Take on a job, which holds room in the intake. It is in the store unless its request is given."""
        if earlier := self.live.get(order.job.id):  # its row is gone, or this job could not have its id
            self.forget([earlier])
        live = self.live[order.job.id] = LiveJob(order, request, self._limits.kept_events, first_sequence)
        if batch_id := order.job.batch_id:
            if batch_id not in self.batches:
                self.batches[batch_id] = LiveBatch()
            self.batches[batch_id].items[order.job.id] = live
        self._observer.queued(live.job)
        self._enqueue(live)
        return live

    def newest(self, owner: str, before_ns: int, state: JobState.ValueType, size: int) -> dict[int, Job]:
        """The owner's latest jobs of no batch, by the time of their creation; in any state if unspecified."""
        found = [
            live
            for live in self.live.values()
            if live.created_ns < before_ns
            and (turn := live.turn).caller == owner
            and not turn.lane
            and (turn.threads or state != job_pb2.JOB_STATE_RUNNING)
        ]
        found.sort(key=attrgetter("created_ns"), reverse=True)
        chosen = (live for live in found if not state or live.job.state == state)
        return {live.created_ns: live.job for live in islice(chosen, size)}

    def cancel(self, jobs: Iterable[LiveJob]) -> None:
        waiting = []
        for live in jobs:
            if not live.cancelled and self.live.get(live.job.id) is live:
                live.cancelled = True
                if self._scheduler.withdraw(live.turn) or live.parked:
                    waiting.append(live)
                else:
                    live.interrupt()
        if waiting:
            self._scheduler.grant()
            self.spawn(self._end_cancelled(waiting))

    def forget(self, jobs: list[LiveJob]) -> None:
        """Cancel jobs whose rows are gone. Their ids, and their batch's, are free while they still stop."""
        self.cancel(jobs)
        for live in jobs:
            live.deleted = True
            self._unlist(live)

    def spawn(self, work: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
        """Work that `close` waits for."""
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    async def drain(self, *, queued_too: bool) -> None:
        """Take no more jobs, and wait for those that are running. Stored jobs in the queue stay there."""
        self.closing = True
        if not queued_too:
            self._park(live for live in self.live.values() if live.stored)
        while self._tasks:
            await asyncio.wait(self._tasks)

    async def close(self) -> None:
        """Stop all work. Stored jobs stay on disk as they are, and the others fail."""
        self.closing = self._stopped = True
        self._all_saved.set()
        self._park(self.live.values())
        for live in self.live.values():
            if live.turn.threads:
                live.interrupt()
        while self._tasks:
            await asyncio.wait(self._tasks)
        for live in list(self.live.values()):
            if live.stored:
                self._remove(live)
            else:
                await self._end(live, failure(Code.UNAVAILABLE, SHUTTING_DOWN))

    def _park(self, jobs: Iterable[LiveJob]) -> None:
        for live in jobs:
            live.parked |= self._scheduler.withdraw(live.turn)
        self._scheduler.grant()

    def _enqueue(self, live: LiveJob, *, first: bool = False) -> None:
        def begin() -> None:
            self.spawn(self._run(live))

        if self._stopped:
            live.parked = True
        else:
            self._scheduler.enqueue(live.turn, begin, first=first)

    async def _run(self, live: LiveJob) -> None:
        outcome: Outcome
        try:
            outcome = await self._attempt(live)
        except Refusal as refusal:
            outcome = refusal.failure
        except Exception as error:
            log.exception("job %s could not be run", live.job.id)
            outcome = failure(Code.INTERNAL, f"the server failed: {type(error).__name__}: {error}")
        self._scheduler.release(live.turn)
        if isinstance(outcome, Lost):
            if live.cancelled:
                outcome = Abandoned(STATUS_CANCELLED)
            elif live.job.attempts < self._limits.job_attempts or self._stopped:
                self._requeue(live, outcome.failure.message)
                return
            else:
                last = outcome.failure
                outcome = failure(Code(last.code), f"{last.message} (attempt {live.job.attempts}, the last)")
        elif not isinstance(outcome, Failure) and outcome.status == STATUS_CANCELLED and not live.cancelled:
            self._requeue(live, SHUTTING_DOWN)
            return
        self._scheduler.grant()
        if live.stored:
            await self._company(live)
        await self._end(live, outcome)

    async def _company(self, live: LiveJob) -> None:
        """Let the next job reach its worker first. If more are coming, wait to share their commit."""
        if self._scheduler.has_more(live.turn) and not live.cancelled:
            if self._gathering is None:
                loop = asyncio.get_running_loop()
                self._gathering = loop.create_future(), loop.call_later(GATHER_SECONDS, self._stop_gathering)
            await self._gathering[0]
        else:
            self._stop_gathering()
            await asyncio.sleep(0)

    def _stop_gathering(self) -> None:
        if self._gathering is not None:
            (gathered, timer), self._gathering = self._gathering, None
            timer.cancel()
            gathered.set_result(None)

    async def _attempt(self, live: LiveJob) -> Outcome:
        while self._unsaved and not live.stop.done():  # or results would pile up in memory
            saved = asyncio.create_task(self._all_saved.wait())
            either: list[asyncio.Future[Any]] = [saved, live.stop]
            await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
            saved.cancel()
        if live.stop.done():
            return Abandoned(STATUS_CANCELLED)
        job = live.changed()
        job.state, job.attempts = job_pb2.JOB_STATE_RUNNING, job.attempts + 1
        job.start_time.FromNanoseconds(time.time_ns())
        live.become(job)
        self._observer.started(job)
        batch = self.batches[job.batch_id] if job.batch_id else LiveBatch()
        batch.running += 1
        try:
            return await self._executor.run(await self._assignment(live, batch), live.report, live.stop)
        finally:
            batch.running -= 1

    async def _assignment(self, live: LiveJob, batch: LiveBatch) -> Assignment:
        order, threads = live.order, live.turn.threads
        request = live.request or await self.store.payload(live.job.id)
        if not order.is_scenario:
            return Assignment(request, Terms(threads, order.time_limit, self._memory_limit))
        batch.base = batch.base or await self.batch_store.base(live.job.batch_id)
        # Twice the time, since a worker that is new to the batch solves the base problem first.
        terms = Terms(threads, 2 * order.time_limit, self._memory_limit, batch.base[0], request[0])
        return Assignment(batch.base[1], terms)

    def _requeue(self, live: LiveJob, reason: str) -> None:
        if live.job.state == job_pb2.JOB_STATE_RUNNING:
            job = live.changed()
            job.state = job_pb2.JOB_STATE_QUEUED
            job.ClearField("start_time")
            job.ClearField("progress")
            live.become(job)
            self._observer.requeued(job, reason)
        self._enqueue(live, first=True)

    async def _end_cancelled(self, jobs: list[LiveJob]) -> None:
        for first in range(0, len(jobs), CANCELS_AT_ONCE):
            group = jobs[first : first + CANCELS_AT_ONCE]
            await asyncio.gather(*(self._end(live, Abandoned(STATUS_CANCELLED)) for live in group))

    async def _end(self, live: LiveJob, outcome: Solved | Abandoned | Failure) -> None:
        job = live.changed()
        job.end_time.FromNanoseconds(time.time_ns())
        if isinstance(outcome, Failure):
            job.state = job_pb2.JOB_STATE_FAILED
            job.failure.CopyFrom(outcome)
        else:
            job.state, job.status = job_pb2.JOB_STATE_FINISHED, outcome.status
        result = outcome.result if isinstance(outcome, Solved) else ()
        if not live.stored or await self._save(live, job, result):
            live.result = result
            live.become(job)
            self._observer.ended(job)
        self._remove(live)

    async def _save(self, live: LiveJob, job: Job, result: Parts) -> bool:
        """Try until the disk takes it, the job is deleted, or the server stops."""
        events = live.feed.serialised(JobEvent(job=job))
        try:
            while not live.deleted:
                try:
                    await self.store.finish(job, events, result)
                    break
                except Refusal as refusal:
                    if job.id not in self._unsaved:
                        log.error("job %s waits to be saved, and no other starts: %s", job.id, refusal)
                    self._unsaved[job.id] = refusal
                if self._stopped:
                    return False
                self._all_saved.clear()
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(self._all_saved.wait(), SAVE_RETRY_SECONDS)
            return True
        finally:
            if self._unsaved.pop(job.id, None) and not self._unsaved:
                self._all_saved.set()

    def _remove(self, live: LiveJob) -> None:
        self.intake.release(live.job.owner, live.order.nbytes)
        live.request = None
        live.feed.close()
        if not live.deleted:
            self._unlist(live)

    def _unlist(self, live: LiveJob) -> None:
        del self.live[live.job.id]
        if batch := self.batches.get(live.job.batch_id):
            del batch.items[live.job.id]
            batch.news.set()
            batch.news = asyncio.Event()
            if not batch.items:
                batch.emptied.set()
                del self.batches[live.job.batch_id]
