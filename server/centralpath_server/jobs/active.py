"""A job that has not ended, as the server holds it in memory."""

import asyncio
from functools import cached_property

from centralpath_proto.v1.job_pb2 import Job, JobEvent
from centralpath_proto.v1.result_pb2 import Progress
from centralpath_server.executors.base import Parts
from centralpath_server.jobs.events import EventFeed
from centralpath_server.jobs.scheduler import Turn
from centralpath_server.store.jobs import Order


class LiveJob:
    """Its feed and its `stop` are made on first use, so that a long queue takes little memory."""

    def __init__(self, order: Order, request: Parts | None, kept_events: int, first_sequence: int) -> None:
        self.order = order
        self.job = job = order.job
        self.stored = request is None  # a `Solve` call's job is not: it holds its request here
        self.request = request
        self.result: Parts = ()
        self.turn = Turn(job.owner, job.batch_id, job.priority, order.threads)
        self.created_ns = job.create_time.ToNanoseconds()
        self.cancelled = False
        self.deleted = False  # its row is gone, so its end need not be saved
        self.parked = False  # taken out of the queue, since the server is stopping
        self._feed_settings = kept_events, first_sequence

    @cached_property
    def feed(self) -> EventFeed:
        feed = EventFeed(*self._feed_settings)
        feed.publish(JobEvent(job=self.job))
        return feed

    @cached_property
    def stop(self) -> asyncio.Future[None]:
        return asyncio.get_running_loop().create_future()

    def changed(self) -> Job:
        """A copy to change and pass to `become`."""
        job = Job()
        job.CopyFrom(self.job)
        return job

    def become(self, job: Job) -> None:
        self.feed.publish(JobEvent(job=job))
        self.job = job

    def report(self, progress: Progress) -> None:
        self.job.progress.CopyFrom(progress)
        self.feed.publish(JobEvent(progress=progress))

    def interrupt(self) -> None:
        if not self.stop.done():
            self.stop.set_result(None)

    async def left(self) -> None:
        """Wait until the job has ended, or been left on disk for the server's next start."""
        await asyncio.shield(self.feed.closed)
