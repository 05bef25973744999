"""What a server counts, for Prometheus. No label holds text from a caller, so their number is bounded."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

# From a status call to a solve of some hours.
BUCKET_SECONDS = (0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60, 300, 1800, 7200)


class Metrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        def gauge(name: str, meaning: str) -> Gauge:
            return Gauge(f"centralpath_{name}", meaning, registry=registry)

        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(f"centralpath_{name}", meaning, labels, registry=registry)

        def seconds(name: str, meaning: str, *labels: str) -> Histogram:
            name = f"centralpath_{name}_seconds"
            return Histogram(name, meaning, labels, registry=registry, buckets=BUCKET_SECONDS)

        self.workers = gauge("workers", "Solves that can run at a time.")
        self.streams = gauge("streams", "Streaming calls that are open.")
        self.queued = gauge("jobs_queued", "Jobs that wait for a worker.")
        self.running = gauge("jobs_running", "Jobs on a worker.")
        self.ended = counter("jobs_ended", "Jobs that ended, by their result's status or 'failed'.", "status")
        self.retries = counter("job_retries", "Times that a started job went back to the queue.")
        self.waits = seconds("job_wait", "From a job's submission to its start.")
        self.runs = seconds("job_run", "From a job's last start to its end.")
        self._calls = counter("calls", "Calls that ended, by gRPC status.", "method", "code")
        self._durations = seconds("call", "The length of a call.", "method")

    def call_ended(self, path: str, code: str, seconds: float) -> None:
        method = path.rpartition("/")[2]
        self._calls.labels(method, code).inc()
        self._durations.labels(method).observe(seconds)
