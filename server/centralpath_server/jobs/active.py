"""The in-memory state of jobs and batches that have not ended."""

import asyncio
from dataclasses import dataclass, field
from functools import cached_property

from centralpath_proto.v1.job_pb2 import Job, JobEvent
from centralpath_proto.v1.result_pb2 import Progress
from centralpath_server.jobs.events import EventFeed
from centralpath_server.jobs.scheduler import QueueEntry
from centralpath_server.parts import Parts
from centralpath_server.store.jobs import JobRecord


class ActiveJob:
    """A queued or running job. `feed` and `stop` are created on first use, to keep a long queue small."""

    def __init__(
        self, record: JobRecord, request: Parts | None, kept_events: int, first_sequence: int
    ) -> None:
        self.record = record
        self.job = job = record.job
        self.stored = request is None  # the job of a `Solve` call is not stored, and keeps its request here
        self.request = request
        self.result: Parts = ()
        self.entry = QueueEntry(job.owner, job.batch_id, job.priority, record.threads)
        self.created_ns = job.create_time.ToNanoseconds()
        self.cancelled = False
        self.deleted = False  # its row has been deleted, so its result need not be saved
        self.parked = False  # removed from the queue because the server is stopping
        self.is_recovered = False  # it was found unfinished when the server started
        self.has_stored_attempts = False
        self._feed_settings = kept_events, first_sequence

    @cached_property
    def feed(self) -> EventFeed:
        feed = EventFeed(*self._feed_settings)
        feed.publish(JobEvent(job=self.job))
        return feed

    @cached_property
    def stop(self) -> asyncio.Future[None]:
        return asyncio.get_running_loop().create_future()

    def copy_job(self) -> Job:
        """A copy of the Job message, to modify and pass to `update`."""
        job = Job()
        job.CopyFrom(self.job)
        return job

    def update(self, job: Job) -> None:
        self.feed.publish(JobEvent(job=job))
        self.job = job

    def report(self, progress: Progress) -> None:
        self.job.progress.CopyFrom(progress)
        self.feed.publish(JobEvent(progress=progress))

    def interrupt(self) -> None:
        if not self.stop.done():
            self.stop.set_result(None)

    async def wait_inactive(self) -> None:
        """Wait until the job has ended, or has been left on disk for the server's next start."""
        await asyncio.shield(self.feed.closed)


@dataclass
class ActiveBatch:
    """A batch that has queued or running items."""

    items: dict[str, ActiveJob] = field(default_factory=dict)
    running: int = 0
    base: tuple[str, Parts] | None = None  # the base problem's cache key and its messages
    item_ended: asyncio.Event = field(default_factory=asyncio.Event)  # set and replaced for each item
    emptied: asyncio.Event = field(default_factory=asyncio.Event)
