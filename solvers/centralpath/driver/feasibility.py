"""Finds a feasible point, ignoring the objective."""

from dataclasses import replace
from typing import Any

from centralpath.driver.classical_driver import run_classical
from centralpath.driver.dispatch import checked_inputs
from centralpath.driver.registry import with_option_warnings
from centralpath.driver.task import make_task
from centralpath.methods.classical.phase_one import find_feasible_point
from centralpath.model.arrays import Floats
from centralpath.model.errors import InputError
from centralpath.model.evaluator import Evaluator
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.problem import Program
from centralpath.model.result import ProgressCallback, Result, issue_warnings
from centralpath.model.start import HasPoint

NO_METHOD = "find_feasible takes no method; use phase_one to choose the form of phase I"


def find_feasible(
    problem: Program,
    *,
    start: HasPoint | None = None,
    on_progress: ProgressCallback | None = None,
    **options: Any,
) -> Result:
    """Find a point that meets the constraints, by running phase I alone.

    Args:
        problem: A linear, quadratic or nonlinear program. Its objective is ignored.
        start: An earlier result, or any object with an attribute `x`.
        on_progress: Called with a `Progress` after each iteration.
        **options: Those of `solve`, except `method`. `phase_one` is `"basic"` to minimise the largest
            violation, or `"sum"` to minimise the sum of the violations.

    Returns:
        A result whose status is `optimal` if `x` is feasible. For `locally_infeasible`, the message names the
        most violated rows.

    Raises:
        InputError: If the problem, the start or an option is invalid.

    Example:
        >>> import centralpath
        >>> problem = centralpath.LinearProgram(A=[[1, 1]], row_lower=3, upper=2)
        >>> result = centralpath.find_feasible(problem)
        >>> print(result.status, result.x.sum() >= 3)
        optimal True
    """
    if "method" in options:
        raise InputError(NO_METHOD)
    checked = Options.from_keywords(options)
    result = run_phase_one(problem, checked, Monitor(checked, on_progress), start)
    return issue_warnings(with_option_warnings(result, checked))


def run_phase_one(problem: object, options: Options, monitor: Monitor, start: HasPoint | None) -> Result:
    if not isinstance(problem, Program):
        kind = type(problem).__name__
        raise InputError(
            f"find_feasible: problem must be a linear, quadratic or nonlinear program, not {kind}"
        )
    if options.method != "auto":
        raise InputError(NO_METHOD)
    point, options = checked_inputs(problem, options, start), replace(options, method="log-barrier")
    task = make_task(options.method, problem, options, monitor, point)
    result = run_classical(find_feasible_point, task, _ZeroObjective(task.problem.evaluator))
    result = replace(result, local=False)
    if options.crossover or options.ranging:
        result = replace(result, warnings=("options crossover and ranging are not used by find_feasible",))
    return monitor.with_iterates(result)


class _ZeroObjective:
    """An evaluator with the same constraints as another, and an objective of zero."""

    def __init__(self, inner: Evaluator) -> None:
        self._inner = inner
        self.jacobian_pattern, self.hessian_pattern = inner.jacobian_pattern, inner.hessian_pattern

    def values(self, x: Floats, rows: Floats) -> float:
        self._inner.values(x, rows)
        return 0.0

    def derivatives(self, x: Floats, gradient: Floats, jacobian: Floats) -> None:
        self._inner.derivatives(x, gradient, jacobian)
        gradient[:] = 0

    def hessian(self, x: Floats, objective_weight: float, row_weights: Floats, entries: Floats) -> None:
        self._inner.hessian(x, 0.0, row_weights, entries)
