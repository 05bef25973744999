"""One solver on one problem: timed, checked and recorded."""

import dataclasses
import math
import time
from collections.abc import Callable
from functools import partial

from benchmarks.checking import grade
from benchmarks.contenders import CONTENDERS, LINEAR_ONLY
from benchmarks.isolation import Died, SetDeadline, isolated
from centralpath import QuadraticProgram

# A quick solve is repeated and its best time kept, which leaves out imports and cold caches.
REPEATS = 5
REPEAT_SECONDS = 1.0
GRACE_SECONDS = 5.0  # past the limit, for the repeats and the check; some solvers have no limit of their own


@dataclasses.dataclass(frozen=True)
class Case:
    name: str
    load: Callable[[], QuadraticProgram]
    expected: str = "optimal"


@dataclasses.dataclass(frozen=True)
class Run:
    problem: str
    solver: str
    verdict: str
    status: str
    seconds: float
    iterations: int = 0
    error: float = math.nan

    @property
    def solved(self) -> bool:
        return self.verdict == "solved"


def measure(case: Case, solver: str, limit: float) -> Run | None:
    """None if the solver is not made for this kind of problem."""
    try:
        return isolated(partial(_measure_here, case, solver, limit))
    except Died as cause:
        return Run(case.name, solver, "failed", str(cause), limit)


def _measure_here(case: Case, solver: str, limit: float, set_deadline: SetDeadline) -> Run | None:
    problem = case.load()
    if problem.Q is not None and solver in LINEAR_ONLY:
        return None
    if problem.maximize:
        negated = None if problem.Q is None else -problem.Q
        problem = dataclasses.replace(problem, c=-problem.c, Q=negated, maximize=False)
    solve = CONTENDERS[solver](problem, limit)
    set_deadline(limit + GRACE_SECONDS)
    times: list[float] = []
    while len(times) < REPEATS and sum(times) < REPEAT_SECONDS:
        start = time.perf_counter()
        answer = solve()
        times.append(time.perf_counter() - start)
    if min(times) > limit:
        return Run(case.name, solver, "failed", "time_limit", limit, answer.iterations)
    verdict, error = grade(problem, answer, case.expected)
    return Run(case.name, solver, verdict, answer.status, min(times), answer.iterations, error)
