"""Derives ids from idempotency keys, and hashes uploads so that a retry can be recognised."""

import hashlib
import json
import uuid
from collections.abc import AsyncIterator, Callable
from typing import Generic, Self, TypeVar

from centralpath_proto.reasons import Reason
from centralpath_proto.requests import MAX_PRIORITY
from centralpath_proto.v1.service_pb2 import CreateBatchRequest, SubmitJobRequest
from centralpath_server.errors import ApiError

MAX_KEY_LENGTH = 200
ID_LENGTH = 32

Message = TypeVar("Message", SubmitJobRequest, CreateBatchRequest)


def derive_id(kind: str, scope: str, key: str) -> str:
    """The same key always gives the same id. Stored ids depend on this formula, so it must not change."""
    if not key:
        return uuid.uuid4().hex
    return hashlib.sha256(json.dumps([kind, scope, key]).encode()).hexdigest()[:ID_LENGTH]


def item_id(batch_id: str, index: int) -> str:
    return derive_id("item", batch_id, str(index))


class HashedUpload(Generic[Message]):
    """Iterates over a call's messages and hashes them. `prepare` may modify or reject the first message."""

    def __init__(
        self, messages: AsyncIterator[Message], prepare: Callable[[Message], None] = lambda _: None
    ) -> None:
        self._messages: AsyncIterator[Message] = messages
        self._prepare: Callable[[Message], None] = prepare
        self._hash = hashlib.sha256()
        self.first: Message | None = None
        self.keep_problem = False

    @property
    def digest(self) -> bytes:
        return self._hash.digest()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Message:
        message = await anext(self._messages)
        if isinstance(message, SubmitJobRequest) and self.first is None:
            # It does not change the result, and a retry from another release may not set it.
            self.keep_problem, message.keep_problem = message.keep_problem, False
        self._hash.update(message.SerializeToString())
        if self.first is None:
            if len(message.idempotency_key) > MAX_KEY_LENGTH:
                raise ApiError(Reason.INVALID_INPUT, f"idempotency_key has over {MAX_KEY_LENGTH} characters")
            if abs(message.priority) > MAX_PRIORITY:
                allowed = f"from {-MAX_PRIORITY} to {MAX_PRIORITY}"
                raise ApiError(Reason.INVALID_INPUT, f"priority must be {allowed}, not {message.priority}")
            self._prepare(message)
            self.first = message
        return message
