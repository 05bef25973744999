"""Implements the batch RPCs. Another caller's batch is reported as not found. No `owner` matches any."""

import asyncio
import contextlib
import hashlib
import math
from collections.abc import AsyncIterator, Sequence

from centralpath_proto.reasons import Reason
from centralpath_proto.requests import SUMMARY_NAME_LENGTH
from centralpath_proto.v1.batch_pb2 import Batch, BatchItem, Scenario
from centralpath_proto.v1.job_pb2 import Job
from centralpath_proto.v1.problem_pb2 import ProblemSummary
from centralpath_proto.v1.service_pb2 import CreateBatchRequest
from centralpath_server.api.admission import MESSAGE_OVERHEAD_BYTES, Admission, RequestInfo
from centralpath_server.api.idempotency import HashedUpload, derive_id, item_id
from centralpath_server.api.jobs import JobHandler
from centralpath_server.errors import ApiError
from centralpath_server.jobs.active import ActiveJob
from centralpath_server.jobs.runner import JobRunner
from centralpath_server.tasks import Pacer, TaskSet

# The scenarios of one call are stored in one transaction, which other writes have to wait for.
MAX_SCENARIOS_PER_CALL = 500
# Items that end within this interval share one message, since a message costs more than a small solve.
ITEM_BATCHING_SECONDS = 0.1
# Sequence numbers are stored as SQLite's signed 64-bit integers.
MAX_SEQUENCE = 2**63 - 1


class BatchHandler:
    def __init__(self, runner: JobRunner, admission: Admission, jobs: JobHandler) -> None:
        self._runner = runner
        self._admission = admission
        self._jobs = jobs
        self._store = runner.batch_store
        self._deleting = TaskSet()

    async def create(self, owner: str, messages: AsyncIterator[CreateBatchRequest]) -> Batch:
        upload = HashedUpload(messages)
        info, base = await self._admission.receive(owner, upload, problem_optional=True)
        try:
            self._runner.check_accepting()
            first = upload.first or CreateBatchRequest()
            batch = Batch(
                id=derive_id("batch", owner, first.idempotency_key),
                name=first.name[:SUMMARY_NAME_LENGTH] or info.summary.name,
                base=info.summary if first.HasField("problem") else None,
                options=first.options,
                priority=first.priority,
                owner=owner,
            )
            await self._deleting.wait()  # one of those batches may have the same id
            batch.create_time.FromNanoseconds(self._runner.store.clock.next())
            await self._store.add(batch, upload.digest, base if batch.HasField("base") else ())
        finally:
            self._runner.quota.release(owner, info.nbytes)
        return self.get(owner, batch.id)

    async def add(self, owner: str, batch_id: str, scenarios: Sequence[Scenario]) -> None:
        batch = self._store.batch(owner, batch_id)
        if not batch.HasField("base"):
            raise ApiError(Reason.INVALID_INPUT, "the batch has no base problem for a scenario to change")
        if len(scenarios) > MAX_SCENARIOS_PER_CALL:
            message = f"a call may add {MAX_SCENARIOS_PER_CALL} scenarios, not {len(scenarios):,}"
            raise ApiError(Reason.TOO_LARGE, message)
        options, new_items, requests = batch.options, [], []
        threads = options.threads or None
        time_limit = options.time_limit if options.HasField("time_limit") else math.inf
        pacer = Pacer()
        for scenario in scenarios:
            await pacer.pause_if_due()
            part, job_id = scenario.SerializeToString(), item_id(batch_id, scenario.index)
            digest = hashlib.sha256(part).digest()
            if self._jobs.is_duplicate(job_id, digest):
                continue
            summary = ProblemSummary()
            summary.CopyFrom(batch.base)
            summary.name = scenario.name[:SUMMARY_NAME_LENGTH]
            job = Job(id=job_id, owner=owner, priority=batch.priority)
            job.batch_id, job.batch_index = batch_id, scenario.index
            info = RequestInfo(summary, threads, time_limit, len(part) + MESSAGE_OVERHEAD_BYTES)
            new_items.append((job, info, digest))
            requests.append([part])
        if records := [self._jobs.new_record(*item, is_scenario=True) for item in new_items]:
            self._runner.quota.reserve(owner, len(records), sum(record.nbytes for record in records))
            await self._jobs.admit(records, requests)

    def get(self, owner: str | None, batch_id: str) -> Batch:
        return self._with_counts(self._store.batch(owner, batch_id))

    def page(self, owner: str | None, before_ns: int, size: int) -> list[Batch]:
        return [self._with_counts(batch) for batch in self._store.page(owner, before_ns, size)]

    async def items(self, owner: str, batch_id: str, after: int) -> AsyncIterator[list[BatchItem]]:
        """Yield the items after a sequence number as they end, until none is queued or running."""
        after = min(after, MAX_SEQUENCE)
        while True:
            self._runner.check_running()
            self._store.batch(owner, batch_id)
            if items := self._store.items(batch_id, after):
                after = items[-1].sequence
                yield items
                await asyncio.sleep(0)
            elif (active := self._runner.batches.get(batch_id)) is None:
                if after:
                    await self._store.mark_collected(batch_id, after)
                return
            else:
                await active.item_ended.wait()
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(active.emptied.wait(), ITEM_BATCHING_SECONDS)

    async def cancel(self, owner: str | None, batch_id: str) -> Batch:
        self._check_access(owner, batch_id)
        items = self._active_items(batch_id)
        await asyncio.shield(self._runner.tasks.spawn(self._runner.cancel_many(items)))
        await self._wait_inactive(items)
        return self.get(owner, batch_id)

    async def delete(self, owner: str | None, batch_id: str) -> None:
        async def hide() -> list[ActiveJob]:
            await self._store.hide(batch_id)
            # Look for the items only now, to include any that were added meanwhile.
            await self._runner.cancel_many(items := self._active_items(batch_id), deleted=True)
            return items

        async def delete() -> None:
            items = await self._deleting.spawn(hide())
            await asyncio.gather(self._store.purge(), self._wait_inactive(items))

        self._check_access(owner, batch_id)
        await asyncio.shield(self._runner.tasks.spawn(delete()))

    def _check_access(self, owner: str | None, batch_id: str) -> None:
        self._runner.check_running()
        self._store.batch(owner, batch_id)

    def _active_items(self, batch_id: str) -> list[ActiveJob]:
        active = self._runner.batches.get(batch_id)
        return list(active.items.values()) if active else []

    async def _wait_inactive(self, items: list[ActiveJob]) -> None:
        """Empties the list as it goes, so that each job is freed when it ends."""
        pacer = Pacer()
        items.reverse()
        while items:
            await items.pop().wait_inactive()
            await pacer.pause_if_due()  # waiting for a job that has ended does not yield
        self._runner.check_running()

    def _with_counts(self, batch: Batch) -> Batch:
        unfinished, batch.finished, batch.failed, batch.expired = self._store.count_items(batch.id)
        active = self._runner.batches.get(batch.id)
        batch.running = min(active.running, unfinished) if active else 0
        batch.queued = unfinished - batch.running
        return batch
