"""Takes a job from the queue to its end, using the scheduler, the executor and the stores."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from operator import attrgetter

from centralpath.model.options import MAX_THREADS
from centralpath_proto.reasons import Reason
from centralpath_proto.v1 import job_pb2
from centralpath_proto.v1.job_pb2 import Failure, Job, JobState
from centralpath_proto.v1.result_pb2 import STATUS_CANCELLED
from centralpath_server.errors import SHUTTING_DOWN, ApiError, failure, shutting_down
from centralpath_server.executors.base import Executor, Finished, SolveTask, TaskOutcome, TaskSpec, WorkerLost
from centralpath_server.jobs.active import ActiveBatch, ActiveJob
from centralpath_server.jobs.quota import QueueQuota
from centralpath_server.jobs.retention import Stores
from centralpath_server.jobs.saving import ResultSaver
from centralpath_server.jobs.scheduler import Scheduler
from centralpath_server.limits import Limits
from centralpath_server.parts import Parts
from centralpath_server.store.jobs import JobRecord
from centralpath_server.tasks import Pacer, TaskSet
from centralpath_server.telemetry.observer import JobObserver

# Event numbers jump by this much at each server start, so they exceed any that a watcher has already seen.
SEQUENCES_PER_START = 1 << 32
# Many jobs are withdrawn, and then ended, in groups of these sizes, so that other calls can run in between.
WITHDRAWAL_GROUP_SIZE, CANCEL_GROUP_SIZE = 100, 25
# An attempt is stored once it has lasted this long, so quick jobs need no extra commit.
UNSTORED_ATTEMPT_SECONDS = 0.2
WORKER_LOST_ADVICE = "check the server's log, and that its workers have enough memory for this problem"

log = logging.getLogger(__name__)


class JobRunner:
    """Runs jobs. A stored job's end is published only once it is on disk, so no job ever has two results."""

    def __init__(
        self, scheduler: Scheduler, executor: Executor, stores: Stores, limits: Limits, observer: JobObserver
    ) -> None:
        self.store, self.batch_store, self.folder = stores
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
        self._saver = ResultSaver(self.store)

    def recover(self) -> None:
        """Queue the unfinished jobs found in the store."""
        records, first_sequence = self.store.unfinished(), (self.folder.starts - 1) * SEQUENCES_PER_START + 1
        # Sort by priority, because the first jobs to be queued start immediately.
        for record in sorted(records, key=lambda record: -record.job.priority):
            self.quota.charge(record.job.owner, 1, record.nbytes)
            self.queue(record, first_sequence=first_sequence).is_recovered = True
        if records:
            log.info("%d unfinished jobs will run again", len(records))

    def check_running(self) -> None:
        """Raise if the runner has stopped, since it then no longer tracks the jobs that wait on disk."""
        if self._stopped:
            raise shutting_down()

    def check_accepting(self) -> None:
        """Raise if new jobs cannot be accepted: the server is draining, or a result could not be saved."""
        if self._closing:
            raise shutting_down()
        self._saver.check_all_saved()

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

    def newest(
        self, owner: str | None, before_ns: int, state: JobState.ValueType, size: int
    ) -> dict[int, Job]:
        """The newest active jobs outside batches, by creation time. No owner and state 0 match any."""
        found = [
            active
            for active in self.active.values()
            if active.created_ns < before_ns
            and not (entry := active.entry).group
            and owner in (None, entry.caller)
            and (entry.threads or state != job_pb2.JOB_STATE_RUNNING)
        ]
        found.sort(key=attrgetter("created_ns"), reverse=True)
        chosen = (active for active in found if not state or active.job.state == state)
        return {active.created_ns: active.job for active in islice(chosen, size)}

    def cancel(self, jobs: Iterable[ActiveJob]) -> None:
        self._end_withdrawn(self._withdraw(jobs))

    def forget(self, jobs: list[ActiveJob]) -> None:
        """Cancel jobs whose rows were deleted. Their ids and their batch's id can be reused immediately."""
        self._end_withdrawn(self._withdraw(jobs, deleted=True))

    async def cancel_many(self, jobs: list[ActiveJob], *, deleted: bool = False) -> None:
        """As `cancel` or `forget`, in steps. The newest go first, so that none starts in place of another."""
        waiting: list[ActiveJob] = []
        pacer = Pacer()
        for end in range(len(jobs), 0, -WITHDRAWAL_GROUP_SIZE):
            group = jobs[max(0, end - WITHDRAWAL_GROUP_SIZE) : end]
            waiting += reversed(self._withdraw(group, deleted=deleted))
            await pacer.pause_if_due()
        self._end_withdrawn(waiting[::-1])

    def _withdraw(self, jobs: Iterable[ActiveJob], *, deleted: bool = False) -> list[ActiveJob]:
        """Interrupt those that are running, and return those that were waiting."""
        waiting = []
        for active in jobs:
            if self.active.get(active.job.id) is not active:
                continue
            if not active.cancelled:
                active.cancelled = True
                if self._scheduler.withdraw(active.entry) or active.parked:
                    waiting.append(active)
                else:
                    active.interrupt()
            if deleted:
                active.deleted = True
                self._unregister(active)
        return waiting

    def _end_withdrawn(self, jobs: list[ActiveJob]) -> None:
        if jobs:
            self._scheduler.dispatch()
            self.tasks.spawn(self._end_cancelled(jobs))

    async def drain(self, *, queued_too: bool) -> None:
        """Stop accepting jobs and wait for running ones. Stored jobs stay queued unless `queued_too`."""
        self._closing = True
        if not queued_too:
            self._park(active for active in self.active.values() if active.stored)
        await self.tasks.wait()

    async def close(self) -> None:
        """Stop all work. Stored jobs stay on disk as they are, and the others fail."""
        self._closing = self._stopped = True
        self._saver.stop()
        self._park(self.active.values())
        for active in self.active.values():
            if active.entry.threads:
                active.interrupt()
        await self.tasks.wait()
        for active in list(self.active.values()):
            if active.stored:
                self._remove(active)
            else:
                await self._end(active, shutting_down().failure)

    def _park(self, jobs: Iterable[ActiveJob]) -> None:
        for active in jobs:
            active.parked |= self._scheduler.withdraw(active.entry)
        self._scheduler.dispatch()

    def _enqueue(self, active: ActiveJob, *, first: bool = False) -> None:
        if 0 < active.job.attempts == self.limits.job_attempts - 1:
            # The last attempt gets the whole machine, in case another job's use of memory caused the crashes.
            active.entry.requested = MAX_THREADS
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
            outcome = failure(Reason.INTERNAL, f"the server failed: {type(error).__name__}: {error}")
        self._scheduler.release(active.entry)
        if isinstance(outcome, WorkerLost):
            if active.cancelled:
                outcome = Finished(STATUS_CANCELLED)
            elif (is_orderly := outcome.is_orderly or self._stopped) or self._has_attempts(active):
                self._requeue(active, outcome.message, is_orderly=is_orderly)
                return
            else:
                outcome = _out_of_attempts(active.job, outcome)
        elif isinstance(outcome, Finished) and outcome.status == STATUS_CANCELLED and not active.cancelled:
            self._requeue(active, SHUTTING_DOWN, is_orderly=True)
            return
        self._scheduler.dispatch()
        if active.stored:
            has_more = self._scheduler.has_more(active.entry) and not active.cancelled
            await self._saver.wait_for_group(more_are_queued=has_more)
        await self._end(active, outcome)

    def _has_attempts(self, active: ActiveJob) -> bool:
        return active.job.attempts < self.limits.job_attempts

    async def _attempt(self, active: ActiveJob) -> TaskOutcome:
        # Start nothing while a result cannot be saved, or results would accumulate in memory.
        await self._saver.wait_all_saved(active.stop)
        if active.stop.done():
            return Finished(STATUS_CANCELLED)
        if not self._has_attempts(active):
            return _out_of_attempts(active.job, WorkerLost("the server was killed while it ran this job"))
        job = active.copy_job()
        job.state, job.attempts = job_pb2.JOB_STATE_RUNNING, job.attempts + 1
        job.start_time.FromNanoseconds(time.time_ns())
        active.update(job)
        self._observer.started(job)
        batch = self.batches.get(job.batch_id) or ActiveBatch()
        batch.running += 1
        loop = asyncio.get_running_loop()
        timer = loop.call_later(
            UNSTORED_ATTEMPT_SECONDS, lambda: self.tasks.spawn(self._store_attempts(active))
        )
        try:
            if active.is_recovered:  # it may be what killed the server, and may do so at once
                await self._store_attempts(active)
            return await self._executor.run(await self._build_task(active, batch), active.report, active.stop)
        finally:
            timer.cancel()
            batch.running -= 1

    async def _store_attempts(self, active: ActiveJob) -> None:
        if active.stored and not active.deleted:
            active.has_stored_attempts = True
            with contextlib.suppress(ApiError):  # a failure to count must not stop the job
                await self.store.record_attempts(active.job)

    async def _build_task(self, active: ActiveJob, batch: ActiveBatch) -> SolveTask:
        record, limits = active.record, self.limits
        threads = min(active.entry.threads, record.threads or MAX_THREADS)
        spec = TaskSpec(
            threads, min(record.time_limit, limits.run_seconds), limits.job_memory_bytes, limits.run_seconds
        )
        request = active.request or await self.store.request(active.job.id)
        if not record.is_scenario:
            return SolveTask(request, spec)
        batch.base = batch.base or await self.batch_store.base(active.job.batch_id)
        # Double the time limit, since a worker that is new to the batch solves the base problem first.
        spec = replace(spec, time_limit=2 * spec.time_limit, base_key=batch.base[0], scenario=request[0])
        return SolveTask(batch.base[1], spec)

    def _requeue(self, active: ActiveJob, reason: str, *, is_orderly: bool) -> None:
        """An attempt that an orderly shutdown interrupted does not count."""
        if active.job.state == job_pb2.JOB_STATE_RUNNING:
            job = active.copy_job()
            job.state, job.attempts = job_pb2.JOB_STATE_QUEUED, job.attempts - is_orderly
            job.ClearField("start_time")
            job.ClearField("progress")
            active.update(job)
            self._observer.requeued(job, reason)
            if active.has_stored_attempts or not is_orderly:
                self.tasks.spawn(self._store_attempts(active))
        self._enqueue(active, first=True)

    async def _end_cancelled(self, jobs: list[ActiveJob]) -> None:
        """Empties the list as it goes, since freeing all the jobs at once would hold up other calls."""
        pacer = Pacer()
        while group := jobs[:CANCEL_GROUP_SIZE]:
            del jobs[:CANCEL_GROUP_SIZE]
            await asyncio.gather(*(self._end(active, Finished(STATUS_CANCELLED)) for active in group))
            await pacer.pause_if_due()

    async def _end(self, active: ActiveJob, outcome: Finished | Failure) -> None:
        job = active.copy_job()
        job.end_time.FromNanoseconds(time.time_ns())
        if isinstance(outcome, Failure):
            job.state = job_pb2.JOB_STATE_FAILED
            job.failure.CopyFrom(outcome)
        else:
            job.state, job.status = job_pb2.JOB_STATE_FINISHED, outcome.status
        result = outcome.result if isinstance(outcome, Finished) else ()
        if (saved := await self._saver.save(active, job, result) if active.stored else result) is not None:
            active.result = saved
            active.update(job)
            self._observer.ended(job)
        self._remove(active)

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


def _out_of_attempts(job: Job, lost: WorkerLost) -> Failure:
    return failure(lost.reason, f"{lost.message} (attempt {job.attempts}, the last); {WORKER_LOST_ADVICE}")
