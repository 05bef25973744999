"""Receives a request within the server's limits, and checks it."""

import asyncio
import math
import time
from collections import Counter
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass

from google.protobuf.message import DecodeError

from centralpath.model.errors import InputError
from centralpath.model.options import Options
from centralpath_proto.requests import decode_options, decode_request, summarise
from centralpath_proto.v1.problem_pb2 import ProblemSummary
from centralpath_proto.v1.service_pb2 import CreateBatchRequest, SolveRequest, SubmitJobRequest
from centralpath_server.api.drain_upload import discard
from centralpath_server.errors import Code, Refusal
from centralpath_server.executors.base import Parts
from centralpath_server.limits import Limits, over_share

# What holding a message costs beside its bytes, so that a flood of empty ones meets the limit too.
MESSAGE_OVERHEAD_BYTES = 256
# Checking a request of this size takes no longer than handing it to a thread.
SMALL_BYTES = 16 << 10
# Clients wait for room on any message that starts as this does.
SHARE_USED = "the queue is full for you: the rest is kept for other callers; try later"

Messages = AsyncIterator[SolveRequest | SubmitJobRequest | CreateBatchRequest]


@dataclass(frozen=True)
class Ticket:
    """What the server needs to know of a checked request. It holds its room until released."""

    summary: ProblemSummary
    threads: int | None
    time_limit: float
    nbytes: int


class Intake:
    """Accounts for every request from its first message to the end of its job."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._jobs = 0
        self._nbytes = 0
        self._jobs_of: Counter[str] = Counter()
        self._nbytes_of: Counter[str] = Counter()

    async def receive(
        self,
        owner: str,
        messages: Messages,
        *,
        problem_optional: bool = False,
        is_retry: Callable[[], bool] = lambda: False,
    ) -> tuple[Ticket, Parts]:
        """A refused upload that `is_retry` is heard to its end, so that the caller can compare it."""
        deadline = time.monotonic() + self._limits.upload_seconds

        def extension() -> float:
            return min(self._limits.upload_pause_seconds, deadline - time.monotonic()) if is_retry() else 0.0

        try:
            return await self._receive(owner, messages, problem_optional, deadline)
        except Refusal as refusal:
            if refusal.failure.code in (Code.RESOURCE_EXHAUSTED, Code.NOT_FOUND):
                await discard(messages, extension=extension)
            raise

    async def _receive(
        self, owner: str, messages: Messages, problem_optional: bool, deadline: float
    ) -> tuple[Ticket, Parts]:
        self.reserve(owner, 1, 0)
        parts: list[bytes] = []
        held = 0
        try:
            while (message := await self._next(messages)) is not None:
                if time.monotonic() > deadline:
                    late = f"an upload may take {self._limits.upload_seconds:g} s, and this one took longer"
                    raise Refusal(Code.RESOURCE_EXHAUSTED, late)
                part = message.SerializeToString()
                cost = len(part) + MESSAGE_OVERHEAD_BYTES
                self._check_room(owner, max(held + cost, message.chunk_bytes), held)
                parts.append(part)
                held += cost
                self.hold(owner, 0, cost)
            if held <= SMALL_BYTES:
                return _check(parts, held, problem_optional), parts
            return await asyncio.to_thread(_check, parts, held, problem_optional), parts
        except BaseException:
            self.release(owner, held)
            raise

    def reserve(self, owner: str, jobs: int, nbytes: int) -> None:
        """Take room, or refuse. Each job's share must be released."""
        if self._jobs + jobs > self._limits.pending_jobs:
            raise Refusal(Code.RESOURCE_EXHAUSTED, f"the queue is full, at {self._jobs:,} jobs; try later")
        if over_share(owner, self._jobs_of[owner], jobs, self._limits.pending_jobs - self._jobs):
            raise Refusal(Code.RESOURCE_EXHAUSTED, SHARE_USED)
        if nbytes:
            self._check_room(owner, nbytes, 0)
        self.hold(owner, jobs, nbytes)

    def hold(self, owner: str, jobs: int, nbytes: int) -> None:
        """Take room whatever the limits, as for jobs that were accepted before a restart."""
        self._jobs += jobs
        self._nbytes += nbytes
        self._jobs_of[owner] += jobs
        self._nbytes_of[owner] += nbytes

    def release(self, owner: str, nbytes: int) -> None:
        self.hold(owner, -1, -nbytes)

    async def _next(self, messages: Messages) -> SolveRequest | SubmitJobRequest | CreateBatchRequest | None:
        pause = self._limits.upload_pause_seconds
        try:
            async with asyncio.timeout(pause):
                return await anext(messages, None)
        except TimeoutError:
            message = f"no message came for {pause:g} s; close your side of the stream after the last one"
            raise Refusal(Code.DEADLINE_EXCEEDED, message) from None
        except DecodeError as error:
            raise Refusal(Code.INVALID_ARGUMENT, str(error)) from None

    def _check_room(self, owner: str, needed: int, held: int) -> None:
        limit = self._limits.pending_bytes
        if needed > (largest := min(limit, self._limits.problem_bytes)):
            raise Refusal(
                Code.RESOURCE_EXHAUSTED, f"the problem has {needed:,} bytes; the limit is {largest:,}"
            )
        if self._nbytes - held + needed > limit:
            message = f"the queue is full: unfinished jobs may hold {limit:,} bytes; try later"
            raise Refusal(Code.RESOURCE_EXHAUSTED, message)
        if over_share(owner, self._nbytes_of[owner] - held, needed, limit - self._nbytes + held):
            raise Refusal(Code.RESOURCE_EXHAUSTED, SHARE_USED)


def _check(parts: Parts, nbytes: int, problem_optional: bool) -> Ticket:
    """The worker will decode again, but a bad problem is refused now instead of after the queue."""
    try:
        if problem_optional and len(parts) == 1 and (options := _only_options(parts[0])):
            return Ticket(ProblemSummary(), options.threads, math.inf, nbytes)
        problem, options, _ = decode_request(map(SolveRequest.FromString, parts))
    except InputError as error:
        raise Refusal(Code.INVALID_ARGUMENT, str(error)) from None
    except MemoryError:
        raise Refusal(Code.RESOURCE_EXHAUSTED, "the server has too little memory for this problem") from None
    time_limit = math.inf if options.time_limit is None else options.time_limit
    return Ticket(summarise(problem), options.threads, time_limit, nbytes)


def _only_options(part: bytes) -> Options | None:
    message = SolveRequest.FromString(part)
    alone = all(field.name == "options" for field, _ in message.ListFields())
    return decode_options(message.options) if alone else None
