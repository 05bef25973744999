"""The barrier trajectory method's promise: no call of the objective outside the inequalities."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from centralpath.derivatives import evaluator_for
from centralpath.driver.nlp_driver import drive
from centralpath.methods.classical.projected.barrier_trajectory import barrier_trajectory
from centralpath.methods.classical.projected.interior import move_inside
from centralpath.methods.components.steps import Run, Step
from centralpath.model.arrays import Floats
from centralpath.model.evaluator import Evaluator
from centralpath.model.monitor import Monitor
from centralpath.model.nonlinear import Callbacks, NonlinearProgram
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticProgram
from centralpath.model.result import Result, Status
from centralpath.model.start import Start


def solve_from_inside(
    problem: QuadraticProgram | NonlinearProgram, options: Options, monitor: Monitor, start: Start | None
) -> Result:
    if isinstance(problem, QuadraticProgram) or not isinstance(problem.functions, Callbacks):
        return drive(barrier_trajectory, problem, options, monitor, start)
    # Presolve would leave a row that defines the objective unmet between the iterates.
    options, inside = replace(options, presolve=False), []

    def phase_one(run: Run) -> Iterator[Step]:
        yield from move_inside(run)
        inside.append(run.problem.restore(run.x, np.zeros(run.problem.m), np.zeros(run.problem.n)))

    # The one Hessian callback serves the objective too, so phase I goes without it.
    blind = replace(
        problem.functions, objective=lambda x: 0.0, gradient=np.zeros_like, hessian=None, hessian_pattern=None
    )
    rows_only = evaluator_for(replace(problem, functions=blind))
    first = drive(phase_one, problem, options, monitor, start, rows_only)
    if inside or (first.status is Status.OPTIMAL and (problem.lower == problem.upper).all()):
        start = Start(first.x, first.y, first.z) if not inside else Start(*inside[0])
        return drive(barrier_trajectory, problem, options, monitor, start, _Guarded(problem, rows_only))
    if first.status is Status.OPTIMAL:  # which says only that a point on the boundary is feasible
        message = "phase I ended before it found a point strictly inside the inequalities"
        first = replace(first, status=Status.INACCURATE, message=message)
    return replace(first, objective=math.nan)


class _Guarded:
    """Computes the rows first. Outside the inequalities, the objective is undefined without being asked."""

    def __init__(self, problem: NonlinearProgram, rows_only: Evaluator) -> None:
        self._whole, self._rows_only = evaluator_for(problem), rows_only
        self._lower = np.concatenate([problem.lower, problem.row_lower])
        self._upper = np.concatenate([problem.upper, problem.row_upper])
        self._rows = np.empty(len(problem.row_lower))
        self.jacobian_pattern, self.hessian_pattern = (
            self._whole.jacobian_pattern,
            self._whole.hessian_pattern,
        )

    def values(self, x: Floats, rows: Floats) -> float:
        return self._whole.values(x, rows) if self._is_inside(x, rows) else math.nan

    def derivatives(self, x: Floats, gradient: Floats, jacobian: Floats) -> None:
        if self._is_inside(x, self._rows):
            self._whole.derivatives(x, gradient, jacobian)
        else:
            self._rows_only.derivatives(x, gradient, jacobian)
            gradient[:] = math.nan

    def hessian(self, x: Floats, objective_weight: float, row_weights: Floats, entries: Floats) -> None:
        self._whole.hessian(x, objective_weight, row_weights, entries)  # asked only at iterates

    def _is_inside(self, x: Floats, rows: Floats) -> bool:
        self._rows_only.values(x, rows)
        v = np.concatenate([x, rows])
        return bool((((self._lower < v) & (v < self._upper)) | (self._lower == self._upper)).all())
