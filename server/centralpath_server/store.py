"""What the server remembers of its jobs."""

from collections import OrderedDict
from dataclasses import dataclass
from itertools import islice
from typing import Protocol

from centralpath_proto.v1.job_pb2 import Job, JobState
from centralpath_server.executor import Parts
from centralpath_server.limits import Limits


@dataclass(frozen=True)
class Ending:
    """What is left of a job that has ended."""

    events: bytes  # a serialised WatchJobResponse
    result: Parts  # empty if the job failed

    @property
    def nbytes(self) -> int:
        return len(self.events) + sum(map(len, self.result))


class JobStore(Protocol):
    """Jobs by id. Each is added, started (unless cancelled first), and then finished or deleted."""

    async def add(self, job: Job, request: Parts) -> None:
        """Jobs are added in the order of their `create_time`, which no two share."""

    async def start(self, job: Job) -> Parts:
        """Record that the job runs, and return its request."""

    async def finish(self, job: Job, ending: Ending) -> None:
        """Record the end. From now on the job may expire."""

    async def job(self, job_id: str) -> Job | None: ...

    async def ending(self, job_id: str) -> Ending | None: ...

    async def page(self, owner: str, before_ns: int, state: JobState.ValueType, size: int) -> list[Job]:
        """Jobs created before a time, newest first; in any state if `state` is unspecified."""

    async def delete(self, job_id: str) -> None:
        """Forget the job, if it is known."""


class MemoryStore:
    """Jobs last as long as the process. Past the limits, those that ended first are forgotten first."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._jobs: dict[str, tuple[int, Job]] = {}
        self._requests: dict[str, Parts] = {}
        self._endings: OrderedDict[str, Ending] = OrderedDict()
        self._kept_bytes = 0

    async def add(self, job: Job, request: Parts) -> None:
        self._jobs[job.id] = job.create_time.ToNanoseconds(), job
        self._requests[job.id] = request

    async def start(self, job: Job) -> Parts:
        self._replace(job)
        return self._requests.pop(job.id)

    async def finish(self, job: Job, ending: Ending) -> None:
        # A message's memory grows with each change made to it, so keep a fresh copy.
        self._replace(Job.FromString(job.SerializeToString()))
        self._requests.pop(job.id, None)
        self._endings[job.id] = ending
        self._kept_bytes += ending.nbytes
        # The newest stays whatever its size, or a large result could never be fetched.
        while len(self._endings) > 1 and (
            len(self._endings) > self._limits.kept_jobs or self._kept_bytes > self._limits.kept_bytes
        ):
            await self.delete(next(iter(self._endings)))

    async def job(self, job_id: str) -> Job | None:
        return self._jobs[job_id][1] if job_id in self._jobs else None

    async def ending(self, job_id: str) -> Ending | None:
        return self._endings.get(job_id)

    async def page(self, owner: str, before_ns: int, state: JobState.ValueType, size: int) -> list[Job]:
        older = (
            job
            for created_ns, job in reversed(self._jobs.values())
            if created_ns < before_ns and job.owner == owner
        )
        return list(islice((job for job in older if not state or job.state == state), size))

    async def delete(self, job_id: str) -> None:
        self._jobs.pop(job_id, None)
        self._requests.pop(job_id, None)
        if (ending := self._endings.pop(job_id, None)) is not None:
            self._kept_bytes -= ending.nbytes

    def _replace(self, job: Job) -> None:
        self._jobs[job.id] = self._jobs[job.id][0], job
