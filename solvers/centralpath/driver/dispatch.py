"""Which method a problem goes to."""

from centralpath.derivatives import as_quadratic
from centralpath.driver.convex import solve_convex
from centralpath.driver.convexity import Convexity, convexity_of, qualified, require_convex
from centralpath.driver.nonlinear import solve_nonlinear
from centralpath.model.errors import InputError
from centralpath.model.monitor import Monitor
from centralpath.model.nonlinear import NonlinearProgram
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticProgram
from centralpath.model.result import Result, Status
from centralpath.model.start import Start

# After these, a problem that was stated as nonlinear still has its own method, and its start, to try.
INCONCLUSIVE = (Status.INACCURATE, Status.NUMERICAL_ERROR)


def dispatch(
    problem: QuadraticProgram | NonlinearProgram, options: Options, monitor: Monitor, start: Start | None
) -> Result:
    if (options.crossover or options.ranging) and options.method != "simplex":
        from centralpath.driver.simplex_driver import solve_and_cross_over  # the default path never loads it

        return solve_and_cross_over(dispatch, problem, options, monitor, start)
    if options.method == "barrier":
        return solve_nonlinear(problem, options, monitor, start)
    if options.method not in ("auto", "mehrotra"):
        from centralpath.driver.registry import solve_named  # here, so that the default path never loads it

        return solve_named(problem, options, monitor, start)
    quadratic = problem if isinstance(problem, QuadraticProgram) else as_quadratic(problem)
    if quadratic is None:
        if options.method == "mehrotra":
            raise InputError("method 'mehrotra' needs a linear or convex quadratic program; use 'barrier'")
        return solve_nonlinear(problem, options, monitor, start)
    convexity = convexity_of(quadratic, options, monitor.stop)
    if convexity is Convexity.NONCONVEX and options.method == "auto":
        return qualified(solve_nonlinear(problem, options, monitor, start), quadratic, convexity)
    require_convex(quadratic, convexity)
    result = qualified(solve_convex(quadratic, options, monitor, start), quadratic, convexity)
    if quadratic is not problem and options.method == "auto" and result.status in INCONCLUSIVE:
        second = solve_nonlinear(problem, options, monitor, start)
        if second.status in (Status.OPTIMAL, Status.CANCELLED):
            return second
    return result
