"""Decides which job runs next, and on how many cores."""

import math
from collections import Counter, OrderedDict
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(eq=False, slots=True)
class QueueEntry:
    """A job's request for a worker."""

    caller: str
    group: str = ""  # the id of its batch, or empty for a single job
    priority: int = 0
    requested: int | None = None  # threads; None for an equal share of the cores
    threads: int = 0  # the number granted, while the job runs


# One caller's waiting entries at one priority, by group, each with the callback that starts it.
Groups = OrderedDict[str, OrderedDict[QueueEntry, Callable[[], object]]]


class Scheduler:
    """A fair-share scheduler. At most `workers` jobs run at once, on at most `cores` threads in total.

    The waiting caller who holds the fewest cores goes next, with ties served round-robin. Among that caller's
    jobs, the highest priority goes first. Within a priority, each batch is a group and so are the single
    jobs; groups are served round-robin, and each is first in, first out. A job that needs more cores than are
    free blocks the jobs behind it. A caller who is running `caller_limit` jobs is passed over.
    """

    def __init__(self, workers: int, cores: int, caller_limit: float = math.inf) -> None:
        self._cores = self._free_cores = self._max_threads = max(cores, workers)
        self._share = self._cores // workers
        self._workers = self._free_workers = workers
        self._waiting: OrderedDict[str, dict[int, Groups]] = OrderedDict()
        self._held: Counter[str] = Counter()
        self._running: Counter[str] = Counter()
        self._caller_limit = caller_limit

    def enqueue(self, entry: QueueEntry, begin: Callable[[], object], *, first: bool = False) -> None:
        """Queue an entry. `begin` is called when it may run, and must not call back into the scheduler."""
        groups = self._waiting.setdefault(entry.caller, {}).setdefault(entry.priority, OrderedDict())
        queue = groups.setdefault(entry.group, OrderedDict())
        queue[entry] = begin
        if first:
            queue.move_to_end(entry, last=False)
        self.dispatch()

    def withdraw(self, entry: QueueEntry) -> bool:
        """Remove an entry from the queue, and return whether it was there. Call `dispatch` afterwards."""
        levels = self._waiting.get(entry.caller, {})
        groups = levels.get(entry.priority)
        if groups is None or entry not in groups.get(entry.group, ()):
            return False
        del groups[entry.group][entry]
        if not groups[entry.group]:
            del groups[entry.group]
        if not groups:
            del levels[entry.priority]
        if not levels:
            del self._waiting[entry.caller]
        return True

    def has_more(self, entry: QueueEntry) -> bool:
        """Whether any job is waiting in the entry's group."""
        return entry.group in self._waiting.get(entry.caller, {}).get(entry.priority, ())

    def release(self, entry: QueueEntry) -> None:
        """Free the worker and cores of an entry that has run. Call `dispatch` or `enqueue` afterwards."""
        self._free_workers += 1
        self._free_cores += entry.threads
        self._held[entry.caller] -= entry.threads
        self._running[entry.caller] -= 1
        entry.threads = 0

    def resize(self, workers: int, max_threads: int) -> None:
        """Match a cluster's size, at one core per worker. The free counts may be negative for a while.

        A job runs on one machine, so it gets at most `max_threads`.
        """
        self._max_threads = min(max_threads, workers)
        self._free_workers += workers - self._workers
        self._free_cores += workers - self._cores
        self._workers = self._cores = workers
        self.dispatch()

    def dispatch(self) -> None:
        """Start waiting entries while workers and cores are free."""
        while self._waiting and self._free_workers > 0:
            callers = [each for each in self._waiting if self._running[each] + 1 <= self._caller_limit]
            if not callers:
                return
            caller = min(callers, key=self._held.__getitem__)
            levels = self._waiting[caller]
            groups = levels[max(levels)]
            entry, begin = next(iter(next(iter(groups.values())).items()))
            if (threads := min(entry.requested or self._share, self._max_threads)) > self._free_cores:
                return
            self._waiting.move_to_end(caller)
            groups.move_to_end(entry.group)
            self.withdraw(entry)
            self._free_workers -= 1
            self._free_cores -= threads
            self._held[caller] += threads
            self._running[caller] += 1
            entry.threads = threads
            begin()
