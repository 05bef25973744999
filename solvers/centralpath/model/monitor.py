"""Connects a running solve to its caller."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from centralpath.model.arrays import Floats
from centralpath.model.iterates import Iterates
from centralpath.model.options import Options
from centralpath.model.result import Progress, ProgressCallback, Result, Status
from centralpath.model.stop import Stop, Stopped


class Monitor:
    """Counts iterations over all attempts, reports progress, enforces the limits and times the phases."""

    def __init__(
        self, options: Options, on_progress: ProgressCallback | None = None, stop: Stop | None = None
    ) -> None:
        self.stop = stop or Stop()
        self.stop.limit(options.time_limit)
        self.iterations = 0
        self.fallbacks: list[str] = []  # the names of those that have run
        self._iteration_limit = options.iteration_limit
        self._on_progress = on_progress
        self._reported = -1
        self._iterates = Iterates() if options.record_iterates else None
        self._convert_objective: Callable[[float], float] = float
        self._started = self._lap = time.perf_counter()
        self._seconds: dict[str, float] = {}

    def report(
        self, objective: float, primal: float, dual: float, gap: float, mu: float, step: float
    ) -> None:
        """Pass the current iterate to the progress callback. Each iteration number is reported once."""
        if self._on_progress is not None and self.iterations > self._reported:
            self._reported = self.iterations
            seconds = time.perf_counter() - self._started
            objective = self._convert_objective(objective)
            self._on_progress(Progress(self.iterations, objective, primal, dual, gap, mu, step, seconds))

    def record(self, objective: float, mu: float, x: Callable[[], Floats]) -> None:
        """Store the current iterate if `record_iterates` is set. `x` computes the caller's point."""
        if self._iterates is not None:
            self._iterates.add(self.iterations, objective, mu, x())

    def with_iterates(self, result: Result) -> Result:
        if self._iterates is None:
            return result
        return replace(result, tables=result.tables | {"iterates": self._iterates.table(len(result.x))})

    def begin_iteration(self) -> None:
        """Count one more iteration, or raise `Stopped` if a limit has been reached."""
        self.stop.check()
        if self.iterations == self._iteration_limit:
            raise Stopped(Status.ITERATION_LIMIT)
        self.iterations += 1

    def allowed_iterations(self, wanted: int) -> int:
        """How many iterations a method may make in one batch. Raises `Stopped` if the answer is none."""
        self.begin_iteration()
        self.iterations -= 1
        limit = self._iteration_limit
        return wanted if limit is None else min(wanted, limit - self.iterations)

    @property
    def is_watched(self) -> bool:
        return self._on_progress is not None

    @property
    def is_recording(self) -> bool:
        return self._iterates is not None

    def has_reached_limit(self) -> bool:
        """Whether the solve is cancelled, or has used up its time or its iterations."""
        try:
            self.stop.check()
        except Stopped:
            return True
        return self.iterations == self._iteration_limit

    @contextmanager
    def subproblem(
        self, convert_objective: Callable[[float], float] | None = None, iterations: int | None = None
    ) -> Iterator[None]:
        """For one of a study's solves: convert its objective to the caller's, and limit its iterations."""
        outer = self._convert_objective, self._iteration_limit
        self._convert_objective = convert_objective or self._convert_objective
        if iterations is not None:
            last = self.iterations + iterations
            self._iteration_limit = last if outer[1] is None else min(last, outer[1])
        try:
            yield
        finally:
            self._convert_objective, self._iteration_limit = outer

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Attribute all the time in the block to this phase, ignoring the laps within it."""
        outer = dict(self._seconds)
        started = self._lap = time.perf_counter()
        try:
            yield
        finally:
            self._seconds, self._lap = outer, started
            self.lap(name)

    def lap(self, phase: str) -> None:
        """Attribute the time since the last lap to this phase."""
        now = time.perf_counter()
        self._seconds[phase] = self._seconds.get(phase, 0.0) + now - self._lap
        self._lap = now

    def seconds(self) -> dict[str, float]:
        return {**self._seconds, "total": time.perf_counter() - self._started}
