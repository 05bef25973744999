"""The entry to a solve: checks the options and hands the problem to a method."""

from typing import Any

from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticProgram
from centralpath.model.result import ProgressCallback, Result
from centralpath.model.stop import Stop
from centralpath.solving.convex import solve_convex


def solve(
    problem: QuadraticProgram,
    method: str = "auto",
    tolerance: float = 1e-8,
    time_limit: float | None = None,
    on_progress: ProgressCallback | None = None,
    **options: Any,
) -> Result:
    """Solve a problem in this process. docs/api.md lists the further options."""
    keywords = {"method": method, "tolerance": tolerance, "time_limit": time_limit, **options}
    return run(problem, Options.from_keywords(keywords), on_progress)


def run(
    problem: QuadraticProgram,
    options: Options,
    on_progress: ProgressCallback | None = None,
    stop: Stop | None = None,
) -> Result:
    """`solve` for callers that hold checked options and may want to cancel."""
    return solve_convex(problem, options, Monitor(options, on_progress, stop))
