"""Receives an upload within the server's limits, and validates it."""

import asyncio
import math
import time
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass

from google.protobuf.message import DecodeError

from centralpath.model.errors import InputError
from centralpath.model.options import Options
from centralpath_proto.reasons import Reason
from centralpath_proto.requests import decode_options, decode_request, summarize
from centralpath_proto.v1.problem_pb2 import ProblemSummary
from centralpath_proto.v1.service_pb2 import CreateBatchRequest, SolveRequest, SubmitJobRequest
from centralpath_server.api.drain_upload import drain_upload
from centralpath_server.errors import ApiError, Code
from centralpath_server.jobs.quota import QueueQuota
from centralpath_server.limits import Limits
from centralpath_server.parts import Parts

# Charged for each message on top of its size, so that a flood of empty messages also reaches the limit.
MESSAGE_OVERHEAD_BYTES = 256
# Up to this size, validating a request is faster than handing it to a thread.
INLINE_VALIDATION_BYTES = 16 << 10

Messages = AsyncIterator[SolveRequest | SubmitJobRequest | CreateBatchRequest]


@dataclass(frozen=True)
class RequestInfo:
    """What the server needs to know about a validated request. `nbytes` is the quota that it holds."""

    summary: ProblemSummary
    threads: int | None
    time_limit: float
    nbytes: int


class Admission:
    """Receives uploads, and charges them to their caller's quota as they arrive."""

    def __init__(self, quota: QueueQuota, limits: Limits) -> None:
        self._quota = quota
        self._limits = limits

    async def receive(
        self,
        owner: str,
        messages: Messages,
        *,
        problem_optional: bool = False,
        is_retry: Callable[[], bool] = lambda: False,
    ) -> tuple[RequestInfo, Parts]:
        """Receive and validate a request. It holds quota for one job, which must be released later.

        If the upload is refused and `is_retry()` is true, the rest of it is still read, so that its digest
        can be compared with that of the earlier request.
        """
        deadline = time.monotonic() + self._limits.upload_seconds

        def extension() -> float:
            return min(self._limits.upload_pause_seconds, deadline - time.monotonic()) if is_retry() else 0.0

        try:
            return await self._receive(owner, messages, problem_optional, deadline)
        except ApiError as error:
            if error.failure.code in (Code.RESOURCE_EXHAUSTED, Code.NOT_FOUND):
                await drain_upload(messages, extension=extension)
            raise

    async def _receive(
        self, owner: str, messages: Messages, problem_optional: bool, deadline: float
    ) -> tuple[RequestInfo, Parts]:
        self._quota.reserve(owner, 1, 0)
        parts: list[bytes] = []
        held = 0
        try:
            while (message := await self._next(messages)) is not None:
                if time.monotonic() > deadline:
                    late = f"an upload may take {self._limits.upload_seconds:g} s, and this one took longer"
                    raise ApiError(Reason.UPLOAD_TOO_SLOW, late)
                part = message.SerializeToString()
                cost = len(part) + MESSAGE_OVERHEAD_BYTES
                self._quota.check_bytes(owner, max(held + cost, message.chunk_bytes), held)
                parts.append(part)
                held += cost
                self._quota.charge(owner, 0, cost)
            if held <= INLINE_VALIDATION_BYTES:
                return _validate(parts, held, problem_optional), parts
            return await asyncio.to_thread(_validate, parts, held, problem_optional), parts
        except BaseException:
            self._quota.release(owner, held)
            raise

    async def _next(self, messages: Messages) -> SolveRequest | SubmitJobRequest | CreateBatchRequest | None:
        pause = self._limits.upload_pause_seconds
        try:
            async with asyncio.timeout(pause):
                return await anext(messages, None)
        except TimeoutError:
            message = f"no message came for {pause:g} s; close your side of the stream after the last one"
            raise ApiError(Reason.UPLOAD_STALLED, message) from None
        except DecodeError as error:
            raise ApiError(Reason.INVALID_INPUT, str(error)) from None


def _validate(parts: Parts, nbytes: int, problem_optional: bool) -> RequestInfo:
    """Decode the request, so that a bad problem is refused before it is queued. The worker decodes again."""
    try:
        if problem_optional and len(parts) == 1 and (options := _only_options(parts[0])):
            return RequestInfo(ProblemSummary(), options.threads, math.inf, nbytes)
        problem, options, _ = decode_request(map(SolveRequest.FromString, parts))
    except InputError as error:
        raise ApiError(Reason.INVALID_INPUT, str(error)) from None
    except MemoryError:
        raise ApiError(Reason.OUT_OF_MEMORY, "the server has too little memory for this problem") from None
    time_limit = math.inf if options.time_limit is None else options.time_limit
    return RequestInfo(summarize(problem), options.threads, time_limit, nbytes)


def _only_options(part: bytes) -> Options | None:
    message = SolveRequest.FromString(part)
    alone = all(field.name == "options" for field, _ in message.ListFields())
    return decode_options(message.options) if alone else None
