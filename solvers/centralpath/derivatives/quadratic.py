"""Evaluates a quadratic program as a nonlinear one, and converts a nonlinear program that is quadratic."""

import numpy as np

from centralpath.model.arrays import Csr, Floats
from centralpath.model.errors import InputError
from centralpath.model.evaluator import Evaluator
from centralpath.model.nonlinear import NonlinearProgram
from centralpath.model.quadratic import LinearProgram, QuadraticProgram


class QuadraticEvaluator:
    """An `Evaluator` of a quadratic program."""

    def __init__(self, problem: QuadraticProgram) -> None:
        n = len(problem.c)
        self._problem = problem
        self.jacobian_pattern = Csr.from_scipy(problem.A)
        self.hessian_pattern = Csr.zeros(n, n) if problem.Q is None else Csr.from_scipy(problem.Q)

    @np.errstate(all="ignore")
    def values(self, x: Floats, rows: Floats) -> float:
        p = self._problem
        rows[:] = np.asarray(p.A @ x)
        return float(x @ (p.c if p.Q is None else p.c + 0.5 * (p.Q @ x))) + p.offset

    @np.errstate(all="ignore")
    def derivatives(self, x: Floats, gradient: Floats, jacobian: Floats) -> None:
        p = self._problem
        gradient[:] = p.c if p.Q is None else p.c + p.Q @ x
        jacobian[:] = self.jacobian_pattern.data

    @np.errstate(all="ignore")
    def hessian(self, x: Floats, objective_weight: float, row_weights: Floats, entries: Floats) -> None:
        np.multiply(self.hessian_pattern.data, objective_weight, out=entries)


def quadratic_from(problem: NonlinearProgram, evaluator: Evaluator) -> QuadraticProgram | None:
    """The Taylor expansion at zero, which is exact for linear rows and a quadratic objective."""
    jacobian, hessian = evaluator.jacobian_pattern, evaluator.hessian_pattern
    assert hessian is not None
    m, n = jacobian.shape
    origin, c, constants = np.zeros(n), np.empty(n), np.empty(m)
    A, Q = jacobian._replace(data=np.empty(jacobian.nnz)), hessian._replace(data=np.empty(hessian.nnz))
    offset = evaluator.values(origin, constants)
    evaluator.derivatives(origin, c, A.data)
    evaluator.hessian(origin, 1.0, np.zeros(m), Q.data)
    if not np.isfinite(constants).all():
        return None
    bounds = problem.row_lower - constants, problem.row_upper - constants, problem.lower, problem.upper
    shared = {name: getattr(problem, name) for name in ("maximize", "name", "row_names", "column_names")}
    try:
        if Q.data.any():
            return QuadraticProgram(c, A.to_scipy(), *bounds, Q=Q.to_scipy(), offset=offset, **shared)
        return LinearProgram(c, A.to_scipy(), *bounds, offset=offset, **shared)
    except InputError:
        return None  # a coefficient is not finite; the nonlinear method will report the row
