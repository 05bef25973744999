"""The path-following methods, on the way that Mehrotra's takes: presolve, scale, iterate, undo, verify."""

from dataclasses import replace

from centralpath.driver.convex import solve_convex
from centralpath.methods.convex.path_following import LongStep, ShortStep
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticProgram
from centralpath.model.result import Result
from centralpath.model.start import Start

FOLLOWERS = {"short-step": ShortStep, "long-step": LongStep}


def follow_path(problem: QuadraticProgram, options: Options, monitor: Monitor, start: Start | None) -> Result:
    """A start is of no use, since these methods must begin on the central path."""
    result = solve_convex(problem, options, monitor, stepper=FOLLOWERS[options.method])
    return replace(result, method=options.method)
