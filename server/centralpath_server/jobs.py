"""The life of a job: joins the scheduler, the executor and the store."""

import asyncio
import logging
import math
import time
import uuid
from typing import Any

import numpy as np

from centralpath.model.result import Result, Statistics
from centralpath_proto.results import decode_status, encode_result
from centralpath_proto.v1 import job_pb2
from centralpath_proto.v1.job_pb2 import Failure, Job, JobEvent, JobState
from centralpath_proto.v1.result_pb2 import STATUS_CANCELLED, Progress, Status
from centralpath_server.executor import Abandoned, Assignment, Executor, Lost, Outcome, Parts, Solved, Terms
from centralpath_server.failures import Code, Refusal, failure
from centralpath_server.feed import EventFeed
from centralpath_server.intake import Intake, Messages, Ticket
from centralpath_server.limits import Limits
from centralpath_server.observer import Observer
from centralpath_server.scheduler import Scheduler
from centralpath_server.store import Ending, JobStore

SHUTTING_DOWN = "the server is shutting down"

log = logging.getLogger(__name__)


class LiveJob:
    """A job that has not ended, or whose end a call is still delivering."""

    def __init__(self, job: Job, kept_events: int) -> None:
        self.job = job
        self.feed = EventFeed(kept_events)
        self.stop: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self.result: Parts = ()
        self.enter(job_pb2.JOB_STATE_QUEUED)

    def enter(self, state: JobState.ValueType) -> None:
        self.job.state = state
        self.feed.publish(JobEvent(job=self.job))

    def report(self, progress: Progress) -> None:
        self.job.progress.CopyFrom(progress)
        self.feed.publish(JobEvent(progress=progress))

    def cancel(self) -> None:
        if not self.stop.done():
            self.stop.set_result(None)

    async def ended(self) -> None:
        await asyncio.shield(self.feed.closed)


class Jobs:
    """What the RPCs do. A job that is not known raises `Refusal`."""

    def __init__(
        self, scheduler: Scheduler, executor: Executor, store: JobStore, limits: Limits, observer: Observer
    ) -> None:
        self._observer = observer
        self._scheduler = scheduler
        self._executor = executor
        self._store = store
        self._limits = limits
        self._intake = Intake(limits)
        self._live: dict[str, LiveJob] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._newest_ns = 0
        self._closing = False

    async def submit(self, owner: str, messages: Messages, *, keep: bool) -> LiveJob:
        """Accept a job. One that is not kept is forgotten as soon as it ends."""
        ticket, request = await self._intake.receive(messages)
        try:
            if self._closing:
                raise Refusal(Code.UNAVAILABLE, SHUTTING_DOWN)
            job = Job(id=uuid.uuid4().hex, problem=ticket.summary, owner=owner)
            self._newest_ns = max(time.time_ns(), self._newest_ns + 1)
            job.create_time.FromNanoseconds(self._newest_ns)
            live = LiveJob(job, self._limits.kept_events)
            await self._store.add(job, request)
        except BaseException:
            self._intake.release(ticket.nbytes)
            raise
        self._live[job.id] = live
        self._observer.queued(job)
        task = asyncio.create_task(self._run(live, ticket, keep))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return live

    async def get(self, owner: str, job_id: str) -> Job:
        job = self._live[job_id].job if job_id in self._live else await self._store.job(job_id)
        if job is None or job.owner != owner:
            raise _not_found(job_id)
        return job

    async def feed(self, owner: str, job_id: str) -> EventFeed:
        await self.get(owner, job_id)
        if live := self._live.get(job_id):
            return live.feed
        return EventFeed.restored((await self._ending(job_id)).events)

    async def result(self, owner: str, job_id: str) -> Parts:
        """Waits for the job to end."""
        await self.get(owner, job_id)
        if live := self._live.get(job_id):
            await live.ended()
            return result_of(live.job, live.result)
        return result_of(await self.get(owner, job_id), (await self._ending(job_id)).result)

    async def cancel(self, owner: str, job_id: str) -> Job:
        await self.get(owner, job_id)
        if live := self._live.get(job_id):
            live.cancel()
            await live.ended()
            return live.job
        return await self.get(owner, job_id)

    async def delete(self, owner: str, job_id: str) -> None:
        await self.cancel(owner, job_id)
        await self._store.delete(job_id)

    async def page(self, owner: str, before_ns: int, state: JobState.ValueType, size: int) -> list[Job]:
        jobs = await self._store.page(owner, before_ns, state, size)
        return [self._live[job.id].job if job.id in self._live else job for job in jobs]

    async def close(self) -> None:
        """Fail every job that has not ended."""
        self._closing = True
        for live in self._live.values():
            live.cancel()
        await asyncio.gather(*self._tasks)

    async def _ending(self, job_id: str) -> Ending:
        if (ending := await self._store.ending(job_id)) is None:
            raise _not_found(job_id)
        return ending

    async def _run(self, live: LiveJob, ticket: Ticket, keep: bool) -> None:
        job = live.job
        try:
            outcome = await self._outcome(live, ticket)
        except Exception as error:
            log.exception("job %s could not be run", job.id)
            outcome = failure(Code.INTERNAL, f"the server failed: {type(error).__name__}: {error}")
        self._intake.release(ticket.nbytes)
        job.end_time.FromNanoseconds(time.time_ns())
        if isinstance(outcome, Failure):
            job.failure.CopyFrom(outcome)
            live.enter(job_pb2.JOB_STATE_FAILED)
        else:
            job.status, live.result = outcome.status, outcome.result
            live.enter(job_pb2.JOB_STATE_FINISHED)
        self._observer.ended(job)
        try:
            if keep:
                await self._store.finish(job, Ending(live.feed.serialised(), live.result))
            else:
                await self._store.delete(job.id)
        finally:
            del self._live[job.id]
            live.feed.close()

    async def _outcome(self, live: LiveJob, ticket: Ticket) -> Solved | Failure:
        outcome: Outcome = Abandoned(STATUS_CANCELLED)
        turn = self._scheduler.enqueue(ticket.threads)
        try:
            if not turn.done():
                either: list[asyncio.Future[Any]] = [turn, live.stop]
                await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
            if not live.stop.done():
                live.job.start_time.FromNanoseconds(time.time_ns())
                live.enter(job_pb2.JOB_STATE_RUNNING)
                self._observer.started(live.job)
                assignment = Assignment(
                    await self._store.start(live.job), Terms(turn.result(), ticket.time_limit)
                )
                outcome = await self._executor.run(assignment, live.report, live.stop)
        finally:
            self._scheduler.release(turn)
        if isinstance(outcome, Lost):
            return outcome.failure
        if self._closing and not isinstance(outcome, Failure) and outcome.status == STATUS_CANCELLED:
            return failure(Code.UNAVAILABLE, SHUTTING_DOWN)
        if isinstance(outcome, Abandoned):
            return await asyncio.to_thread(_without_a_point, live.job, outcome.status)
        return outcome


def result_of(job: Job, result: Parts) -> Parts:
    """An ended job's result, or its failure as a `Refusal`."""
    if job.HasField("failure"):
        raise Refusal(job.failure.code, job.failure.message)
    return result


def _without_a_point(job: Job, status: Status.ValueType) -> Solved:
    started = job.HasField("start_time")
    seconds = (time.time_ns() - job.start_time.ToNanoseconds()) / 1e9 if started else 0.0
    x, y = np.full(job.problem.columns, math.nan), np.full(job.problem.rows, math.nan)
    result = Result(
        status=decode_status(status),
        objective=math.nan,
        x=x,
        y=y,
        z=x,
        iterations=job.progress.iteration,
        message="stopped before the solver could hand back a point" if started else "stopped in the queue",
        statistics=Statistics(seconds={"total": seconds}),
    )
    return Solved(status, [message.SerializeToString() for message in encode_result(result)])


def _not_found(job_id: str) -> Refusal:
    return Refusal(Code.NOT_FOUND, f"there is no job {job_id!r}: it may have been deleted or have expired")
