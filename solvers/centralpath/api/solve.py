"""The entry to a solve: checks the options and hands the problem to a method."""

from typing import Any

from centralpath.driver.dispatch import dispatch
from centralpath.model.errors import InputError
from centralpath.model.iterates import check_recordable
from centralpath.model.monitor import Monitor
from centralpath.model.nonlinear import NonlinearProgram
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticProgram
from centralpath.model.result import ProgressCallback, Result
from centralpath.model.start import HasPoint, checked_start
from centralpath.model.stop import Stop
from centralpath.model.study import Study
from centralpath.studies.running import solve_study


def solve(
    problem: QuadraticProgram | NonlinearProgram | Study,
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
    problem: QuadraticProgram | NonlinearProgram | Study,
    options: Options,
    on_progress: ProgressCallback | None = None,
    stop: Stop | None = None,
    *,
    start: HasPoint | None = None,
) -> Result:
    """`solve` for callers that hold checked options and may want to cancel."""
    if isinstance(problem, Study):
        if options.record_iterates:
            raise InputError("record_iterates needs a linear, quadratic or nonlinear program, not a study")
        if options.crossover or options.ranging:
            raise InputError("crossover and ranging need a linear program, not a study")
        return solve_study(problem, options, Monitor(options, on_progress, stop), start)
    if not isinstance(problem, QuadraticProgram | NonlinearProgram):
        kind = type(problem).__name__
        raise InputError(f"problem must be a linear, quadratic or nonlinear program or a study, not {kind}")
    point = None if start is None else checked_start(start, len(problem.row_lower), len(problem.lower))
    if options.record_iterates:
        check_recordable(len(problem.lower))
    monitor = Monitor(options, on_progress, stop)
    return monitor.with_iterates(dispatch(problem, options, monitor, point))
