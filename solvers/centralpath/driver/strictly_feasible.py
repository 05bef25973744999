"""Runs the barrier trajectory method so that objective callbacks are never called at an infeasible point."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from centralpath.derivatives import evaluator_for
from centralpath.driver import classical_driver
from centralpath.driver.classical_driver import run_classical
from centralpath.driver.registry import load
from centralpath.driver.task import Task
from centralpath.methods.classical.interface import Context, Step
from centralpath.methods.classical.interior import move_inside
from centralpath.model.arrays import Floats
from centralpath.model.evaluator import Evaluator
from centralpath.model.nonlinear import Callbacks, NonlinearProgram
from centralpath.model.result import Result, Status
from centralpath.model.smooth import SmoothData
from centralpath.model.start import Start


def solve(task: Task) -> Result:
    problem = task.problem.stated
    if not (isinstance(problem, NonlinearProgram) and isinstance(problem.functions, Callbacks)):
        return classical_driver.solve(task)
    # With presolve, a row that defines the objective would be violated between the iterates.
    task = task._replace(options=replace(task.options, presolve=False))
    interior_start: Start | None = None

    def phase_one(context: Context) -> Iterator[Step]:
        nonlocal interior_start
        yield from move_inside(context)
        reduced = context.problem
        interior_start = Start(*reduced.restore(context.x, np.zeros(reduced.m), np.zeros(reduced.n)))

    # The Hessian callback includes the objective, so phase I must do without it.
    without_objective = replace(
        problem.functions, objective=lambda x: 0.0, gradient=np.zeros_like, hessian=None, hessian_pattern=None
    )
    constraints = evaluator_for(replace(problem, functions=without_objective))
    first = run_classical(phase_one, task, constraints)
    if first.status is Status.OPTIMAL and (problem.lower == problem.upper).all():
        interior_start = Start(first.x, first.y, first.z)
    if interior_start is not None:
        guarded = _GuardedEvaluator(task.problem.smooth, constraints)
        return run_classical(load(task.method.algorithm), task._replace(start=interior_start), guarded)
    if first.status is Status.OPTIMAL:  # with no objective, this only says that a boundary point is feasible
        message = "phase I ended before it found a point strictly inside the inequalities"
        first = replace(first, status=Status.INACCURATE, message=message)
    return replace(first, objective=math.nan)


class _GuardedEvaluator:
    """Evaluates the constraints first. Outside the inequalities it returns NaN for the objective."""

    def __init__(self, data: SmoothData, constraints: Evaluator) -> None:
        self._full, self._constraints = data.evaluator, constraints
        self._lower = np.concatenate([data.lower, data.row_lower])
        self._upper = np.concatenate([data.upper, data.row_upper])
        self._rows = np.empty(len(data.row_lower))
        self.jacobian_pattern, self.hessian_pattern = self._full.jacobian_pattern, self._full.hessian_pattern

    def values(self, x: Floats, rows: Floats) -> float:
        return self._full.values(x, rows) if self._is_inside(x, rows) else math.nan

    def derivatives(self, x: Floats, gradient: Floats, jacobian: Floats) -> None:
        if self._is_inside(x, self._rows):
            self._full.derivatives(x, gradient, jacobian)
        else:
            self._constraints.derivatives(x, gradient, jacobian)
            gradient[:] = math.nan

    def hessian(self, x: Floats, objective_weight: float, row_weights: Floats, entries: Floats) -> None:
        self._full.hessian(x, objective_weight, row_weights, entries)  # only called at iterates

    def _is_inside(self, x: Floats, rows: Floats) -> bool:
        self._constraints.values(x, rows)
        v = np.concatenate([x, rows])
        return bool((((self._lower < v) & (v < self._upper)) | (self._lower == self._upper)).all())
