"""Solves a study's convex quadratic program, under any method."""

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
    """The barrier method's solution is then global. It proves no infeasibility, so Mehrotra's is asked to."""
    result = dispatch(program, options, monitor, start)
    if result.status is Status.LOCALLY_INFEASIBLE:
        return dispatch(program, replace(options, method="auto"), monitor, None)
    return replace(result, local=False) if result.local else result
