"""Reports what happens to jobs. Each call comes on the event loop, so must be quick."""

import logging

from centralpath_proto.results import decode_status
from centralpath_proto.v1.job_pb2 import Job

log = logging.getLogger(__name__)


class Observer:
    """A job is queued, then perhaps started and requeued a few times, and then ended."""

    def queued(self, job: Job) -> None:
        """The job was accepted, or found unfinished in the store when the server started."""

    def started(self, job: Job) -> None:
        """The job left the queue."""

    def requeued(self, job: Job, reason: str) -> None:
        """A started job went back to the queue."""
        log.warning("job %s %r will run again: %s", job.id, job.problem.name, reason)

    def ended(self, job: Job) -> None:
        """It has a `start_time` if, and only if, it was running."""
        if job.HasField("failure"):
            log.warning("job %s %r failed: %r", job.id, job.problem.name, job.failure.message)
        else:
            log.info("job %s %r: %s", job.id, job.problem.name, decode_status(job.status))
