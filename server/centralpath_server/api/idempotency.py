"""The ids of jobs and batches, and what tells a retried request from a new one."""

import hashlib
import json
import uuid
from collections.abc import AsyncIterator, Callable
from typing import Generic, TypeVar

from centralpath_proto.requests import MAX_PRIORITY
from centralpath_proto.v1.service_pb2 import CreateBatchRequest, SubmitJobRequest
from centralpath_server.errors import Code, Refusal

MAX_KEY_LENGTH = 200
ID_LENGTH = 32

Message = TypeVar("Message", SubmitJobRequest, CreateBatchRequest)


def id_for(kind: str, scope: str, key: str) -> str:
    """The same for the same key, which is how a retry finds its job. Stored ids depend on this formula."""
    if not key:
        return uuid.uuid4().hex
    return hashlib.sha256(json.dumps([kind, scope, key]).encode()).hexdigest()[:ID_LENGTH]


def item_id(batch_id: str, index: int) -> str:
    return id_for("item", batch_id, str(index))


class Upload(Generic[Message]):
    """A call's messages, which are hashed as they pass. `prepare` may change the first, or refuse it."""

    def __init__(
        self, messages: AsyncIterator[Message], prepare: Callable[[Message], None] = lambda _: None
    ) -> None:
        self._messages: AsyncIterator[Message] = messages
        self._prepare: Callable[[Message], None] = prepare
        self._hash = hashlib.sha256()
        self.first: Message | None = None

    @property
    def digest(self) -> bytes:
        return self._hash.digest()

    def __aiter__(self) -> "Upload[Message]":
        return self

    async def __anext__(self) -> Message:
        message = await anext(self._messages)
        self._hash.update(message.SerializeToString())
        if self.first is None:
            if len(message.idempotency_key) > MAX_KEY_LENGTH:
                raise Refusal(Code.INVALID_ARGUMENT, f"idempotency_key has over {MAX_KEY_LENGTH} characters")
            if abs(message.priority) > MAX_PRIORITY:
                allowed = f"from {-MAX_PRIORITY} to {MAX_PRIORITY}"
                raise Refusal(Code.INVALID_ARGUMENT, f"priority must be {allowed}, not {message.priority}")
            self._prepare(message)
            self.first = message
        return message
