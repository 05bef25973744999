"""Implements the job RPCs. Another caller's job is reported as not found. An `owner` of None matches any."""

import asyncio
import heapq
from collections.abc import AsyncIterator, Sequence
from itertools import compress

from centralpath.model.result import Statistics, default_advice, make_result
from centralpath_proto.reasons import Reason
from centralpath_proto.results import decode_status, encode_result
from centralpath_proto.v1 import job_pb2
from centralpath_proto.v1.job_pb2 import Job, JobEvent, JobState
from centralpath_proto.v1.service_pb2 import SolveRequest, SubmitJobRequest
from centralpath_server.api.admission import Admission, RequestInfo
from centralpath_server.api.idempotency import HashedUpload, derive_id, item_id
from centralpath_server.errors import ApiError, not_found, shutting_down
from centralpath_server.jobs.active import ActiveJob
from centralpath_server.jobs.events import EventFeed
from centralpath_server.jobs.runner import JobRunner
from centralpath_server.parts import Parts
from centralpath_server.store.jobs import EndedJob, JobRecord


class JobHandler:
    def __init__(self, runner: JobRunner, admission: Admission) -> None:
        self._runner = runner
        self._receive = admission.receive
        self._store = runner.store

    async def solve(self, owner: str, messages: AsyncIterator[SolveRequest]) -> ActiveJob:
        """Queue the job of a `Solve` call, which is never stored."""
        info, request = await self._receive(owner, messages)
        try:
            self._runner.check_accepting()
        except ApiError:
            self._runner.quota.release(owner, info.nbytes)
            raise
        job = Job(id=derive_id("job", owner, ""), owner=owner)
        return self._runner.queue(self.new_record(job, info), request)

    async def submit(self, owner: str, messages: AsyncIterator[SubmitJobRequest]) -> Job:
        job = Job(owner=owner)

        def prepare(first: SubmitJobRequest) -> None:
            job.id, job.priority = derive_id("job", owner, first.idempotency_key), first.priority
            if first.batch_id:
                batch = self._runner.batch_store.batch(owner, first.batch_id)
                job.id, job.priority = item_id(batch.id, first.batch_index), batch.priority
                job.batch_id, job.batch_index = batch.id, first.batch_index
                batch.options.MergeFrom(first.options)
                first.options.CopyFrom(batch.options)

        upload = HashedUpload(messages, prepare)
        try:
            info, request = await self._receive(owner, upload, is_retry=lambda: bool(self._find(job.id)))
            job.keeps_problem = upload.keep_problem
            await self.admit([self.new_record(job, info, upload.digest)], [request])
        except ApiError:
            # A retry must find its job even if the queue or the disk has filled up since.
            if not self.is_duplicate(job.id, upload.digest):
                raise
        return self.get(owner, job.id)

    def is_duplicate(self, job_id: str, digest: bytes) -> bool:
        """Whether an identical request has already been accepted under this id."""
        known = self._find(job_id)
        return known is not None and known.digest == digest

    def _find(self, job_id: str) -> JobRecord | EndedJob | None:
        active = self._runner.active.get(job_id)
        return active.record if active else self._store.ended(job_id)

    def new_record(
        self, job: Job, info: RequestInfo, digest: bytes = b"", *, is_scenario: bool = False
    ) -> JobRecord:
        job.state = job_pb2.JOB_STATE_QUEUED
        job.problem.CopyFrom(info.summary)
        job.create_time.FromNanoseconds(self._store.clock.next())
        return JobRecord(job, digest, info.nbytes, info.threads, info.time_limit, is_scenario)

    async def admit(self, records: Sequence[JobRecord], requests: Sequence[Parts]) -> None:
        """Store and queue jobs that already hold quota. This completes even if the caller disconnects."""
        if error := await asyncio.shield(self._runner.tasks.spawn(self._admit(records, requests))):
            raise error

    async def _admit(self, records: Sequence[JobRecord], requests: Sequence[Parts]) -> ApiError | None:
        inserted = [False] * len(records)
        try:
            self._runner.check_accepting()
            inserted = await self._store.add(records, requests)
        except ApiError as error:
            return error
        finally:
            for record, new in zip(records, inserted, strict=True):
                if not new:
                    self._runner.quota.release(record.job.owner, record.nbytes)
        for record in compress(records, inserted):
            self._runner.queue(record)
        return None

    def get(self, owner: str | None, job_id: str) -> Job:
        self._runner.check_running()
        known = self._runner.active.get(job_id) or self._store.ended(job_id)
        if known is None or owner not in (None, known.job.owner):
            raise not_found("job", job_id)
        return known.job

    async def events(self, owner: str | None, job_id: str, after: int) -> AsyncIterator[list[JobEvent]]:
        self.get(owner, job_id)
        active = self._runner.active.get(job_id)
        feed = active.feed if active else EventFeed.ended(self._store.events(job_id))
        async for events in feed.follow(after):
            yield events
        if active:
            _require_ended(active.job)

    async def result(self, owner: str, job_id: str) -> Parts:
        """Wait for the job to end, and return its serialised result."""
        job = self.get(owner, job_id)
        if active := self._runner.active.get(job_id):
            await active.wait_inactive()
            return await result_of(active.job, active.result)
        return await result_of(job, () if job.HasField("failure") else await self._store.result(job_id))

    async def request(self, owner: str, job_id: str) -> Parts:
        if not self.get(owner, job_id).keeps_problem:
            advice = "submit it again with --keep-problem, or with keep_problem=True"
            raise ApiError(Reason.PROBLEM_NOT_KEPT, f"the server does not keep this job's problem; {advice}")
        return await self._store.request(job_id)

    async def cancel(self, owner: str | None, job_id: str) -> Job:
        job = self.get(owner, job_id)
        if active := self._runner.active.get(job_id):
            self._runner.cancel([active])
            await active.wait_inactive()
            return _require_ended(active.job)
        return job

    async def delete(self, owner: str | None, job_id: str) -> None:
        async def delete() -> None:
            await self._store.delete(job_id)
            if active := self._runner.active.get(job_id):
                self._runner.forget([active])
                await active.wait_inactive()

        self.get(owner, job_id)
        await asyncio.shield(self._runner.tasks.spawn(delete()))

    def page(self, owner: str | None, before_ns: int, state: JobState.ValueType, size: int) -> list[Job]:
        """The owner's jobs that are in no batch and were created before a time, newest first."""
        self._runner.check_running()
        found: dict[int, Job] = {}
        if state not in (job_pb2.JOB_STATE_FINISHED, job_pb2.JOB_STATE_FAILED):
            found = self._runner.newest(owner, before_ns, state, size)
        if state not in (job_pb2.JOB_STATE_QUEUED, job_pb2.JOB_STATE_RUNNING):
            stored = self._store.page(owner, before_ns, state, size)
            found |= {job.create_time.ToNanoseconds(): job for job in stored}
        return [found[created] for created in heapq.nlargest(size, found)]


async def result_of(job: Job, result: Parts) -> Parts:
    """The result of a job that is no longer active. Raises `ApiError` if the job failed or did not end."""
    if _require_ended(job).HasField("failure"):
        raise ApiError.of(job.failure)
    return result or await asyncio.to_thread(_empty_result, job)


def _require_ended(job: Job) -> Job:
    if not job.HasField("end_time"):
        raise shutting_down()
    return job


def _empty_result(job: Job) -> Parts:
    """The result of a job that was cancelled in the queue, or whose worker had to be killed."""
    started = job.HasField("start_time")
    seconds = (job.end_time.ToNanoseconds() - job.start_time.ToNanoseconds()) / 1e9 if started else 0.0
    reason = "stopped before the solver could return a point" if started else "stopped in the queue"
    fields = {"iterations": job.progress.iteration, "statistics": Statistics(seconds={"total": seconds})}
    status = decode_status(job.status)
    message = f"{reason}; {default_advice(status)}"
    result = make_result(status, job.problem.rows, job.problem.columns, message=message, **fields)
    return [part.SerializeToString() for part in encode_result(result)]
