"""Unit tests of the scheduler, the event feed and the settings."""

import asyncio

import pytest

from centralpath import InputError
from centralpath_proto.v1.job_pb2 import JobEvent
from centralpath_server.jobs.events import EventFeed
from centralpath_server.jobs.scheduler import QueueEntry, Scheduler
from centralpath_server.settings import Settings


class Queue:
    """Names each queue entry, and records the order in which they start."""

    def __init__(self, workers, cores):
        self.scheduler, self.entries, self.started = Scheduler(workers, cores), {}, []

    def add(self, names, caller="", **claims):
        for name in names:
            self.entries[name] = QueueEntry(caller, **claims)
            self.scheduler.enqueue(self.entries[name], lambda name=name: self.started.append(name))

    def end(self, name):
        if not self.scheduler.withdraw(self.entries[name]):
            self.scheduler.release(self.entries[name])
        self.scheduler.dispatch()

    def running(self):
        return {name: entry.threads for name, entry in self.entries.items() if entry.threads}

    def order(self):
        for name in self.started:  # the list grows as jobs end and others start
            self.end(name)
        return "".join(self.started)


def test_jobs_share_the_cores_and_never_exceed_them():
    queue = Queue(workers=2, cores=8)
    for name, requested in zip("abcde", (None, 100, None, 1, 1), strict=True):
        queue.add(name, requested=requested)
    assert queue.running() == {"a": 4}
    queue.end("a")
    assert queue.running() == {"b": 8}
    queue.end("b")
    assert queue.running() == {"c": 4, "d": 1}


def test_a_job_that_leaves_the_queue_unblocks_those_behind_it():
    queue = Queue(workers=2, cores=2)
    for name, requested in zip("abcd", (None, 2, None, None), strict=True):
        queue.add(name, requested=requested)
    queue.end("b")
    assert queue.running() == {"a": 1, "c": 1}


def test_callers_are_served_round_robin_and_priority_orders_only_their_own_jobs():
    queue = Queue(workers=1, cores=1)
    queue.add("abc", "flood")
    queue.add("AB", "flood", priority=100)
    queue.add("xyz", "modest", priority=-5)
    assert queue.order() == "aAxBybzc"


def test_a_free_worker_goes_to_the_caller_who_holds_the_fewest():
    queue = Queue(workers=2, cores=2)
    queue.add("abcd", "slow")
    queue.add("xyz", "quick")
    for name in "bxy":
        queue.end(name)
    assert queue.running() == {"a": 1, "z": 1}


def test_a_single_job_does_not_wait_for_a_whole_batch():
    queue = Queue(workers=1, cores=1)
    queue.add("abcde", group="batch")
    queue.add("xy")
    assert queue.order() == "abxcyde"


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


@pytest.mark.parametrize("listen", ["0.0.0.0:1", "[::]:1", "localhost.example:1"])
def test_an_address_beyond_loopback_needs_the_flag(listen):
    with pytest.raises(InputError, match="--allow-unauthenticated"):
        Settings(listen=listen)
    assert Settings(listen=listen, allow_unauthenticated=True).bind_address == listen


@pytest.mark.parametrize("listen", ["50051", ":50051", "127.0.0.1", "127.0.0.1:65536", "127.0.0.1:²"])
def test_a_malformed_address_is_refused(listen):
    with pytest.raises(InputError, match="HOST:PORT"):
        Settings(listen=listen)
