"""Times one solver on one problem in a separate process, checks the answer, and records the run."""

import csv
import dataclasses
import math
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from benchmarks.isolation import NoResultError, SetDeadline, isolated
from benchmarks.solvers import Answer, Solve
from benchmarks.timing import best_time
from centralpath.formats.export import escape_formula

# The process is killed this long after the time limit, because some solvers have no limit of their own.
GRACE_SECONDS = 5.0

# Returns the verdict on an answer, and the answer's error.
Grade = Callable[[Answer], tuple[str, float]]
# Loads a problem for one solver. It returns None if the solver does not take this kind of problem.
Prepare = Callable[[], tuple[Solve, Grade] | None]


@dataclasses.dataclass(frozen=True)
class Run:
    problem: str
    solver: str
    verdict: str
    status: str
    seconds: float
    iterations: int = 0
    error: float = math.nan
    fallbacks: str = ""  # centralpath's, separated by spaces

    @property
    def solved(self) -> bool:
        return self.verdict == "solved"


def measure(problem: str, solver: str, prepare: Prepare, limit: float) -> Run | None:
    try:
        return isolated(partial(_measure_in_process, problem, solver, prepare, limit))
    except NoResultError as cause:
        return Run(problem, solver, "failed", str(cause), limit)


def _measure_in_process(
    problem: str, solver: str, prepare: Prepare, limit: float, set_deadline: SetDeadline
) -> Run | None:
    if (prepared := prepare()) is None:
        return None
    solve, grade = prepared
    set_deadline(limit + GRACE_SECONDS)
    seconds, answer = best_time(solve)
    if seconds > limit:
        return Run(problem, solver, "failed", "time_limit", limit, answer.iterations)
    verdict, error = grade(answer)
    fallbacks = " ".join(answer.fallbacks)
    return Run(problem, solver, verdict, answer.status, seconds, answer.iterations, error, fallbacks)


def record(runs: Iterable[Run | None], path: Path) -> list[Run]:
    """Print each run as it ends, and write it to a CSV file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    recorded = []
    with path.open("w", newline="", buffering=1) as file:
        writer = csv.writer(file)
        writer.writerow(field.name for field in dataclasses.fields(Run))
        for run in filter(None, runs):
            recorded.append(run)
            writer.writerow(escape_formula(v) if isinstance(v, str) else v for v in dataclasses.astuple(run))
            print(
                f"{run.problem:30} {run.solver:12} {run.verdict:9}{run.seconds:9.4f} s"
                f"{run.iterations:5} iterations  error {run.error:7.1e}  {run.status} {run.fallbacks}",
                flush=True,
            )
    return recorded
