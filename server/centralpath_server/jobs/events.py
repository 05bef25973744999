"""A job's event log, which any number of watchers can follow."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Iterable
from itertools import islice
from typing import Self

from centralpath_proto.v1.job_pb2 import JobEvent
from centralpath_proto.v1.service_pb2 import WatchJobResponse

# Events are batched for this long, since sending a message costs more than an iteration of a small problem.
EVENT_BATCHING_SECONDS = 0.01
# About 100 kB of events.
MAX_EVENTS_PER_MESSAGE = 1000


class EventFeed:
    """A bounded log of events. Publishing never blocks, and each watcher reads at its own pace."""

    def __init__(self, kept_events: int | None, first_sequence: int = 1) -> None:
        self._initial_sequence = first_sequence - 1
        self._events: deque[JobEvent] = deque(maxlen=kept_events)
        self._changed = asyncio.Event()
        self.closed: asyncio.Future[None] = asyncio.get_running_loop().create_future()

    @classmethod
    def ended(cls, events: Iterable[JobEvent]) -> Self:
        feed = cls(None)
        feed._events.extend(events)
        feed.close()
        return feed

    def serialized(self, last: JobEvent) -> bytes:
        """Serialise the log with `last` appended, without publishing `last`."""
        last.sequence = self.last_sequence + 1
        return WatchJobResponse(events=[*self._events, last]).SerializeToString()

    @property
    def last_sequence(self) -> int:
        return self._events[-1].sequence if self._events else self._initial_sequence

    def publish(self, event: JobEvent) -> None:
        event.sequence = self.last_sequence + 1
        self._events.append(event)
        self._changed.set()

    def close(self) -> None:
        self.closed.set_result(None)
        self._changed.set()

    async def follow(self, after: int) -> AsyncIterator[list[JobEvent]]:
        """Yield the events after a sequence number, in groups, until the feed is closed."""
        while after < self.last_sequence or not self.closed.done():
            if after >= self.last_sequence:
                self._changed.clear()
                await self._changed.wait()
                continue
            if not self.closed.done():
                await asyncio.wait([self.closed], timeout=EVENT_BATCHING_SECONDS)
            skip = max(0, after + 1 - self._events[0].sequence)
            batch = list(islice(self._events, skip, skip + MAX_EVENTS_PER_MESSAGE))
            after = batch[-1].sequence
            yield batch
