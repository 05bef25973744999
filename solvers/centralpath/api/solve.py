"""`solve`, which takes every kind of problem."""

from typing import Any

from centralpath.driver.dispatch import checked_inputs, dispatch
from centralpath.driver.registry import with_option_warnings
from centralpath.model.errors import InputError
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.problem import Problem, Program
from centralpath.model.ranges import range_warnings
from centralpath.model.result import (
    ProgressCallback,
    Result,
    issue_warnings,
    with_default_message,
    with_warnings,
)
from centralpath.model.start import HasPoint
from centralpath.model.stop import Stop
from centralpath.model.study import Study
from centralpath.studies.running import solve_study


def solve(
    problem: Problem,
    method: str = "auto",
    tolerance: float = 1e-8,
    time_limit: float | None = None,
    on_progress: ProgressCallback | None = None,
    *,
    start: HasPoint | None = None,
    **options: Any,
) -> Result:
    """Solve a problem in this process.

    An option that the method does not read causes a `UserWarning`, which is also kept in `result.warnings`.
    So do coefficients of a linear or quadratic program that are too extreme for double precision.

    Args:
        problem: A linear, quadratic or nonlinear program, or a case study.
        method: `"auto"` selects `"mehrotra"` for linear and convex quadratic programs, and `"barrier"` for
            the rest. `centralpath methods` lists the others.
        tolerance: The largest relative residual that counts as optimal.
        time_limit: Seconds after which the solve returns its best point.
        on_progress: Called with a `Progress` after each iteration. An exception from it stops the solve and
            is raised to the caller.
        start: An earlier result to start from, or any object with an attribute `x`, and optionally `y` and
            `z`.
        **options: `feasibility_tolerance` (default 1e-6) is the largest violation of a constraint that
            counts as optimal, in your own units; infinity turns this absolute test off. The others are
            `iteration_limit`, `threads`, `presolve`, `kkt`, `factorization`, `ordering`, `hessian`,
            `phase_one`, `multistart`, `minimal_conflict`, `crossover`, `ranging`, `record_iterates` and
            `find_feasible`. The manual's table of options describes them.

    Returns:
        The result. Failing to find an optimum is not an error, so check `result.status`.

    Raises:
        InputError: If the problem, the start or an option is invalid, or the method does not apply.

    Example:
        >>> import centralpath
        >>> A = [[1, 2], [3, 2]]
        >>> problem = centralpath.LinearProgram(c=[3, 5], A=A, row_upper=[14, 18], maximize=True)
        >>> result = centralpath.solve(problem)
        >>> print(result.status, round(result.objective, 4), result.x.round(4))
        optimal 36.0 [2. 6.]
    """
    keywords = {"method": method, "tolerance": tolerance, "time_limit": time_limit, **options}
    return issue_warnings(run(problem, Options.from_keywords(keywords), on_progress, start=start))


def run(
    problem: Problem,
    options: Options,
    on_progress: ProgressCallback | None = None,
    stop: Stop | None = None,
    *,
    start: HasPoint | None = None,
) -> Result:
    """`solve` for callers that hold checked options and may cancel. It does not issue the warnings."""
    monitor = Monitor(options, on_progress, stop)
    warnings = range_warnings(problem, options.feasibility_tolerance)  # counts against the time limit
    result = with_warnings(solve_with(problem, options, monitor, start), warnings)
    return with_option_warnings(result, options, start is not None and isinstance(problem, Program))


def solve_with(problem: Problem, options: Options, monitor: Monitor, start: HasPoint | None) -> Result:
    """Hand a study to its solver, and any other problem to the driver."""
    if options.find_feasible:
        from centralpath.driver.feasibility import run_phase_one  # the classical methods load on first use

        return run_phase_one(problem, options, monitor, start)
    if isinstance(problem, Study):
        if options.record_iterates:
            raise InputError("record_iterates needs a linear, quadratic or nonlinear program, not a study")
        if options.crossover or options.ranging:
            raise InputError("crossover and ranging need a linear program, not a study")
        # A study drops a method's message if it refers to rows and columns that the caller never sees.
        return with_default_message(solve_study(problem, options, monitor, start))
    if not isinstance(problem, Program):
        kind = type(problem).__name__
        raise InputError(f"problem must be a linear, quadratic or nonlinear program or a study, not {kind}")
    return monitor.with_iterates(dispatch(problem, options, monitor, checked_inputs(problem, options, start)))
