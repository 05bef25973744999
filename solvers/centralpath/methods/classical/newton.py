"""Newton's method on a subproblem `f(x) + terms(x, g(x))`, optionally subject to the equations.

With p and D the first and second derivatives of the terms, each step solves

    [ H + D_x    J'     ] [ dx ]     [ gradient + p_x ]
    [ J         -1/D_g  ] [ y  ] = - [ p_g / D_g      ]

An equation that is kept as a constraint has 0 in place of `1/D_g`, and its residual in place of `p_g / D_g`.
This is the textbook Newton step, in a form that stays sparse and accurate as D grows, and that also estimates
the multipliers y.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from centralpath.kkt.indefinite import IndefiniteSystem, InertiaStatus
from centralpath.methods.classical.interface import Context, Step
from centralpath.methods.classical.settings import SEQUENTIAL
from centralpath.methods.classical.terms import ObjectiveTerms
from centralpath.methods.components.hessians import sparse_hessian
from centralpath.methods.components.inertia import InertiaCorrection
from centralpath.methods.components.line_search import (
    MERIT_ROUNDING,
    armijo,
    backtrack,
    second_order_correction,
)
from centralpath.methods.components.stall import StallDetector
from centralpath.methods.components.termination import Terminated, Termination
from centralpath.model.arrays import Floats


class SubproblemPoint(NamedTuple):
    objective: float
    v: Floats  # (x, g(x))


class SubproblemSolver:
    """Keeps the current point from one subproblem to the next."""

    def __init__(self, context: Context, *, keeps_equations: bool) -> None:
        self.problem = problem = context.problem
        self._n, n = problem.n, problem.n
        self._equations = equations = problem.lower[n:] == problem.upper[n:]
        self.keep_equations(keeps_equations)
        self._hessian, self._inertia = sparse_hessian(problem), InertiaCorrection()
        patterns = self._hessian.pattern, problem.jacobian_pattern
        self._system = context.system = IndefiniteSystem(*patterns, ~equations, context.options, context.stop)
        self._negligible = SEQUENTIAL.tolerance_fraction * context.options.tolerance * problem.objective_unit
        self._gradient = np.empty(n)
        self._J = problem.jacobian_pattern._replace(data=np.zeros(problem.jacobian_pattern.nnz)).to_scipy()
        self._entry_rows = np.repeat(np.arange(problem.m), np.diff(self._J.indptr))
        self.min_shift = 0.0  # of the Hessian
        self.restart(context.x)

    def keep_equations(self, keeps: bool) -> None:
        self._kept, self._merit_penalty = self._equations & keeps, 0.0

    def restart(self, x: Floats) -> None:
        self._move_to(self._evaluate(x))
        self.multipliers = np.zeros(len(self.point.v))  # (-z, y)
        self._y = np.zeros(self.problem.m)  # the weights of the rows in the Hessian
        self.is_solved, self._length, self._merit_penalty = False, 0.0, 0.0
        self._inertia.reset()

    @property
    def x(self) -> Floats:
        return self.point.v[: self._n]

    def minimize(
        self, terms: ObjectiveTerms, mu: float, tolerance: float, curvature_factor: float = 1.0
    ) -> Iterator[Step]:
        """Yield each new point, until the squared Newton decrement is below `tolerance` or no step succeeds.

        `curvature_factor` multiplies the terms' curvature in the first step. The first call also yields the
        start.
        """
        self.is_solved = self.is_blocked = False
        is_start, short_steps = self._length == 0, StallDetector(SEQUENTIAL.max_short_steps)
        self._find_direction(terms, curvature_factor)
        if is_start:
            self._length = 1.0
            yield self._step(mu, 0.0)
        for _ in range(SEQUENTIAL.max_newton_steps):
            # 1. Line search.
            has_moved = self._search(terms)

            # 2. Stop if it failed, or if the bounds block the way to the equations.
            short_steps.record(has_progressed=self._length >= SEQUENTIAL.short_step)
            if not has_moved or short_steps.is_stalled:
                violation = float(np.abs(self._residual(self.point)).max(initial=0))
                self.is_blocked = violation > SEQUENTIAL.nearly_feasible
            if self.is_blocked or not has_moved:
                return

            # 3. Compute the next direction, which also gives the multipliers and the decrement.
            self._find_direction(terms)
            self.is_solved = abs(self._slope) <= max(tolerance, self._merit_noise())
            yield self._step(mu, self._length)
            if self.is_solved:
                return

    def _residual(self, point: SubproblemPoint) -> Floats:
        """Of the equations that are kept as constraints."""
        return np.where(self._kept, point.v[self._n :] - self.problem.lower[self._n :], 0.0)

    def _merit_noise(self) -> float:
        """The rounding error of the merit function, with `|J| |x|` as the size of each row's terms."""
        n, (objective, v) = self._n, self.point
        sizes = np.abs(v)
        sizes[n:] += np.bincount(self._entry_rows, np.abs(self._J.data * v[self._J.indices]), len(v) - n)
        weights = np.abs(self._term_gradient) + np.append(np.zeros(n), self._merit_penalty * self._kept)
        return MERIT_ROUNDING * (abs(objective) + float(weights @ sizes))

    def _step(self, mu: float, length: float) -> Step:
        return Step(self.x, self.multipliers[self._n :], -self.multipliers[: self._n], mu, length)

    def _find_direction(self, terms: ObjectiveTerms, curvature_factor: float = 1.0) -> None:
        """Compute the Newton direction, its multipliers, and the slope of the merit function along it."""
        n, kept, hessian = self._n, self._kept, self._hessian
        self._term_gradient, D = p, _ = terms.derivatives(self.point.v)
        D = curvature_factor * D
        self._y += self._length * (self.multipliers[n:] - self._y)
        if self._inertia.shift > SEQUENTIAL.max_stable_shift:
            self._y[:], self._merit_penalty = 0, 0.0
            self._inertia.reset()
        # Newton's multiplier estimates are best after a full step. Otherwise use the terms' gradient.
        y = np.where(kept | (self._length == 1), self._y, p[n:])
        hessian.update(self.x, 1.0, y, self._gradient, self._J.data)
        self._system.set_values(hessian.entries, self._J.data, hessian.low_rank)

        inverse_D = np.where(kept, 0.0, 1 / np.maximum(D[n:], SEQUENTIAL.min_row_curvature))
        self._diagonal, residual = np.append(D[:n], -inverse_D), self._residual(self.point)
        rhs = -np.append(self._gradient + p[:n], inverse_D * p[n:] + residual)
        self._factor()
        solution = self._solve(rhs)
        if np.abs(solution[:n]).max() > SEQUENTIAL.huge_step * (1 + np.abs(self.x).max()):
            self._factor(SEQUENTIAL.singular_shift)
            solution = self._solve(rhs)

        dx, y = solution[:n], solution[n:]
        self._dv = np.append(dx, np.asarray(self._J @ dx))
        self.multipliers = np.append(p[:n] + D[:n] * dx, y)
        self._slope = float(self._gradient @ dx + p @ self._dv)
        if (violation := float(np.linalg.norm(residual))) > 0:
            needed = max(float(np.linalg.norm(y[kept])), self._slope / violation, self._negligible)
            self._merit_penalty = max(SEQUENTIAL.merit_margin * needed, (self._merit_penalty + needed) / 2)
            self._slope -= self._merit_penalty * violation

    def _factor(self, forced_shift: float = 0.0) -> None:
        def try_factor(shift: float, dual_shift: float) -> InertiaStatus:
            shifts = np.append(np.full(self._n, shift), -max(dual_shift, forced_shift) * self._kept)
            return self._system.factor(self._diagonal + shifts)

        # Dividing by the size of x lets the steps along an unbounded ray grow with x.
        min_shift = max(self.min_shift, forced_shift / (1 + float(np.abs(self.x).max())))
        self._inertia.factor(try_factor, SEQUENTIAL.dual_shift * self._kept.any(), min_shift)

    def _solve(self, rhs: Floats) -> Floats:
        solution, allowed = np.empty(len(rhs)), SEQUENTIAL.residual_fraction * np.abs(rhs) + self._negligible
        while not self._system.solve(rhs, solution, allowed):
            self._factor()
        if not np.isfinite(solution).all():
            raise Terminated(Termination.BREAKDOWN)
        return solution

    def _search(self, terms: ObjectiveTerms) -> bool:
        """Backtrack on the merit function. Returns whether the point moved."""

        def merit(point: SubproblemPoint) -> float:
            violation = float(np.linalg.norm(self._residual(point)))
            return point.objective + terms.value(point.v) + self._merit_penalty * violation

        def try_step(length: float) -> SubproblemPoint | None:
            def is_acceptable(trial: SubproblemPoint) -> bool:
                return armijo(before, merit(trial), length * min(self._slope, 0))

            predicted = start.v + length * self._dv
            trial: SubproblemPoint | None = self._evaluate(predicted[: self._n])
            if trial and not is_acceptable(trial):
                trial = second_order_correction(trial, partial(self._corrected, predicted), is_acceptable)
            if trial and not self._move_to(trial):
                self._move_to(start)
                return None
            return trial

        start, before = self.point, merit(self.point) + self._merit_noise()
        first = terms.first_step(start.v, self._dv, self._slope)
        if found := backtrack(try_step, first, max_trials=SEQUENTIAL.max_trials):
            self._length = found[1]
        return found is not None

    def _corrected(self, predicted: Floats, trial: SubproblemPoint) -> SubproblemPoint | None:
        """Move heavily weighted rows back to their linear predictions, to follow a curved valley."""
        n, error = self._n, predicted - trial.v
        if math.isnan(trial.objective) or not error.any():
            return None
        correction = np.empty(len(error))
        self._system.solve(error, correction, None)
        is_short = np.linalg.norm(correction[:n]) <= np.linalg.norm(predicted[:n] - self.x)
        return self._evaluate(predicted[:n] + correction[:n]) if is_short else None

    def _evaluate(self, x: Floats) -> SubproblemPoint:
        v = np.append(x, np.empty(self.problem.m))
        return SubproblemPoint(self.problem.values(v[: self._n], v[self._n :]), v)

    def _move_to(self, point: SubproblemPoint) -> bool:
        """Returns whether the derivatives exist there."""
        self.point = point
        return self.problem.derivatives(self.x, self._gradient, self._J.data)
