"""Solves the convex quadratic program of a study with whichever method the options name."""

from dataclasses import replace

from centralpath.driver.dispatch import dispatch
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticProgram
from centralpath.model.result import Result, Status
from centralpath.model.start import Start


def dispatch_convex(
    program: QuadraticProgram, options: Options, monitor: Monitor, start: Start | None
) -> Result:
    """Solve a program that is known to be convex, so that a local solution is global.

    The nonlinear methods cannot prove infeasibility. If one of them finds no feasible point, the default
    method is run to get a certificate.
    """
    result = dispatch(program, options, monitor, start)
    if result.status is Status.LOCALLY_INFEASIBLE:
        monitor.fallbacks.append("mehrotra")
        return dispatch(program, replace(options, method="auto"), monitor, None)
    return replace(result, local=False) if result.local else result
