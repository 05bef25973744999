"""The scheduler, the feed, the store and the settings, each on its own."""

import asyncio

import pytest

from centralpath import InputError
from centralpath_proto.v1.job_pb2 import Job, JobEvent
from centralpath_server.feed import EventFeed
from centralpath_server.limits import Limits
from centralpath_server.scheduler import Scheduler
from centralpath_server.settings import Settings
from centralpath_server.store import Ending, MemoryStore


def granted(*turns):
    return [turn.result() if turn.done() else None for turn in turns]


def test_jobs_share_the_cores_and_never_exceed_them():
    async def scenario():
        scheduler = Scheduler(workers=2, cores=8)
        first, greedy, third, fourth, fifth = map(scheduler.enqueue, (None, 100, None, 1, 1))
        assert granted(first, greedy, third) == [4, None, None]
        scheduler.release(first)
        assert granted(greedy, third) == [8, None]
        scheduler.release(greedy)
        assert granted(third, fourth, fifth) == [4, 1, None]

    asyncio.run(scenario())


def test_a_job_that_leaves_the_queue_unblocks_those_behind_it():
    async def scenario():
        scheduler = Scheduler(workers=2, cores=2)
        _, greedy, behind, last = map(scheduler.enqueue, (None, 2, None, None))
        scheduler.release(greedy)
        assert granted(greedy, behind, last) == [None, 1, None]

    asyncio.run(scenario())


def test_a_watcher_that_falls_behind_skips_events_but_gets_the_last():
    async def scenario():
        feed = EventFeed(kept_events=1500)
        feed.publish(JobEvent())
        watcher = feed.follow(0)
        assert [event.sequence for event in await anext(watcher)] == [1]
        for _ in range(1999):
            feed.publish(JobEvent())
        feed.close()
        assert [event.sequence async for batch in watcher for event in batch] == list(range(501, 2001))

    asyncio.run(scenario())


@pytest.mark.parametrize(
    ("limits", "kept"),
    [({"kept_jobs": 3}, "dcb"), ({"kept_bytes": 25}, "dc"), ({"kept_bytes": 1}, "d")],
)
def test_the_store_forgets_the_oldest_ended_jobs_and_no_others(limits, kept):
    async def scenario():
        store = MemoryStore(Limits(**limits))
        await store.add(Job(id="waiting"), [b"request"])
        for name in "abcd":
            await store.add(Job(id=name), [])
            await store.finish(Job(id=name), Ending(bytes(4), [bytes(6)]))
        assert [job.id for job in await store.page("", 1, 0, 10)] == [*kept, "waiting"]
        assert await store.ending("a") is None
        assert await store.start(Job(id="waiting")) == [b"request"]

    asyncio.run(scenario())


@pytest.mark.parametrize("listen", ["0.0.0.0:1", "[::]:1", "localhost.example:1"])
def test_an_address_beyond_loopback_needs_the_flag(listen):
    with pytest.raises(InputError, match="--allow-unauthenticated"):
        Settings(listen=listen)
    assert Settings(listen=listen, allow_unauthenticated=True).bind_address == listen


@pytest.mark.parametrize("listen", ["50051", ":50051", "127.0.0.1", "127.0.0.1:65536", "127.0.0.1:²"])
def test_a_malformed_address_is_refused(listen):
    with pytest.raises(InputError, match="HOST:PORT"):
        Settings(listen=listen)
