"""Records job events in the log and the metrics. It runs on the event loop, so it must not block."""

import logging

from centralpath_proto.results import decode_status
from centralpath_proto.v1.job_pb2 import Job
from centralpath_server.telemetry.metrics import Metrics

log = logging.getLogger(__name__)


class JobObserver:
    """A job is queued, may be started and requeued several times, and then ends."""

    def __init__(self, metrics: Metrics) -> None:
        self._metrics = metrics

    def queued(self, job: Job) -> None:
        """The job was accepted, or found unfinished in the store when the server started."""
        self._metrics.queued.inc()
        _log(logging.DEBUG, "queued", job)

    def started(self, job: Job) -> None:
        """The job left the queue."""
        self._metrics.queued.dec()
        self._metrics.running.inc()
        waited = (job.start_time.ToNanoseconds() - job.create_time.ToNanoseconds()) / 1e9
        self._metrics.waits.observe(max(waited, 0))
        _log(logging.DEBUG, "started", job)

    def requeued(self, job: Job, reason: str) -> None:
        """A started job went back to the queue."""
        self._metrics.running.dec()
        self._metrics.queued.inc()
        self._metrics.retries.inc()
        _log(logging.WARNING, "requeued", job, reason=reason)

    def ended(self, job: Job) -> None:
        """The job ended. It has a `start_time` if and only if it was running."""
        seconds = 0.0
        if job.HasField("start_time"):
            seconds = max(job.end_time.ToNanoseconds() - job.start_time.ToNanoseconds(), 0) / 1e9
            self._metrics.running.dec()
            self._metrics.runs.observe(seconds)
        else:
            self._metrics.queued.dec()
        if job.HasField("failure"):
            status = "failed"
            _log(logging.WARNING, "failed", job, reason=job.failure.message, seconds=round(seconds, 6))
        else:
            status = decode_status(job.status).value
            details = {"status": status, "iterations": job.progress.iteration, "seconds": round(seconds, 6)}
            _log(logging.INFO, "finished", job, **details)
        self._metrics.ended.labels(status).inc()


def _log(level: int, what: str, job: Job, **details: object) -> None:
    if log.isEnabledFor(level):
        problem = {"name": job.problem.name, "rows": job.problem.rows, "columns": job.problem.columns}
        fields = {"event": f"job_{what}", "job": job.id, "caller": job.owner, **problem, **details}
        log.log(level, "job %s", what, extra={"fields": fields})
