"""The entry to a solve: checks the options and hands the problem to a method."""

from typing import Any

from centralpath.model.errors import InputError
from centralpath.model.monitor import Monitor
from centralpath.model.nonlinear import NonlinearProgram
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticProgram
from centralpath.model.result import ProgressCallback, Result
from centralpath.model.start import HasPoint, checked_start
from centralpath.model.stop import Stop
from centralpath.solving.dispatch import dispatch


def solve(
    problem: QuadraticProgram | NonlinearProgram,
    method: str = "auto",
    tolerance: float = 1e-8,
    time_limit: float | None = None,
    on_progress: ProgressCallback | None = None,
    *,
    start: HasPoint | None = None,
    **options: Any,
) -> Result:
    """Solve a problem in this process, from an earlier result if given. docs/api.md lists the options."""
    keywords = {"method": method, "tolerance": tolerance, "time_limit": time_limit, **options}
    return run(problem, Options.from_keywords(keywords), on_progress, start=start)


def run(
    problem: QuadraticProgram | NonlinearProgram,
    options: Options,
    on_progress: ProgressCallback | None = None,
    stop: Stop | None = None,
    *,
    start: HasPoint | None = None,
) -> Result:
    """`solve` for callers that hold checked options and may want to cancel."""
    if not isinstance(problem, QuadraticProgram | NonlinearProgram):
        raise InputError(
            f"problem must be a linear, quadratic or nonlinear program, not {type(problem).__name__}"
        )
    point = None if start is None else checked_start(start, len(problem.row_lower), len(problem.lower))
    return dispatch(problem, options, Monitor(options, on_progress, stop), point)
