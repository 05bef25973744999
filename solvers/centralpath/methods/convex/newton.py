"""Solves the Newton system: factorisation, iterative refinement, and recovery from an inaccurate solve."""

from dataclasses import replace

import numpy as np

from centralpath.kkt._krylov import KrylovSpace
from centralpath.kkt.refinement import RefinementResult, refine
from centralpath.kkt.system import KktSystem
from centralpath.linalg._vectors import norm_inf
from centralpath.methods.convex._iterate import ConvexDirection, ConvexIterate
from centralpath.methods.convex.iterative import IterativeSolver, iteration_budget
from centralpath.methods.convex.regularization import Regularization
from centralpath.methods.convex.settings import CONVEX
from centralpath.model.arrays import Floats
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticData


class ConvexKktSolver:
    """Starts with `system`. If that loses accuracy, it may switch to the augmented system with pivoting."""

    def __init__(
        self, data: QuadraticData, system: KktSystem, point: ConvexIterate, options: Options, monitor: Monitor
    ) -> None:
        self.system, self._data, self._point = system, data, point
        self._options, self._tolerance, self._monitor = options, options.tolerance, monitor
        self._may_pivot = options.kkt in ("auto", "augmented") and options.factorization == "auto"
        self._regularization = Regularization(point, system.matrix.hessian_diagonal())
        self._allowed = np.empty(point.n + point.m)  # the residual that each equation may have
        self._accuracy_factor, self._space = 1.0, KrylovSpace(system.matrix)
        # While solves are accurate, only the final direction is refined. After a poor one, every solve is.
        self._refine_all = False
        self._refinement = RefinementResult(0, 0.0)
        self._lost_pivots = self._failures = 0
        self._iterative: IterativeSolver | None = None
        self.is_factored = False
        self._indefinite_limits = CONVEX.quasidefinite if data.Q.nnz else CONVEX.bordered

    def begin_iteratively(self) -> None:
        """Use conjugate gradients for as long as they are cheaper than factoring."""
        if self._may_pivot and self._options.kkt == "auto" and (budget := iteration_budget(self.system)):
            self._iterative = IterativeSolver(self.system, self._point, budget, self._monitor.stop)

    def tighten(self) -> None:
        """Require more accurate directions from now on."""
        self._accuracy_factor = max(self._accuracy_factor * CONVEX.tightening, CONVEX.min_accuracy_factor)

    def factor(self) -> None:
        point, system = self._point, self.system
        primal_size, dual_size = point.primal_size, point.dual_size
        self._allowed[: point.n] = dual = self._allowed_error(point.dual_residual, dual_size, primal_size)
        self._allowed[point.n :] = primal = self._allowed_error(point.primal_residual, primal_size, dual_size)
        tolerable = CONVEX.tolerable_error_fraction * self._tolerance * self._accuracy_factor
        failed_ratio = CONVEX.failed_residual_fraction / CONVEX.residual_fraction
        self._max_residual_ratio = max(failed_ratio, tolerable * min(primal_size / primal, dual_size / dual))
        limits = CONVEX.definite if system.is_definite else self._indefinite_limits
        limits = CONVEX.pivoted if system.uses_pivoting else limits
        self._regularization.choose(limits, primal, dual)
        self._pivots, self.is_factored = limits.pivots, False
        if not (self._iterative and self._iterative.prepare(self._regularization.diagonal, primal)):
            self._factor()

    def _factor(self) -> None:
        point = self._point
        self._monitor.lap("iterate")
        if point.mu > 0:  # the start's matrix says little about those that follow
            self._iterative = None
        regularization = self._regularization.diagonal
        inertia = self.system.factor(point.diagonal, regularization, self._pivots, self._monitor.stop)
        self._lost_pivots, self.is_factored = inertia.replaced, True
        self._space.reset(point.diagonal, self._allowed)
        self._monitor.lap("factor")

    def solve_once(self, rhs: Floats, solution: Floats, guess: Floats | None = None) -> None:
        """Solve without refinement, into another array. Only conjugate gradients use the guess."""
        if not self.is_factored:
            assert self._iterative is not None
            if self._iterative.solve(rhs, solution, guess):
                return
            self._factor()
        self.system.solve(rhs, solution)

    def solve(self, d: ConvexDirection, refined: bool = False, near: ConvexDirection | None = None) -> None:
        """Solve for `d.rhs`. `near` is a direction for a similar right-hand side."""
        self.solve_once(d.rhs, d.solution, near.solution if near else None)
        if self.is_factored and (self._refine_all or refined):
            self._refine(d)
        self._point.recover_direction(d)

    def accept(self, d: ConvexDirection) -> bool:
        """Refine d until it can be used. False means that the system has changed: factor and solve again."""
        if not self.is_factored:
            self._regularization.record_success(d.solution)
            return True
        if self._refine_all:
            self._refine_all = self._refinement.has_changed
        elif self._refine(d):
            self._point.recover_direction(d)
            self._refine_all = self._refinement.steps > 1
        if self._has_failed(d) and self._recover():
            self._refine_all = True
            return False
        if (ratio := self._refinement.residual_ratio) > 1 and not self._lost_pivots:
            self._regularization.lower_free_floor(d.solution, ratio * self._allowed[: self._point.n])
        self._regularization.record_success(d.solution)
        return True

    def _allowed_error(self, residual: float, size: float, other_size: float) -> float:
        """For the primal or dual equations. `size` is the norm of the variables on their own side."""
        point = self._point
        scale = min(size, abs(point.primal_objective) / other_size)
        solution = CONVEX.tolerance_fraction * self._tolerance * scale
        slacks = min(CONVEX.slack_fraction * point.mu / other_size, CONVEX.max_relative_error * size)
        floor = self._accuracy_factor * max(slacks, solution, CONVEX.iterate_rounding * size)
        return max(CONVEX.residual_fraction * residual, floor)

    def _refine(self, d: ConvexDirection) -> bool:
        """Returns whether that changed d."""
        self._refinement = refine(self.system, self._space, d.rhs, d.solution, CONVEX.max_refinements)
        return self._refinement.has_changed

    def _has_failed(self, d: ConvexDirection) -> bool:
        """A residual caused by regularisation is not a failure, since the step is then a proximal step."""
        # Cholesky routinely loses the pivots of dependent rows, so only other systems count a loss.
        is_suspect = self._lost_pivots > 0 and not self.system.is_definite
        ratio = self._refinement.residual_ratio
        if ratio * (1.0 if is_suspect else self._accuracy_factor) <= self._max_residual_ratio:
            return False
        from_regularization = norm_inf(self._regularization.diagonal * d.solution / self._allowed)
        return self._lost_pivots > 0 or not ratio < 10 * from_regularization

    def _recover(self) -> bool:
        """Increase the regularisation, or else switch to pivoting. False if neither is possible."""
        self._failures += 1
        if (self._failures <= CONVEX.max_failures or not self._may_pivot) and self._regularization.increase():
            return True
        return self.start_pivoting()

    def start_pivoting(self) -> bool:
        """Switch to the augmented system with pivoting. False if that is done already, or not allowed."""
        if not self._may_pivot:
            return False
        data, options = self._data, replace(self._options, kkt="augmented")
        matrix, inequalities = self.system.matrix, data.row_lower != data.row_upper
        self.system = KktSystem(matrix, inequalities, options, self._monitor.stop, pivoting=True)
        self._may_pivot = False
        self._monitor.lap("analyse")
        self._monitor.fallbacks.append("pivoting")
        self._regularization.reset()
        return True
