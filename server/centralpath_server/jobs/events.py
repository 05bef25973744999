"""A job's events, for any number of watchers."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator
from itertools import islice
from typing import Self

from centralpath_proto.v1.job_pb2 import JobEvent
from centralpath_proto.v1.service_pb2 import WatchJobResponse

# A message costs more than a small problem's iteration, so news waits this long for company. Nobody sees it.
LINGER_SECONDS = 0.01
# About 100 kB of events.
BATCH_EVENTS = 1000


class EventFeed:
    """Publishing never waits: each watcher reads the one bounded log at its own pace."""

    def __init__(self, kept_events: int | None, first_sequence: int = 1) -> None:
        self._before = first_sequence - 1
        self._events: deque[JobEvent] = deque(maxlen=kept_events)
        self._news = asyncio.Event()
        self.closed: asyncio.Future[None] = asyncio.get_running_loop().create_future()

    @classmethod
    def restored(cls, serialised: bytes) -> Self:
        feed = cls(None)
        feed._events.extend(WatchJobResponse.FromString(serialised).events)
        feed.close()
        return feed

    def serialised(self, last: JobEvent) -> bytes:
        """The log as it will be once the last event has been published."""
        last.sequence = self.last_sequence + 1
        return WatchJobResponse(events=[*self._events, last]).SerializeToString()

    @property
    def last_sequence(self) -> int:
        return self._events[-1].sequence if self._events else self._before

    def publish(self, event: JobEvent) -> None:
        event.sequence = self.last_sequence + 1
        self._events.append(event)
        self._news.set()

    def close(self) -> None:
        self.closed.set_result(None)
        self._news.set()

    async def follow(self, after: int) -> AsyncIterator[list[JobEvent]]:
        """The events after a sequence number, in batches, until the feed is closed."""
        while after < self.last_sequence or not self.closed.done():
            if after >= self.last_sequence:
                self._news.clear()
                await self._news.wait()
                continue
            if not self.closed.done():
                await asyncio.wait([self.closed], timeout=LINGER_SECONDS)
            skip = max(0, after + 1 - self._events[0].sequence)
            batch = list(islice(self._events, skip, skip + BATCH_EVENTS))
            after = batch[-1].sequence
            yield batch
