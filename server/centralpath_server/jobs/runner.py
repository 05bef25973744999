"""Takes a job from the queue to its end, using the scheduler, the executor and the stores."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Iterable
from itertools import islice
from operator import attrgetter
from typing import Any

from centralpath_proto.v1 import job_pb2
from centralpath_proto.v1.job_pb2 import Failure, Job, JobEvent, JobState
from centralpath_proto.v1.result_pb2 import STATUS_CANCELLED
from centralpath_server.errors import SHUTTING_DOWN, ApiError, Code, failure
from centralpath_server.executors.base import Executor, Finished, SolveTask, TaskOutcome, TaskSpec, WorkerLost
from centralpath_server.jobs.active import ActiveBatch, ActiveJob
from centralpath_server.jobs.quota import QueueQuota
from centralpath_server.jobs.retention import Stores
from centralpath_server.jobs.scheduler import Scheduler
from centralpath_server.limits import Limits
from centralpath_server.parts import Parts
from centralpath_server.store.jobs import JobRecord
from centralpath_server.tasks import TaskSet
from centralpath_server.telemetry.observer import JobObserver

# Event numbers jump by this much at each server start, so they exceed any that a watcher has already seen.
SEQUENCES_PER_START = 1 << 32
# The interval between attempts to save a result.
SAVE_RETRY_SECONDS = 0.5
# Cancelled jobs are ended in groups of this size, so that other calls can run in between.
CANCEL_GROUP_SIZE = 100
# While more jobs are queued, results wait this long to share a commit, which costs much of a small solve.
GROUP_COMMIT_SECONDS = 0.05
WORKER_LOST_ADVICE = "check the server's log, and that its workers have enough memory for this problem"

log = logging.getLogger(__name__)


class JobRunner:
    """Runs jobs. A stored job's end is published only once it is on disk, so no job ever has two results."""

    def __init__(
        self, scheduler: Scheduler, executor: Executor, stores: Stores, limits: Limits, observer: JobObserver
    ) -> None:
        self.store, self.batch_store = stores
        self.limits = limits
        self.quota = QueueQuota(limits)
        self.active: dict[str, ActiveJob] = {}
        self.batches: dict[str, ActiveBatch] = {}
        self.tasks = TaskSet()  # the work that `drain` and `close` wait for
        self._closing = False
        self._scheduler = scheduler
        self._executor = executor
        self._observer = observer
        self._stopped = False
        self._group_commit: tuple[asyncio.Future[None], asyncio.TimerHandle] | None = None
        self._unsaved: dict[str, ApiError] = {}
        self._all_saved = asyncio.Event()

    def recover(self) -> None:
        """Queue the unfinished jobs found in the store."""
        records = list(self.store.unfinished())
        # Sort by priority, because the first jobs to be queued start immediately.
        for record in sorted(records, key=lambda record: -record.job.priority):
            self.quota.charge(record.job.owner, 1, record.nbytes)
            self.queue(record, first_sequence=(self.store.starts - 1) * SEQUENCES_PER_START + 1)
        if records:
            log.info("%d unfinished jobs will run again", len(records))

    def check_running(self) -> None:
        """Raise if the runner has stopped, since it then no longer tracks the jobs that wait on disk."""
        if self._stopped:
            raise ApiError(Code.UNAVAILABLE, SHUTTING_DOWN)

    def check_accepting(self) -> None:
        """Raise if new jobs cannot be accepted: the server is draining, or a result could not be saved."""
        if self._closing:
            raise ApiError(Code.UNAVAILABLE, SHUTTING_DOWN)
        for error in self._unsaved.values():
            raise ApiError(error.failure.code, error.failure.message)

    def queue(self, record: JobRecord, request: Parts | None = None, first_sequence: int = 1) -> ActiveJob:
        """Queue a job that already holds quota. Its request is in the store unless it is given here."""
        job_id, batch_id = record.job.id, record.job.batch_id
        if earlier := self.active.get(job_id):  # an earlier job with this id, whose row has been deleted
            self.forget([earlier])
        active = self.active[job_id] = ActiveJob(record, request, self.limits.kept_events, first_sequence)
        if batch_id:
            if batch_id not in self.batches:
                self.batches[batch_id] = ActiveBatch()
            self.batches[batch_id].items[job_id] = active
        self._observer.queued(active.job)
        self._enqueue(active)
        return active

    def newest(self, owner: str, before_ns: int, state: JobState.ValueType, size: int) -> dict[int, Job]:
        """The owner's newest active jobs outside batches, by creation time. State 0 matches any state."""
        found = [
            active
            for active in self.active.values()
            if active.created_ns < before_ns
            and (entry := active.entry).caller == owner
            and not entry.group
            and (entry.threads or state != job_pb2.JOB_STATE_RUNNING)
        ]
        found.sort(key=attrgetter("created_ns"), reverse=True)
        chosen = (active for active in found if not state or active.job.state == state)
        return {active.created_ns: active.job for active in islice(chosen, size)}

    def cancel(self, jobs: Iterable[ActiveJob]) -> None:
        waiting = []
        for active in jobs:
            if not active.cancelled and self.active.get(active.job.id) is active:
                active.cancelled = True
                if self._scheduler.withdraw(active.entry) or active.parked:
                    waiting.append(active)
                else:
                    active.interrupt()
        if waiting:
            self._scheduler.dispatch()
            self.tasks.spawn(self._end_cancelled(waiting))

    def forget(self, jobs: list[ActiveJob]) -> None:
        """Cancel jobs whose rows were deleted. Their ids and their batch's id can be reused immediately."""
        self.cancel(jobs)
        for active in jobs:
            active.deleted = True
            self._unregister(active)

    async def drain(self, *, queued_too: bool) -> None:
        """Stop accepting jobs and wait for running ones. Stored jobs stay queued unless `queued_too`."""
        self._closing = True
        if not queued_too:
            self._park(active for active in self.active.values() if active.stored)
        await self.tasks.wait()

    async def close(self) -> None:
        """Stop all work. Stored jobs stay on disk as they are, and the others fail."""
        self._closing = self._stopped = True
        self._all_saved.set()
        self._park(self.active.values())
        for active in self.active.values():
            if active.entry.threads:
                active.interrupt()
        await self.tasks.wait()
        for active in list(self.active.values()):
            if active.stored:
                self._remove(active)
            else:
                await self._end(active, failure(Code.UNAVAILABLE, SHUTTING_DOWN))

    def _park(self, jobs: Iterable[ActiveJob]) -> None:
        for active in jobs:
            active.parked |= self._scheduler.withdraw(active.entry)
        self._scheduler.dispatch()

    def _enqueue(self, active: ActiveJob, *, first: bool = False) -> None:
        if self._stopped:
            active.parked = True
        else:
            self._scheduler.enqueue(active.entry, lambda: self.tasks.spawn(self._run(active)), first=first)

    async def _run(self, active: ActiveJob) -> None:
        outcome: TaskOutcome
        try:
            outcome = await self._attempt(active)
        except ApiError as error:
            outcome = error.failure
        except Exception as error:
            log.exception("job %s could not be run", active.job.id)
            outcome = failure(Code.INTERNAL, f"the server failed: {type(error).__name__}: {error}")
        self._scheduler.release(active.entry)
        if isinstance(outcome, WorkerLost):
            if active.cancelled:
                outcome = Finished(STATUS_CANCELLED)
            elif active.job.attempts < self.limits.job_attempts or self._stopped:
                self._requeue(active, outcome.message)
                return
            else:
                message = f"{outcome.message} (attempt {active.job.attempts}, the last); {WORKER_LOST_ADVICE}"
                outcome = failure(outcome.code, message)
        elif isinstance(outcome, Finished) and outcome.status == STATUS_CANCELLED and not active.cancelled:
            self._requeue(active, SHUTTING_DOWN)
            return
        self._scheduler.dispatch()
        if active.stored:
            await self._wait_for_group_commit(active)
        await self._end(active, outcome)

    async def _wait_for_group_commit(self, active: ActiveJob) -> None:
        """Let the next job start first. If more are queued, wait so that their results share a commit."""
        if self._scheduler.has_more(active.entry) and not active.cancelled:
            if self._group_commit is None:
                loop = asyncio.get_running_loop()
                timer = loop.call_later(GROUP_COMMIT_SECONDS, self._release_group_commit)
                self._group_commit = loop.create_future(), timer
            await self._group_commit[0]
        else:
            self._release_group_commit()
            await asyncio.sleep(0)

    def _release_group_commit(self) -> None:
        if self._group_commit is not None:
            (released, timer), self._group_commit = self._group_commit, None
            timer.cancel()
            released.set_result(None)

    async def _attempt(self, active: ActiveJob) -> TaskOutcome:
        # Start nothing while a result cannot be saved, or results would accumulate in memory.
        while self._unsaved and not active.stop.done():
            saved = asyncio.create_task(self._all_saved.wait())
            events: list[asyncio.Future[Any]] = [saved, active.stop]
            await asyncio.wait(events, return_when=asyncio.FIRST_COMPLETED)
            saved.cancel()
        if active.stop.done():
            return Finished(STATUS_CANCELLED)
        job = active.copy_job()
        job.state, job.attempts = job_pb2.JOB_STATE_RUNNING, job.attempts + 1
        job.start_time.FromNanoseconds(time.time_ns())
        active.update(job)
        self._observer.started(job)
        batch = self.batches[job.batch_id] if job.batch_id else ActiveBatch()
        batch.running += 1
        try:
            return await self._executor.run(await self._build_task(active, batch), active.report, active.stop)
        finally:
            batch.running -= 1

    async def _build_task(self, active: ActiveJob, batch: ActiveBatch) -> SolveTask:
        record, threads, memory_limit = active.record, active.entry.threads, self.limits.job_memory_bytes
        request = active.request or await self.store.payload(active.job.id)
        if not record.is_scenario:
            return SolveTask(request, TaskSpec(threads, record.time_limit, memory_limit))
        batch.base = batch.base or await self.batch_store.base(active.job.batch_id)
        # Double the time limit, since a worker that is new to the batch solves the base problem first.
        spec = TaskSpec(threads, 2 * record.time_limit, memory_limit, batch.base[0], request[0])
        return SolveTask(batch.base[1], spec)

    def _requeue(self, active: ActiveJob, reason: str) -> None:
        if active.job.state == job_pb2.JOB_STATE_RUNNING:
            job = active.copy_job()
            job.state = job_pb2.JOB_STATE_QUEUED
            job.ClearField("start_time")
            job.ClearField("progress")
            active.update(job)
            self._observer.requeued(job, reason)
        self._enqueue(active, first=True)

    async def _end_cancelled(self, jobs: list[ActiveJob]) -> None:
        for first in range(0, len(jobs), CANCEL_GROUP_SIZE):
            group = jobs[first : first + CANCEL_GROUP_SIZE]
            await asyncio.gather(*(self._end(active, Finished(STATUS_CANCELLED)) for active in group))

    async def _end(self, active: ActiveJob, outcome: Finished | Failure) -> None:
        job = active.copy_job()
        job.end_time.FromNanoseconds(time.time_ns())
        if isinstance(outcome, Failure):
            job.state = job_pb2.JOB_STATE_FAILED
            job.failure.CopyFrom(outcome)
        else:
            job.state, job.status = job_pb2.JOB_STATE_FINISHED, outcome.status
        result = outcome.result if isinstance(outcome, Finished) else ()
        if not active.stored or await self._save(active, job, result):
            active.result = result
            active.update(job)
            self._observer.ended(job)
        self._remove(active)

    async def _save(self, active: ActiveJob, job: Job, result: Parts) -> bool:
        """Retry until the result is saved or the job is deleted. Return False if the server stops first."""
        events = active.feed.serialized(JobEvent(job=job))
        try:
            while not active.deleted:
                try:
                    await self.store.finish(job, events, result)
                    break
                except ApiError as error:
                    if job.id not in self._unsaved:
                        log.error("cannot save job %s, so no new job will start: %s", job.id, error)
                    self._unsaved[job.id] = error
                if self._stopped:
                    return False
                self._all_saved.clear()
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(self._all_saved.wait(), SAVE_RETRY_SECONDS)
            return True
        finally:
            if self._unsaved.pop(job.id, None) and not self._unsaved:
                self._all_saved.set()

    def _remove(self, active: ActiveJob) -> None:
        self.quota.release(active.job.owner, active.record.nbytes)
        active.request = None
        active.feed.close()
        if not active.deleted:
            self._unregister(active)

    def _unregister(self, active: ActiveJob) -> None:
        del self.active[active.job.id]
        if batch := self.batches.get(active.job.batch_id):
            del batch.items[active.job.id]
            batch.item_ended.set()
            batch.item_ended = asyncio.Event()
            if not batch.items:
                batch.emptied.set()
                del self.batches[active.job.batch_id]
