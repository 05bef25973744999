"""Classifies a problem, and runs the selected method on it."""

from dataclasses import replace

import numpy as np

from centralpath.driver.classification import ClassifiedProblem
from centralpath.driver.convexity import Convexity, mark_if_local
from centralpath.driver.expansion import confirmed
from centralpath.driver.registry import DEFAULT_METHODS, load, select_method
from centralpath.driver.results import with_totals
from centralpath.driver.task import Task
from centralpath.model.errors import InputError
from centralpath.model.iterates import check_recordable
from centralpath.model.methods import METHODS, ProblemClass
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.problem import Program
from centralpath.model.result import Result, Status, with_warnings
from centralpath.model.start import HasPoint, Start, checked_start

INCONCLUSIVE = (Status.INACCURATE, Status.NUMERICAL_ERROR)

# Load the default methods now, so that importing them does not count against the first time limit.
for _method in DEFAULT_METHODS:
    load(_method.entry)


def checked_inputs(problem: Program, options: Options, start: HasPoint | None) -> Start | None:
    """Check the options and the start against the problem's size, and return the start."""
    if options.record_iterates:
        check_recordable(len(problem.lower))
    return None if start is None else checked_start(start, len(problem.row_lower), len(problem.lower))


def dispatch(problem: Program, options: Options, monitor: Monitor, start: Start | None) -> Result:
    classified = ClassifiedProblem(problem, options, monitor.stop)
    needs_crossover = (options.crossover or options.ranging) and options.method != "simplex"
    if needs_crossover and not classified.is_in(ProblemClass.LINEAR):
        name = "crossover" if options.crossover else "ranging"
        raise InputError(f"{name} needs a linear program, since other problems may have no optimal vertex")
    task = Task(select_method(options.method, classified), classified, options, monitor, start)
    result = _run_auto(task) if options.method == "auto" else _run(task)
    if _has_scale_factors(problem) and ProblemClass.CONVEX_QUADRATIC.includes(METHODS[result.method].suits):
        unused = f"the scale factors are not used by method {result.method!r}, which finds its own"
        result = with_warnings(result, [unused])
    if needs_crossover:
        from centralpath.driver.simplex_driver import crossover  # the simplex method loads on first use

        return crossover(task, result)
    return result


def _has_scale_factors(problem: Program) -> bool:
    scales = (getattr(problem, f"{part}_scale", None) for part in ("variable", "row", "objective"))
    return any(scale is not None and np.any(scale) for scale in scales)


def _run(task: Task) -> Result:
    result: Result = load(task.method.entry)(task)
    reads_coefficients, problem = ProblemClass.CONVEX_QUADRATIC.includes(task.method.suits), task.problem
    is_expanded = reads_coefficients and problem.quadratic is not problem.stated
    return confirmed(task, result) if is_expanded else result


def _run_auto(task: Task) -> Result:
    problem, result = task.problem, _run(task)
    if problem.quadratic is None:
        return result
    if problem.convexity is Convexity.NONCONVEX:
        return mark_if_local(result, problem.quadratic, problem.convexity)
    if problem.quadratic is problem.stated or result.status not in INCONCLUSIVE:
        return result
    # The problem was stated as nonlinear, so it has a starting point that the barrier method can try.
    task.monitor.fallbacks.append("barrier")
    second = _run(task._replace(method=METHODS["barrier"]))
    if second.status in (Status.OPTIMAL, Status.CANCELLED):
        return second
    return replace(result, statistics=with_totals(result.statistics, task.monitor))
