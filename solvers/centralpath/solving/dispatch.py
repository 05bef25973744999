"""Which method a problem goes to."""

from dataclasses import replace

from centralpath.derivatives import as_quadratic
from centralpath.model.errors import InputError
from centralpath.model.monitor import Monitor
from centralpath.model.nonlinear import NonlinearProgram
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticProgram, minimisation_data
from centralpath.model.result import Result, Status
from centralpath.model.start import Start
from centralpath.model.stop import Stopped
from centralpath.solving.convex import solve_convex
from centralpath.solving.convexity import is_convex, nonconvexity_error, wanted_shape
from centralpath.solving.nonlinear import solve_nonlinear

# After these, a problem that was stated as nonlinear still has its own method, and its start, to try.
INCONCLUSIVE = (Status.INACCURATE, Status.NUMERICAL_ERROR)


def dispatch(
    problem: QuadraticProgram | NonlinearProgram, options: Options, monitor: Monitor, start: Start | None
) -> Result:
    if options.method == "barrier":
        return solve_nonlinear(problem, options, monitor, start)
    quadratic = problem if isinstance(problem, QuadraticProgram) else as_quadratic(problem)
    if quadratic is None:
        if options.method == "mehrotra":
            raise InputError("method 'mehrotra' needs a linear or convex quadratic program; use 'barrier'")
        return solve_nonlinear(problem, options, monitor, start)
    if is_nonconvex(quadratic, options, monitor):
        if options.method == "mehrotra":
            raise nonconvexity_error(quadratic)
        result = solve_nonlinear(problem, options, monitor, start)
        if result.status is not Status.OPTIMAL:
            return result
        return replace(
            result, message=f"the objective is not {wanted_shape(quadratic)}, so this solution is local"
        )
    result = solve_convex(quadratic, options, monitor, start)
    if quadratic is not problem and options.method == "auto" and result.status in INCONCLUSIVE:
        second = solve_nonlinear(problem, options, monitor, start)
        if second.status in (Status.OPTIMAL, Status.CANCELLED):
            return second
    return result


def is_nonconvex(problem: QuadraticProgram, options: Options, monitor: Monitor) -> bool:
    try:
        return problem.Q is not None and not is_convex(minimisation_data(problem), options, monitor.stop)
    except Stopped:
        return False  # the convex solve then stops at once, with the right status
