"""Decides which job runs next, and on how many cores."""

from collections import Counter, OrderedDict
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(eq=False, slots=True)
class Turn:
    """A job's claim on a worker."""

    caller: str
    lane: str = ""  # its batch, if any
    priority: int = 0
    wanted: int | None = None  # threads; None for an equal share
    threads: int = 0  # those that it holds


Lanes = OrderedDict[str, OrderedDict[Turn, Callable[[], None]]]


class Scheduler:
    """At most `workers` jobs run at once, on at most `cores` threads in all.

    The next turn goes to the waiting caller who holds the fewest cores, and to equals in rotation. Among that
    caller's jobs the highest priority comes first. At one priority, each batch and the single jobs take
    turns, each in its own order. A job that wants more cores than are free waits, and is not overtaken.
    """

    def __init__(self, workers: int, cores: int) -> None:
        self._cores = self._free_cores = max(cores, workers)
        self._share = self._cores // workers
        self._workers = self._free_workers = workers
        self._waiting: OrderedDict[str, dict[int, Lanes]] = OrderedDict()
        self._held: Counter[str] = Counter()

    def enqueue(self, turn: Turn, begin: Callable[[], None], *, first: bool = False) -> None:
        """`begin` is called when the turn comes, and must not call back. The turn must then be released."""
        lanes = self._waiting.setdefault(turn.caller, {}).setdefault(turn.priority, OrderedDict())
        lane = lanes.setdefault(turn.lane, OrderedDict())
        lane[turn] = begin
        if first:
            lane.move_to_end(turn, last=False)
        self.grant()

    def withdraw(self, turn: Turn) -> bool:
        """Take a turn out of the queue, if it is there. Call `grant` after the last of several."""
        levels = self._waiting.get(turn.caller, {})
        lanes = levels.get(turn.priority)
        if lanes is None or turn not in lanes.get(turn.lane, ()):
            return False
        del lanes[turn.lane][turn]
        if not lanes[turn.lane]:
            del lanes[turn.lane]
        if not lanes:
            del levels[turn.priority]
        if not levels:
            del self._waiting[turn.caller]
        return True

    def has_more(self, turn: Turn) -> bool:
        """Whether any job waits in the turn's lane."""
        return turn.lane in self._waiting.get(turn.caller, {}).get(turn.priority, ())

    def release(self, turn: Turn) -> None:
        """End a turn. Call `grant` or `enqueue` next."""
        self._free_workers += 1
        self._free_cores += turn.threads
        self._held[turn.caller] -= turn.threads
        turn.threads = 0

    def resize(self, workers: int) -> None:
        """Follow a cluster, where each worker is one core. What is free may fall below zero for a while."""
        self._free_workers += workers - self._workers
        self._free_cores += workers - self._cores
        self._workers = self._cores = workers
        self.grant()

    def grant(self) -> None:
        """Begin every turn that can."""
        while self._waiting and self._free_workers > 0:
            caller = min(self._waiting, key=self._held.__getitem__)
            levels = self._waiting[caller]
            lanes = levels[max(levels)]
            turn, begin = next(iter(next(iter(lanes.values())).items()))
            if (threads := min(turn.wanted or self._share, self._cores)) > self._free_cores:
                return
            self._waiting.move_to_end(caller)
            lanes.move_to_end(turn.lane)
            self.withdraw(turn)
            self._free_workers -= 1
            self._free_cores -= threads
            self._held[caller] += threads
            turn.threads = threads
            begin()
