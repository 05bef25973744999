"""Limits the number and total size of pending jobs, for the whole server and for each caller."""

from collections import Counter

from centralpath_proto.reasons import Reason
from centralpath_server.errors import ApiError
from centralpath_server.limits import Limits, exceeds_quota

# The first release's command line waits and retries on any error that begins "the queue is full".
CALLER_QUOTA_USED = "the queue is full for you: the rest is reserved for other callers; try later"


class QueueQuota:
    """Accounts for each request from its first message until its job ends."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._jobs = 0
        self._nbytes = 0
        self._jobs_of: Counter[str] = Counter()
        self._nbytes_of: Counter[str] = Counter()

    @property
    def nbytes(self) -> int:
        return self._nbytes

    def owners(self) -> list[str]:
        """The callers who have jobs or uploads."""
        return [owner for owner, jobs in self._jobs_of.items() if jobs]

    def reserve(self, owner: str, jobs: int, nbytes: int) -> None:
        """Charge for jobs if the limits allow it, and raise if not. Each job must be released later."""
        if jobs > (limit := self._limits.pending_jobs):
            message = f"the queue holds {limit:,} jobs, so {jobs:,} cannot be added in one call; add fewer"
            raise ApiError(Reason.TOO_LARGE, message)
        if self._jobs + jobs > self._limits.pending_jobs:
            raise ApiError(Reason.QUEUE_FULL, f"the queue is full, at {self._jobs:,} jobs; try later")
        if exceeds_quota(owner, self._jobs_of[owner], jobs, self._limits.pending_jobs - self._jobs):
            raise ApiError(Reason.QUEUE_FULL, CALLER_QUOTA_USED)
        if nbytes:
            self.check_bytes(owner, nbytes, 0)
        self.charge(owner, jobs, nbytes)

    def charge(self, owner: str, jobs: int, nbytes: int) -> None:
        """Charge without checking the limits, for example for jobs that were accepted before a restart."""
        self._jobs += jobs
        self._nbytes += nbytes
        self._jobs_of[owner] += jobs
        self._nbytes_of[owner] += nbytes

    def release(self, owner: str, nbytes: int) -> None:
        """Release the quota of one job."""
        self.charge(owner, -1, -nbytes)

    def check_bytes(self, owner: str, needed: int, held: int) -> None:
        """Raise unless a request of `needed` bytes fits, given that `held` of them are already charged."""
        limit = self._limits.pending_bytes
        if needed > (largest := min(limit, self._limits.problem_bytes)):
            message = f"the problem has {needed:,} bytes; the limit is {largest:,}"
            raise ApiError(Reason.TOO_LARGE, message)
        if self._nbytes - held + needed > limit:
            message = f"the queue is full: unfinished jobs may hold {limit:,} bytes; try later"
            raise ApiError(Reason.QUEUE_FULL, message)
        if exceeds_quota(owner, self._nbytes_of[owner] - held, needed, limit - self._nbytes + held):
            raise ApiError(Reason.QUEUE_FULL, CALLER_QUOTA_USED)
