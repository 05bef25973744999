"""Running a method of the table by its name, on a problem that it suits."""

from dataclasses import replace
from importlib import import_module

import numpy as np

from centralpath.derivatives import as_quadratic, evaluator_for
from centralpath.driver.convexity import Convexity, convexity_of, qualified
from centralpath.driver.nlp_driver import drive
from centralpath.methods.components.problem import find_definitions
from centralpath.model.errors import InputError
from centralpath.model.methods import METHODS, Scope, default_for
from centralpath.model.monitor import Monitor
from centralpath.model.nonlinear import NonlinearProgram
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticProgram
from centralpath.model.result import Result
from centralpath.model.smooth import SmoothData
from centralpath.model.start import Start
from centralpath.model.stop import Stop

# Rows count as linear if their gradients agree at the start and at this many random points.
LINEARITY_PROBES = 3


def solve_named(
    problem: QuadraticProgram | NonlinearProgram, options: Options, monitor: Monitor, start: Start | None
) -> Result:
    method = METHODS[options.method]
    quadratic, convexity = _as_convex(problem, options, monitor.stop)
    if method.suits is not Scope.SMOOTH and not method.suits.includes(
        scope := _scope(problem, quadratic, options)
    ):
        raise InputError(f"method {method.name!r} needs {method.suits}; use {default_for(scope)!r}")
    module, function = method.entry.split(":")
    entry = getattr(import_module(f"centralpath.{module}"), function)
    if quadratic is not None and Scope.CONVEX_QUADRATIC.includes(method.suits):
        problem = quadratic
    if module.startswith("methods."):
        result = drive(entry, problem, options, monitor, start)
    else:
        result = entry(problem, options, monitor, start)
    return result if quadratic is None else qualified(replace(result, local=False), quadratic, convexity)


def scope_of(problem: QuadraticProgram | NonlinearProgram) -> Scope:
    """The narrowest class that holds the problem."""
    return _scope(problem, _as_convex(problem, Options(), Stop())[0], Options())


def _as_convex(
    problem: QuadraticProgram | NonlinearProgram, options: Options, stop: Stop
) -> tuple[QuadraticProgram | None, Convexity]:
    quadratic = problem if isinstance(problem, QuadraticProgram) else as_quadratic(problem)
    convexity = Convexity.NONCONVEX if quadratic is None else convexity_of(quadratic, options, stop)
    return None if convexity is Convexity.NONCONVEX else quadratic, convexity


def _scope(
    problem: QuadraticProgram | NonlinearProgram, convex: QuadraticProgram | None, options: Options
) -> Scope:
    if convex is not None:
        return Scope.LINEAR if convex.Q is None or convex.Q.nnz == 0 else Scope.CONVEX_QUADRATIC
    linear = isinstance(problem, QuadraticProgram) or _has_linear_rows(problem, options)
    return Scope.LINEAR_ROWS if linear else Scope.SMOOTH


@np.errstate(all="ignore")
def _has_linear_rows(problem: NonlinearProgram, options: Options) -> bool:
    """By probing, which serves callbacks too. A wrong yes can cost a solve, but not a false verdict."""
    evaluator, random = evaluator_for(problem), np.random.default_rng(0)
    x = np.clip(problem.start, problem.lower, problem.upper)
    reach = np.maximum(np.abs(x), 1)
    low, high = np.maximum(x - reach, problem.lower), np.minimum(x + reach, problem.upper)
    gradient, (first, other) = np.empty(len(x)), np.empty((2, evaluator.jacobian_pattern.nnz))
    evaluator.derivatives(x, gradient, first)
    counted = np.ones(len(problem.row_lower), bool)
    if options.presolve:  # the driver then moves a row that defines the objective into it
        bounds = problem.row_lower, problem.row_upper, problem.lower, problem.upper
        data = SmoothData(evaluator, -1.0 if problem.maximize else 1.0, *bounds)
        counted[find_definitions(data, x).rows] = False
    entries = np.repeat(counted, np.diff(evaluator.jacobian_pattern.indptr))
    for _ in range(LINEARITY_PROBES):
        evaluator.derivatives(random.uniform(low, high), gradient, other)
        if not np.array_equal(first[entries], other[entries]):
            return False
    return True
