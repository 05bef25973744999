"""Prometheus metrics. No label contains text from a caller, so the number of series is bounded."""

from collections.abc import Callable, Iterable

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from centralpath.model.result import Status
from centralpath_server.errors import Code

# The buckets range from a status call to a solve of two hours.
BUCKET_SECONDS = (0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60, 300, 1800, 7200)


class Metrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        def gauge(name: str, description: str) -> Gauge:
            return Gauge(f"centralpath_{name}", description, registry=registry)

        def counter(name: str, description: str, *labels: str) -> Counter:
            return Counter(f"centralpath_{name}", description, labels, registry=registry)

        def seconds(name: str, description: str, *labels: str) -> Histogram:
            name = f"centralpath_{name}_seconds"
            return Histogram(name, description, labels, registry=registry, buckets=BUCKET_SECONDS)

        self.workers = gauge("workers", "Solves that can run at a time.")
        self.streams = gauge("streams", "Streaming calls that are open.")
        self.queued = gauge("jobs_queued", "Jobs waiting for a worker.")
        self.running = gauge("jobs_running", "Jobs running on a worker.")
        self.ended = counter("jobs_ended", "Jobs that ended, by their result's status or 'failed'.", "status")
        self.retries = counter("job_retries", "Times that a started job went back to the queue.")
        self.losses = counter("data_loss", "Jobs and batches whose stored data was found damaged.")
        self.waits = seconds("job_wait", "Time from a job's submission to its start.")
        self.runs = seconds("job_run", "Time from a job's last start to its end.")
        self._calls = counter("calls", "Calls that ended, by gRPC status.", "method", "code")
        self._durations = seconds("call", "The duration of a call.", "method")
        # Prometheus cannot see the first increase of a series that did not start at zero.
        for status in (*Status, "failed"):
            self.ended.labels(str(status))

    def declare_methods(self, methods: Iterable[str]) -> None:
        for method in methods:
            self._durations.labels(method)
            for code in ("OK", "CANCELLED", *Code.__members__):
                self._calls.labels(method, code)

    def add_gauge(self, name: str, description: str, value: Callable[[], float]) -> None:
        """`value` is called on the event loop, whenever the metrics are read."""
        Gauge(f"centralpath_{name}", description, registry=self.registry).set_function(value)

    def call_ended(self, path: str, code: str, seconds: float) -> None:
        method = path.rpartition("/")[2]
        self._calls.labels(method, code).inc()
        self._durations.labels(method).observe(seconds)
