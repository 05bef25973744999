"""Phase I: finds a point strictly inside the inequalities, by applying the log barrier to a relaxed problem.

    basic:  minimise s       subject to  slack_i(x) + s >= 0,    s >= -1
    sum:    minimise sum(s)  subject to  slack_i(x) + s_i >= 0,  s >= 0

Both forms keep the equations and the bounds on x, and a large s gives an interior start. If the problem is
infeasible, the first form minimises the largest violation, and the second tends to violate few rows.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from centralpath.methods.classical.central_path import follow_central_path
from centralpath.methods.classical.interface import Context, Step
from centralpath.methods.classical.newton import SubproblemSolver
from centralpath.methods.classical.settings import SEQUENTIAL
from centralpath.methods.classical.terms import Barrier, Bounds
from centralpath.methods.components.problem import ScaledProblem
from centralpath.methods.components.start import defined_start
from centralpath.methods.components.termination import Terminated, Termination
from centralpath.model.arrays import Csr, Floats
from centralpath.model.smooth import SmoothData

NO_INTERIOR_MESSAGE = "phase I found no point strictly inside the inequalities; use 'barrier'"


class PhaseOneProblem:
    """Evaluates the relaxed problem in (x, s). Its rows are the equations, and then the inequalities."""

    def __init__(self, problem: ScaledProblem, form: str) -> None:
        self._problem, self._n, n = problem, problem.n, problem.n
        bounds, J, H = Bounds(problem), problem.jacobian_pattern, problem.hessian_pattern
        of_rows, equations = bounds.index >= n, np.flatnonzero(problem.lower == problem.upper)
        self._rows = np.append(equations, bounds.index[of_rows]) - n
        self._sign = np.append(np.ones(len(equations)), bounds.sign[of_rows])
        self._bound = np.append(problem.lower[equations], bounds.bound[of_rows])
        self._slack_rows, count = slice(len(equations), None), int(of_rows.sum())
        self._s_of_row = np.arange(count) if form == "sum" else np.zeros(count, int)
        self._extra = extra = count if form == "sum" else 1
        self._min_s = 0.0 if form == "sum" else -1.0

        # To map our Jacobian's entries to the original's, number those from 1. All coefficients of s share
        # the next number, since they all equal one.
        numbered = J._replace(data=np.arange(1.0, J.nnz + 1)).to_scipy()[self._rows]
        positions = len(equations) + np.arange(count), self._s_of_row
        added = sp.csr_array((np.full(count, J.nnz + 1.0), positions), shape=(len(self._rows), extra))
        pattern = sp.csr_array(sp.hstack([numbered, added], format="csr"))
        pattern.sort_indices()
        self.jacobian_pattern, self._entries = Csr.from_scipy(pattern), pattern.data.astype(int) - 1
        row_signs = np.repeat(self._sign, np.diff(pattern.indptr))
        self._entry_sign = np.where(self._entries == J.nnz, 1.0, row_signs)
        self._jacobian = np.ones(J.nnz + 1)
        self.hessian_pattern: Csr | None = None
        if H is not None:
            indptr = np.pad(H.indptr, (0, extra), "edge")
            self.hessian_pattern = H._replace(indptr=indptr, shape=(n + extra, n + extra))

    def problem(self) -> ScaledProblem:
        row_lower, row_upper = np.zeros((2, len(self._rows)))
        row_upper[self._slack_rows] = np.inf
        lower = np.append(self._problem.lower[: self._n], np.full(self._extra, self._min_s))
        upper = np.append(self._problem.upper[: self._n], np.full(self._extra, np.inf))
        return ScaledProblem(SmoothData(self, 1.0, row_lower, row_upper, lower, upper))

    def start(self, x: Floats) -> Floats:
        s = np.zeros(self._extra)
        np.maximum.at(s, self._s_of_row, -self._unrelaxed(x)[self._slack_rows])
        return np.append(x, s + SEQUENTIAL.relaxation_margin * np.maximum(s, 1))

    def is_inside(self, x: Floats) -> bool:
        return bool((self._unrelaxed(x)[self._slack_rows] > 0).all())

    def _unrelaxed(self, x: Floats) -> Floats:
        """The rows at s = 0, or NaN if any function is undefined, since phase II could not start there."""
        g = np.empty(self._problem.m)
        undefined = 0 * self._problem.values(x, g)
        return np.asarray(self._sign * (g[self._rows] - self._bound) + undefined)

    def values(self, x: Floats, rows: Floats) -> float:
        rows[:], s = self._unrelaxed(x[: self._n]), x[self._n :]
        rows[self._slack_rows] += s[self._s_of_row]
        return float(s.sum())

    def derivatives(self, x: Floats, gradient: Floats, jacobian: Floats) -> None:
        exist = self._problem.derivatives(x[: self._n], gradient[: self._n], self._jacobian[:-1])
        gradient[: self._n], gradient[self._n :] = 0, 1 if exist else math.nan
        jacobian[:] = self._entry_sign * self._jacobian[self._entries]

    def hessian(self, x: Floats, objective_weight: float, row_weights: Floats, entries: Floats) -> None:
        weights = np.bincount(self._rows, self._sign * row_weights, self._problem.m).astype(float)
        self._problem.hessian(x[: self._n], 0.0, weights, entries)


def find_feasible_point(context: Context) -> Iterator[Step]:
    """Run phase I, and then move onto the equations with regularised steps. The objective must be zero."""
    problem = context.problem
    yield from find_interior_point(context)
    solver = SubproblemSolver(context, keeps_equations=True)
    solver.min_shift = 1.0
    equations = problem.lower == problem.upper
    for mu in SEQUENTIAL.projection_mus:
        solver.keep_equations(True)
        for step in follow_central_path(solver, Barrier(problem, mu=mu)):
            yield Step(step.x, np.zeros(problem.m), np.zeros(problem.n), length=step.length)
            if np.abs(solver.point.v - problem.lower).max(initial=0, where=equations) <= mu:
                break


def find_interior_point(context: Context) -> Iterator[Step]:
    """Move `context.x` strictly inside the inequalities, yielding the iterates on the way."""
    problem, n = context.problem, context.problem.n
    if not ((problem.lower[:n] < context.x) & (context.x < problem.upper[:n])).all():
        if (pushed := defined_start(problem, context.x, SEQUENTIAL.bound_push)) is None:
            raise Terminated(Termination.BREAKDOWN, "undefined at every interior point that was tried")
        context.x = pushed
    problem.scale_at(context.x)
    relaxation = PhaseOneProblem(problem, context.options.phase_one)
    if relaxation.is_inside(context.x):
        return
    relaxed = replace(context, problem=relaxation.problem(), x=relaxation.start(context.x))
    solver = SubproblemSolver(relaxed, keeps_equations=True)
    barrier = Barrier(relaxed.problem)
    solver.min_shift = SEQUENTIAL.phase_one_shift * barrier.mu
    for step in follow_central_path(solver, barrier):
        context.x = step.x[:n]
        if relaxation.is_inside(context.x):
            return
        yield Step(context.x, np.zeros(problem.m), np.zeros(n), length=step.length, may_be_last=False)
        s, v = solver.point
        solver.min_shift = SEQUENTIAL.phase_one_shift * barrier.mu / (1 + float(np.abs(step.x).max()))
        max_s = max(SEQUENTIAL.infeasible_gap_factor * barrier.gap(v), context.options.tolerance)
        if solver.is_solved and s > max_s:
            raise Terminated(Termination.INFEASIBLE)
        if barrier.gap(v) < SEQUENTIAL.gap_reduction * context.options.tolerance:
            break
    raise Terminated(Termination.STALLED, NO_INTERIOR_MESSAGE)
