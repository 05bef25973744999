"""Phase I: finding a point strictly inside the inequalities, by the log barrier on an easier problem.

    basic:  minimise s       with slack_i(x) + s >= 0,    s >= -1
    sum:    minimise sum(s)  with slack_i(x) + s_i >= 0,  s >= 0

Both keep the equations and the bounds on x, and a large s starts either. If there is no feasible point, the
first ends at the least worst violation, and the second at a point that violates few rows.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from centralpath.methods.classical.sequential.centring import Centring
from centralpath.methods.classical.sequential.path import FIRST_MU, SHRINK, follow
from centralpath.methods.classical.sequential.terms import Barrier, Inequalities
from centralpath.methods.components.problem import ScaledProblem
from centralpath.methods.components.start import defined_start
from centralpath.methods.components.steps import GaveUp, Run, Step
from centralpath.model.arrays import Csr, Floats
from centralpath.model.result import Status
from centralpath.model.smooth import SmoothData

# How far inside its bounds the start is moved, relative to their size.
PUSH = 1e-2
# The first s exceeds the violation by this share of it, or of one.
HEADROOM = 0.1
# Nothing but the barrier gives this problem curvature. Shifting by this share of mu keeps the steps near.
SHIFT_SHARE = 1e-4
# At a central point, an s this many times the duality gap cannot reach zero.
CERTAINTY = 1e3
# On the way to the equations the barrier need only keep the point inside. Its push leaves a residual on
# curved equations, so each of these mu gives way to the next once the residual is as small.
PROJECTION_MUS = (1e-2, 1e-4, 1e-6, 1e-9, 1e-12, 1e-15)


class Relaxation:
    """The evaluator of phase I's problem in (x, s). Its rows are the equations, and then the slacks."""

    def __init__(self, problem: ScaledProblem, form: str) -> None:
        self._problem, self._n, n = problem, problem.n, problem.n
        bounds, J, H = Inequalities(problem), problem.jacobian_pattern, problem.hessian_pattern
        of_rows, equations = bounds.node >= n, np.flatnonzero(problem.lower == problem.upper)
        self._rows = np.append(equations, bounds.node[of_rows]) - n
        self._sign = np.append(np.ones(len(equations)), bounds.sign[of_rows])
        self._limit = np.append(problem.lower[equations], bounds.limit[of_rows])
        self._slack_rows, count = slice(len(equations), None), int(of_rows.sum())
        self._s_of_row = np.arange(count) if form == "sum" else np.zeros(count, int)
        self._extra = extra = count if form == "sum" else 1
        self._least_s = 0.0 if form == "sum" else -1.0

        # Entries are numbered from 1, and the coefficients of s, which are all one, get the next number.
        numbered = J._replace(data=np.arange(1.0, J.nnz + 1)).to_scipy()[self._rows]
        places = len(equations) + np.arange(count), self._s_of_row
        added = sp.csr_array((np.full(count, J.nnz + 1.0), places), shape=(len(self._rows), extra))
        whole = sp.csr_array(sp.hstack([numbered, added], format="csr"))
        whole.sort_indices()
        self.jacobian_pattern, self._entries = Csr.from_scipy(whole), whole.data.astype(int) - 1
        self._entry_sign = np.where(self._entries == J.nnz, 1.0, np.repeat(self._sign, np.diff(whole.indptr)))
        self._jacobian = np.ones(J.nnz + 1)
        self.hessian_pattern: Csr | None = None
        if H is not None:
            self.hessian_pattern = H._replace(
                indptr=np.pad(H.indptr, (0, extra), "edge"), shape=(n + extra,) * 2
            )

    def problem(self) -> ScaledProblem:
        row_lower, row_upper = np.zeros((2, len(self._rows)))
        row_upper[self._slack_rows] = np.inf
        lower = np.append(self._problem.lower[: self._n], np.full(self._extra, self._least_s))
        upper = np.append(self._problem.upper[: self._n], np.full(self._extra, np.inf))
        return ScaledProblem(SmoothData(self, 1.0, row_lower, row_upper, lower, upper))

    def start(self, x: Floats) -> Floats:
        s = np.zeros(self._extra)
        np.maximum.at(s, self._s_of_row, -self._unrelaxed(x)[self._slack_rows])
        return np.append(x, s + HEADROOM * np.maximum(s, 1))

    def is_inside(self, x: Floats) -> bool:
        return bool((self._unrelaxed(x)[self._slack_rows] > 0).all())

    def _unrelaxed(self, x: Floats) -> Floats:
        """The rows at s = 0; NaN where any function is undefined, since phase II could not start there."""
        g = np.empty(self._problem.m)
        undefined = 0 * self._problem.values(x, g)
        return np.asarray(self._sign * (g[self._rows] - self._limit) + undefined)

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


def feasible_point(run: Run) -> Iterator[Step]:
    """Phase I alone, for a problem without an objective. Short steps then lead on to the equations."""
    problem = run.problem
    yield from enter_interior(run)
    centring = Centring(run, keeps_equations=True)
    centring.least_shift = 1.0
    equations = problem.lower == problem.upper
    for mu in PROJECTION_MUS:
        centring.keep_equations(True)
        for step in follow(centring, Barrier(Inequalities(problem), 1, mu)):
            yield Step(step.x, np.zeros(problem.m), np.zeros(problem.n), length=step.length)
            if np.abs(centring.point.v - problem.lower).max(initial=0, where=equations) <= mu:
                break


def enter_interior(run: Run) -> Iterator[Step]:
    """Move `run.x` strictly inside the inequalities. Yields the points before that, if there are any."""
    problem, n = run.problem, run.problem.n
    if not ((problem.lower[:n] < run.x) & (run.x < problem.upper[:n])).all():
        if (pushed := defined_start(problem, run.x, PUSH)) is None:
            raise GaveUp(Status.NUMERICAL_ERROR, "undefined at every point tried strictly inside the bounds")
        run.x = pushed
    problem.scale_at(run.x)
    relaxation = Relaxation(problem, run.options.phase_one)
    if relaxation.is_inside(run.x):
        return
    relaxed = replace(run, problem=relaxation.problem(), x=relaxation.start(run.x))
    centring = Centring(relaxed, keeps_equations=True)
    barrier = Barrier(Inequalities(relaxed.problem), 1, FIRST_MU)
    centring.least_shift = SHIFT_SHARE * barrier.mu
    for step in follow(centring, barrier):
        run.x = step.x[:n]
        if relaxation.is_inside(run.x):
            return
        yield Step(run.x, np.zeros(problem.m), np.zeros(n), length=step.length, may_be_last=False)
        s, v = centring.point
        centring.least_shift = SHIFT_SHARE * barrier.mu / (1 + float(np.abs(step.x).max()))
        if centring.is_centred and s > max(CERTAINTY * barrier.gap(v), run.options.tolerance):
            raise GaveUp(Status.LOCALLY_INFEASIBLE)
        if barrier.gap(v) < SHRINK * run.options.tolerance:
            break
    raise GaveUp(Status.INACCURATE, "phase I found no point strictly inside the inequalities; use 'barrier'")
