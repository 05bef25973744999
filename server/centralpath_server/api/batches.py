"""What the calls on batches do. A batch of another caller is as unknown as one that never was."""

import asyncio
import contextlib
import hashlib
import math
from collections.abc import AsyncIterator, Sequence

from centralpath_proto.requests import SUMMARY_NAME_LENGTH
from centralpath_proto.v1.batch_pb2 import Batch, BatchItem, Scenario
from centralpath_proto.v1.job_pb2 import Job
from centralpath_proto.v1.problem_pb2 import ProblemSummary
from centralpath_proto.v1.service_pb2 import CreateBatchRequest
from centralpath_server.api.admission import MESSAGE_OVERHEAD_BYTES, Ticket
from centralpath_server.api.idempotency import Upload, id_for, item_id
from centralpath_server.api.jobs import Jobs
from centralpath_server.errors import Code, Refusal
from centralpath_server.jobs.active import LiveJob
from centralpath_server.jobs.runner import Runner

# They are queued on the event loop, in about 10 ms.
MAX_SCENARIOS = 500
# Items that end within this time share a message, which costs more than a small item's solve.
LINGER_SECONDS = 0.1
# Sequence numbers are SQLite's signed integers.
LAST_SEQUENCE = 2**63 - 1


class Batches:
    def __init__(self, runner: Runner, jobs: Jobs) -> None:
        self._runner = runner
        self._jobs = jobs
        self._store = runner.batch_store

    async def create(self, owner: str, messages: AsyncIterator[CreateBatchRequest]) -> Batch:
        upload = Upload(messages)
        ticket, base = await self._runner.intake.receive(owner, upload, problem_optional=True)
        try:
            self._runner.check_open()
            first = upload.first or CreateBatchRequest()
            batch = Batch(
                id=id_for("batch", owner, first.idempotency_key),
                name=first.name[:SUMMARY_NAME_LENGTH] or ticket.summary.name,
                base=ticket.summary if first.HasField("problem") else None,
                options=first.options,
                priority=first.priority,
                owner=owner,
            )
            batch.create_time.FromNanoseconds(self._runner.store.clock.next())
            await self._store.add(batch, upload.digest, base if batch.HasField("base") else ())
        finally:
            self._runner.intake.release(owner, ticket.nbytes)
        return self.get(owner, batch.id)

    async def add(self, owner: str, batch_id: str, scenarios: Sequence[Scenario]) -> None:
        batch = self._store.batch(owner, batch_id)
        if not batch.HasField("base"):
            raise Refusal(Code.INVALID_ARGUMENT, "the batch has no base problem for a scenario to change")
        if len(scenarios) > MAX_SCENARIOS:
            message = f"a call may add {MAX_SCENARIOS} scenarios, and this one has {len(scenarios):,}"
            raise Refusal(Code.RESOURCE_EXHAUSTED, message)
        options, orders, requests = batch.options, [], []
        time_limit = options.time_limit if options.HasField("time_limit") else math.inf
        for scenario in scenarios:
            part, job_id = scenario.SerializeToString(), item_id(batch_id, scenario.index)
            digest = hashlib.sha256(part).digest()
            if self._jobs.has(job_id, digest):
                continue
            summary = ProblemSummary()
            summary.CopyFrom(batch.base)
            summary.name = scenario.name[:SUMMARY_NAME_LENGTH]
            job = Job(id=job_id, owner=owner, priority=batch.priority)
            job.batch_id, job.batch_index = batch_id, scenario.index
            ticket = Ticket(summary, options.threads or None, time_limit, len(part) + MESSAGE_OVERHEAD_BYTES)
            orders.append(self._jobs.order(job, ticket, digest, is_scenario=True))
            requests.append([part])
        if orders:
            self._runner.intake.reserve(owner, len(orders), sum(order.nbytes for order in orders))
            await self._jobs.admit(orders, requests)

    def get(self, owner: str, batch_id: str) -> Batch:
        return self._counted(self._store.batch(owner, batch_id))

    def page(self, owner: str, before_ns: int, size: int) -> list[Batch]:
        return [self._counted(batch) for batch in self._store.page(owner, before_ns, size)]

    async def items(self, owner: str, batch_id: str, after: int) -> AsyncIterator[list[BatchItem]]:
        """Those that have ended, until none is left to end."""
        after = min(after, LAST_SEQUENCE)
        while True:
            self._runner.check_running()
            self._store.batch(owner, batch_id)
            if items := self._store.items(batch_id, after):
                after = items[-1].sequence
                yield items
            elif (live := self._runner.batches.get(batch_id)) is None:
                return
            else:
                await live.news.wait()
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(live.emptied.wait(), LINGER_SECONDS)

    async def cancel(self, owner: str, batch_id: str) -> Batch:
        items = self._unfinished(owner, batch_id)
        self._runner.cancel(items)
        await self._left(items)
        return self.get(owner, batch_id)

    async def delete(self, owner: str, batch_id: str) -> None:
        async def delete() -> None:
            await self._store.delete(batch_id)
            # Only now may their ends go unsaved. Some may have been added meanwhile.
            self._runner.forget(items := self._live(batch_id))
            await self._left(items)

        self._runner.cancel(self._unfinished(owner, batch_id))
        await asyncio.shield(self._runner.spawn(delete()))

    def _unfinished(self, owner: str, batch_id: str) -> list[LiveJob]:
        self._runner.check_running()
        self._store.batch(owner, batch_id)
        return self._live(batch_id)

    def _live(self, batch_id: str) -> list[LiveJob]:
        live = self._runner.batches.get(batch_id)
        return list(live.items.values()) if live else []

    async def _left(self, items: list[LiveJob]) -> None:
        for live in items:
            await live.left()
        self._runner.check_running()

    def _counted(self, batch: Batch) -> Batch:
        unfinished, batch.finished, batch.failed = self._store.states(batch.id)
        live = self._runner.batches.get(batch.id)
        batch.running = min(live.running, unfinished) if live else 0
        batch.queued = unfinished - batch.running
        return batch
