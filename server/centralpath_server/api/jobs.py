"""What the calls on jobs do. A job of another caller is as unknown as one that never was."""

import asyncio
import heapq
import math
from collections.abc import AsyncIterator, Sequence

import numpy as np

from centralpath.model.result import Result, Statistics
from centralpath_proto.results import decode_status, encode_result
from centralpath_proto.v1 import job_pb2
from centralpath_proto.v1.job_pb2 import Job, JobEvent, JobState
from centralpath_proto.v1.service_pb2 import SolveRequest, SubmitJobRequest
from centralpath_server.api.admission import Ticket
from centralpath_server.api.idempotency import Upload, id_for, item_id
from centralpath_server.errors import SHUTTING_DOWN, Code, Refusal, not_found
from centralpath_server.executors.base import Parts
from centralpath_server.jobs.active import LiveJob
from centralpath_server.jobs.events import EventFeed
from centralpath_server.jobs.runner import Runner
from centralpath_server.store.jobs import Ended, Order


class Jobs:
    def __init__(self, runner: Runner) -> None:
        self._runner = runner
        self._store = runner.store

    async def solve(self, owner: str, messages: AsyncIterator[SolveRequest]) -> LiveJob:
        """Accept a job that is never stored."""
        ticket, request = await self._runner.intake.receive(owner, messages)
        try:
            self._runner.check_open()
        except Refusal:
            self._runner.intake.release(owner, ticket.nbytes)
            raise
        return self._runner.queue(self.order(Job(id=id_for("job", owner, ""), owner=owner), ticket), request)

    async def submit(self, owner: str, messages: AsyncIterator[SubmitJobRequest]) -> Job:
        job = Job(owner=owner)

        def prepare(first: SubmitJobRequest) -> None:
            job.id, job.priority = id_for("job", owner, first.idempotency_key), first.priority
            if first.batch_id:
                batch = self._runner.batch_store.batch(owner, first.batch_id)
                job.id, job.priority = item_id(batch.id, first.batch_index), batch.priority
                job.batch_id, job.batch_index = batch.id, first.batch_index
                batch.options.MergeFrom(first.options)
                first.options.CopyFrom(batch.options)

        upload = Upload(messages, prepare)
        try:
            ticket, request = await self._runner.intake.receive(
                owner, upload, is_retry=lambda: self._find(job.id) is not None
            )
            await self.admit([self.order(job, ticket, upload.digest)], [request])
        except Refusal:
            # A retry must find its job even if the queue or the disk has filled up since.
            if not self.has(job.id, upload.digest):
                raise
        return self.get(owner, job.id)

    def has(self, job_id: str, digest: bytes) -> bool:
        """Whether this very request has been accepted."""
        known = self._find(job_id)
        return known is not None and known.digest == digest

    def _find(self, job_id: str) -> Order | Ended | None:
        live = self._runner.live.get(job_id)
        return live.order if live else self._store.ended(job_id)

    def order(self, job: Job, ticket: Ticket, digest: bytes = b"", *, is_scenario: bool = False) -> Order:
        job.state = job_pb2.JOB_STATE_QUEUED
        job.problem.CopyFrom(ticket.summary)
        job.create_time.FromNanoseconds(self._store.clock.next())
        return Order(job, digest, ticket.nbytes, ticket.threads, ticket.time_limit, is_scenario)

    async def admit(self, orders: Sequence[Order], requests: Sequence[Parts]) -> None:
        """Store and queue jobs that hold room in the intake. Once begun, it goes on if the caller leaves."""
        if refusal := await asyncio.shield(self._runner.spawn(self._admit(orders, requests))):
            raise refusal

    async def _admit(self, orders: Sequence[Order], requests: Sequence[Parts]) -> Refusal | None:
        news = [False] * len(orders)
        try:
            self._runner.check_open()
            news = await self._store.add(orders, requests)
        except Refusal as refusal:
            return refusal
        finally:
            for order, new in zip(orders, news, strict=True):
                if not new:
                    self._runner.intake.release(order.job.owner, order.nbytes)
        for order, new in zip(orders, news, strict=True):
            if new:
                self._runner.queue(order)
        return None

    def get(self, owner: str, job_id: str) -> Job:
        self._runner.check_running()
        known = self._runner.live.get(job_id) or self._store.ended(job_id)
        if known is None or known.job.owner != owner:
            raise not_found("job", job_id)
        return known.job

    async def events(self, owner: str, job_id: str, after: int) -> AsyncIterator[list[JobEvent]]:
        self.get(owner, job_id)
        live = self._runner.live.get(job_id)
        feed = live.feed if live else EventFeed.restored(self._store.events(job_id))
        async for events in feed.follow(after):
            yield events
        if live:
            _ended(live.job)

    async def result(self, owner: str, job_id: str) -> Parts:
        """Waits for the job to end."""
        job = self.get(owner, job_id)
        if live := self._runner.live.get(job_id):
            await live.left()
            return await result_of(live.job, live.result)
        return await result_of(job, await self._store.payload(job_id))

    def interrupt(self, live: LiveJob) -> None:
        self._runner.cancel([live])

    async def cancel(self, owner: str, job_id: str) -> Job:
        job = self.get(owner, job_id)
        if live := self._runner.live.get(job_id):
            self.interrupt(live)
            await live.left()
            return _ended(live.job)
        return job

    async def delete(self, owner: str, job_id: str) -> None:
        async def delete() -> None:
            await self._store.delete(job_id)
            if live := self._runner.live.get(job_id):
                self._runner.forget([live])
                await live.left()

        self.get(owner, job_id)
        await asyncio.shield(self._runner.spawn(delete()))

    def page(self, owner: str, before_ns: int, state: JobState.ValueType, size: int) -> list[Job]:
        """Jobs of no batch that were created before a time, newest first."""
        self._runner.check_running()
        found: dict[int, Job] = {}
        if state not in (job_pb2.JOB_STATE_FINISHED, job_pb2.JOB_STATE_FAILED):
            found = self._runner.newest(owner, before_ns, state, size)
        if state not in (job_pb2.JOB_STATE_QUEUED, job_pb2.JOB_STATE_RUNNING):
            stored = self._store.page(owner, before_ns, state, size)
            found |= {job.create_time.ToNanoseconds(): job for job in stored}
        return [found[created] for created in heapq.nlargest(size, found)]


async def result_of(job: Job, result: Parts) -> Parts:
    """A job's result once it has left the runner, or its failure as a `Refusal`."""
    if _ended(job).HasField("failure"):
        raise Refusal(job.failure.code, job.failure.message)
    return result or await asyncio.to_thread(_without_a_point, job)


def _ended(job: Job) -> Job:
    if not job.HasField("end_time"):
        raise Refusal(Code.UNAVAILABLE, SHUTTING_DOWN)
    return job


def _without_a_point(job: Job) -> Parts:
    started = job.HasField("start_time")
    seconds = (job.end_time.ToNanoseconds() - job.start_time.ToNanoseconds()) / 1e9 if started else 0.0
    x, y = np.full(job.problem.columns, math.nan), np.full(job.problem.rows, math.nan)
    result = Result(
        status=decode_status(job.status),
        objective=math.nan,
        x=x,
        y=y,
        z=x,
        iterations=job.progress.iteration,
        message="stopped before the solver could hand back a point" if started else "stopped in the queue",
        statistics=Statistics(seconds={"total": seconds}),
    )
    return [message.SerializeToString() for message in encode_result(result)]
