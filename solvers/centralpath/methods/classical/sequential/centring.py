"""Newton's method on `f(x) + terms(x, g(x))`, subject to the equations if the terms leave them out.

With p and D the terms' first and second derivatives, each step solves

    [ H + D_x    J'     ] [ dx ]     [ gradient + p_x ]
    [ J         -1/D_g  ] [ y  ] = - [ p_g / D_g      ]

where an equation that is kept has 0 for `1/D_g` and its residual for `p_g / D_g`. This is the Newton step of
the textbooks, but it stays sparse and accurate as D grows without limit, and it estimates the multipliers y.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from centralpath.kkt.indefinite import Curvature, IndefiniteSystem
from centralpath.methods.classical.sequential.terms import Terms
from centralpath.methods.components.acceptance import ROUNDING, armijo
from centralpath.methods.components.hessians import hessian_model
from centralpath.methods.components.inertia import InertiaCorrection
from centralpath.methods.components.steps import GaveUp, Run, Step
from centralpath.model.arrays import Floats
from centralpath.model.result import Status

# A row without curvature is given this much, which is too little to matter, so that it has an inverse.
LEAST_CURVATURE = 1e-30
# Dependent equations are shifted by this.
ROW_SHIFT = 1e-9
# A step this many times the size of x comes from a matrix that is singular but for rounding. Both of its
# blocks are then shifted by this much.
WILD_STEP, CAUTIOUS_SHIFT = 1e9, 1e-4
# A shift enters the next multipliers, and they the next Hessian. Past this shift that loop is cut.
RUNAWAY_SHIFT = 1e8
# A linear solve may leave this share of each right-hand side, and of the tolerance.
RESIDUAL_SHARE, TOLERANCE_SHARE = 1e-10, 1e-4
# Armijo's share of the promised decrease, and how often a step is halved before the search fails.
DECREASE_SHARE, MOST_HALVINGS = 1e-4, 50
# The merit function prices the equations' residual at this many times what makes a step one of descent.
PRICE_MARGIN = 2.0
# A subproblem that takes more steps than this gives way to the next, which may be easier.
MOST_STEPS = 200
# This many steps in a row, each this short, are jammed between the bounds and equations that are not yet met.
JAMMED_STEPS, JAMMED_LENGTH, NEARLY_FEASIBLE = 5, 0.1, 1e-4


class Point(NamedTuple):
    objective: float
    v: Floats  # (x, g(x))


class Centring:
    """Holds the current point, from one subproblem to the next."""

    def __init__(self, run: Run, *, keeps_equations: bool) -> None:
        self.problem = problem = run.problem
        self._n, n = problem.n, problem.n
        self._equations = equations = problem.lower[n:] == problem.upper[n:]
        self.keep_equations(keeps_equations)
        self._hessian, self._inertia = hessian_model(problem), InertiaCorrection()
        self._system = IndefiniteSystem(
            self._hessian.pattern, problem.jacobian_pattern, ~equations, run.options, run.stop
        )
        run.statistics = self._system.statistics
        self._negligible = TOLERANCE_SHARE * run.options.tolerance * problem.objective_scale
        self._gradient = np.empty(n)
        self._J = problem.jacobian_pattern._replace(data=np.zeros(problem.jacobian_pattern.nnz)).to_scipy()
        self._entry_rows = np.repeat(np.arange(problem.m), np.diff(self._J.indptr))
        self.least_shift = 0.0  # of the Hessian
        self.restart(run.x)

    def keep_equations(self, keeps: bool) -> None:
        self._kept, self._price = self._equations & keeps, 0.0

    def restart(self, x: Floats) -> None:
        self._move_to(self._evaluate(x))
        self.multipliers = np.zeros(len(self.point.v))  # (-z, y)
        self._y = np.zeros(self.problem.m)  # the weights of the rows in the Hessian
        self.is_centred, self._length, self._price = False, 0.0, 0.0
        self._inertia.forget()

    @property
    def x(self) -> Floats:
        return self.point.v[: self._n]

    def residual(self, point: Point) -> Floats:
        """Of the equations that are kept."""
        return np.where(self._kept, point.v[self._n :] - self.problem.lower[self._n :], 0.0)

    def minimise(self, terms: Terms, mu: float, accuracy: float, stiffness: float = 1.0) -> Iterator[Step]:
        """Yield each new point, until a Newton step promises less than `accuracy`, or none can be taken.

        `stiffness` multiplies the terms' curvature in the first step. The first call yields the start too.
        """
        self.is_centred = self.is_jammed = False
        is_start, short_steps = self._length == 0, 0
        self._aim(terms, stiffness)
        if is_start:
            self._length = 1.0
            yield self._step(mu, 0.0)
        for _ in range(MOST_STEPS):
            has_moved = self._search(terms)
            short_steps = short_steps + 1 if self._length < JAMMED_LENGTH else 0
            if not has_moved or short_steps >= JAMMED_STEPS:
                self.is_jammed = bool(np.abs(self.residual(self.point)).max(initial=0) > NEARLY_FEASIBLE)
            if self.is_jammed or not has_moved:
                return
            self._aim(terms)
            self.is_centred = abs(self._slope) <= max(accuracy, self._noise())
            yield self._step(mu, self._length)
            if self.is_centred:
                return

    def _noise(self) -> float:
        """What rounding can do to the merit function, taking a row's terms to be the size of `J * x`."""
        n, (objective, v) = self._n, self.point
        sizes = np.abs(v)
        sizes[n:] += np.bincount(self._entry_rows, np.abs(self._J.data * v[self._J.indices]), len(v) - n)
        prices = np.abs(self._forces) + np.append(np.zeros(n), self._price * self._kept)
        return ROUNDING * (abs(objective) + float(prices @ sizes))

    def _step(self, mu: float, length: float) -> Step:
        return Step(self.x, self.multipliers[self._n :], -self.multipliers[: self._n], mu, length)

    def _aim(self, terms: Terms, stiffness: float = 1.0) -> None:
        """Find the Newton direction, the multipliers that go with it, and the merit function's slope."""
        n, kept, hessian = self._n, self._kept, self._hessian
        self._forces, curvatures = forces, _ = terms.derivatives(self.point.v)
        curvatures = stiffness * curvatures
        # Newton's own estimates are the better after a full step. Otherwise the merit function's are.
        self._y += self._length * (self.multipliers[n:] - self._y)
        if self._inertia.shift > RUNAWAY_SHIFT:
            self._y[:], self._price = 0, 0.0
            self._inertia.forget()
        y = np.where(kept | (self._length == 1), self._y, forces[n:])
        hessian.update(self.x, 1.0, y, self._gradient, self._J.data)
        self._system.set_values(hessian.entries, self._J.data, hessian.low_rank)
        softness = np.where(kept, 0.0, 1 / np.maximum(curvatures[n:], LEAST_CURVATURE))
        self._diagonal, residual = np.append(curvatures[:n], -softness), self.residual(self.point)
        rhs = -np.append(self._gradient + forces[:n], softness * forces[n:] + residual)
        self._factor(cautious=False)
        solution = self._solve(rhs)
        if np.abs(solution[:n]).max() > WILD_STEP * (1 + np.abs(self.x).max()):
            self._factor(cautious=True)
            solution = self._solve(rhs)
        dx, y = solution[:n], solution[n:]
        self._dv = np.append(dx, np.asarray(self._J @ dx))
        self.multipliers = np.append(forces[:n] + curvatures[:n] * dx, y)
        self._slope = float(self._gradient @ dx + forces @ self._dv)
        if (violation := float(np.linalg.norm(residual))) > 0:
            needed = max(float(np.linalg.norm(y[kept])), self._slope / violation, self._negligible)
            self._price = max(PRICE_MARGIN * needed, (self._price + needed) / 2)
            self._slope -= self._price * violation

    def _factor(self, *, cautious: bool) -> None:
        def attempt(shift: float, row_shift: float) -> Curvature:
            row_shift = max(row_shift, cautious * CAUTIOUS_SHIFT)
            return self._system.factor(self._diagonal + np.append(np.full(self._n, shift), -row_shift * kept))

        size = 1 + float(np.abs(self.x).max())  # so that steps along a ray grow with it
        kept, least = self._kept, max(self.least_shift, cautious * CAUTIOUS_SHIFT / size)
        if not self._inertia.factor(attempt, ROW_SHIFT * kept.any(), least):
            raise GaveUp(Status.NUMERICAL_ERROR, "the Newton system has no finite solution")

    def _solve(self, rhs: Floats) -> Floats:
        solution = np.empty(len(rhs))
        while not self._system.solve(rhs, solution, RESIDUAL_SHARE * np.abs(rhs) + self._negligible):
            self._factor(cautious=False)
        if not np.isfinite(solution).all():
            raise GaveUp(Status.NUMERICAL_ERROR, "the Newton system has no finite solution")
        return solution

    def _search(self, terms: Terms) -> bool:
        """Backtrack until the merit function falls enough. Returns whether the point moved."""

        def merit(point: Point) -> float:
            violation = float(np.linalg.norm(self.residual(point)))
            return point.objective + terms.value(point.v) + self._price * violation

        here, n = self.point, self._n
        now, length = merit(here) + self._noise(), terms.first_step(here.v, self._dv, self._slope)
        for _ in range(MOST_HALVINGS):
            expected, promise = here.v + length * self._dv, length * min(self._slope, 0)
            trial = self._evaluate(expected[:n])
            if not armijo(now, merit(trial), promise, DECREASE_SHARE):
                trial = self._corrected(trial, expected)
            if armijo(now, merit(trial), promise, DECREASE_SHARE):
                if self._move_to(trial):
                    self._length = length
                    return True
                self._move_to(here)
            length /= 2
        return False

    def _corrected(self, trial: Point, expected: Floats) -> Point:
        """Moved back to where the stiff rows were expected, so that a step can follow a curved valley."""
        n, miss = self._n, expected - trial.v
        if math.isnan(trial.objective) or not miss.any():
            return trial
        correction = np.empty(len(miss))
        self._system.solve(miss, correction, None)
        if not np.linalg.norm(correction[:n]) <= np.linalg.norm(expected[:n] - self.x):
            return trial
        return self._evaluate(expected[:n] + correction[:n])

    def _evaluate(self, x: Floats) -> Point:
        v = np.append(x, np.empty(self.problem.m))
        return Point(self.problem.values(v[: self._n], v[self._n :]), v)

    def _move_to(self, point: Point) -> bool:
        """Returns whether the derivatives exist there."""
        self.point = point
        return self.problem.derivatives(self.x, self._gradient, self._J.data)
