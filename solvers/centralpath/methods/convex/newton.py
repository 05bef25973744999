"""Newton directions at an iterate: factoring, refining as far as is needed, and recovering from failure."""

from collections.abc import Callable

import numpy as np

from centralpath.kkt.refinement import Refined, refine
from centralpath.kkt.system import KktSystem
from centralpath.linalg._vectors import largest
from centralpath.methods.convex._iterate import Direction, Iterate
from centralpath.methods.convex.regularization import DEFINITE, INDEFINITE, PIVOTED, Regularisation
from centralpath.model.monitor import Monitor

# A direction's error is harmless if it is at most this share of the residual that the step removes,
RESIDUAL_SHARE = 0.01
# or of the small slacks and multipliers (though never a visible part of the large ones),
SLACK_SHARE, MOST_RELATIVE_ERROR = 0.1, 1e-6
# or of the error that the answer may have.
TOLERANCE_SHARE = 0.01
# No solve is asked to beat the rounding of the iterate itself.
ROUNDING = 1e-15
# The last two shares shrink by this, down to the limit, while the answer keeps missing the tolerance.
TIGHTENING, MOST_TIGHTENING = 0.01, 1e-4
# Refinement that needs more steps than this is not converging.
MOST_REFINEMENTS = 8
# A direction this far over its allowed error leaves much of the residual that it should remove.
FAILED_EXCESS = 0.3 / RESIDUAL_SHARE
# Even so, an error within this share of the tolerance is not worth another factorisation.
TOLERABLE_SHARE = 0.1
# More regularisation is the cheap cure for a failure. After this many, it is time for pivoting.
MOST_FAILURES = 3


class NewtonSolver:
    """`fallback` builds the augmented system with pivoting, for when the fast one has lost its accuracy."""

    def __init__(
        self,
        system: KktSystem,
        fallback: Callable[[], KktSystem] | None,
        point: Iterate,
        tolerance: float,
        monitor: Monitor,
    ) -> None:
        self.system, self._point, self._tolerance, self._monitor = system, point, tolerance, monitor
        self._fallback = fallback
        self._regularisation = Regularisation(point, system.matrix.curvature())
        self._allowed = np.empty(point.n + point.m)
        self._strictness, self._failed_excess = 1.0, FAILED_EXCESS
        # While solves are accurate only the step itself is checked. After trouble, every solve is.
        self._refine_all = False
        self._refined = Refined(0, 0.0)
        self._lost_pivots = self._failures = 0

    def tighten(self) -> None:
        """Ask more of the directions from now on."""
        self._strictness = max(self._strictness * TIGHTENING, MOST_TIGHTENING)

    def factor(self) -> None:
        point = self._point
        primal_size, dual_size = point.primal_size, point.dual_size
        self._allowed[: point.n] = dual = self._allowed_error(point.dual_residual, dual_size, primal_size)
        self._allowed[point.n :] = primal = self._allowed_error(point.primal_residual, primal_size, dual_size)
        tolerable = (
            TOLERABLE_SHARE * self._tolerance * self._strictness * min(primal_size / primal, dual_size / dual)
        )
        self._failed_excess = max(FAILED_EXCESS, tolerable)
        ranges = PIVOTED if self.system.pivots else DEFINITE if self.system.is_definite else INDEFINITE
        self._regularisation.choose(ranges, primal, dual)
        self._monitor.lap("iterate")
        inertia = self.system.factor(
            point.diagonal, self._regularisation.diagonal, ranges.pivots, self._monitor.stop
        )
        self._lost_pivots = inertia.replaced
        self._monitor.lap("factor")

    def solve(self, d: Direction, refined: bool = False) -> None:
        self._point.write_rhs(d)
        self.system.solve(d.rhs, d.solution)
        if self._refine_all or refined:
            self._refine(d)
        self._point.complete(d)

    def accept(self, d: Direction) -> bool:
        """Make d accurate enough to step along. If False, something was changed: factor and solve again."""
        if self._refine_all:
            self._refine_all = self._refined.steps > 0
        elif self._refine(d):
            self._point.complete(d)
            self._refine_all = self._refined.steps > 1
        if self._has_failed(d) and self._recover():
            self._refine_all = True
            return False
        self._regularisation.note_success(d.solution)
        return True

    def _allowed_error(self, residual: float, size: float, other_size: float) -> float:
        """For the primal or the dual equations, given the sizes of their own variables and of the others."""
        point = self._point
        answer = TOLERANCE_SHARE * self._tolerance * min(size, abs(point.primal_objective) / other_size)
        slacks = min(SLACK_SHARE * point.mu / other_size, MOST_RELATIVE_ERROR * size)
        return max(RESIDUAL_SHARE * residual, self._strictness * max(slacks, answer, ROUNDING * size))

    def _refine(self, d: Direction) -> int:
        self._refined = refine(
            self.system, self._point.diagonal, d.rhs, d.solution, self._allowed, MOST_REFINEMENTS
        )
        return self._refined.steps

    def _has_failed(self, d: Direction) -> bool:
        """An error that the regularisation explains is no failure: the step is then a sound proximal one."""
        # Cholesky loses the pivots of dependent rows as a matter of course; elsewhere a loss is a bad sign.
        is_suspect = self._lost_pivots > 0 and not self.system.is_definite
        if self._refined.excess * (1.0 if is_suspect else self._strictness) <= self._failed_excess:
            return False
        explained = largest(self._regularisation.diagonal * d.solution / self._allowed)
        return self._lost_pivots > 0 or not self._refined.excess < 10 * explained

    def _recover(self) -> bool:
        self._failures += 1
        if (self._failures <= MOST_FAILURES or self._fallback is None) and self._regularisation.increase():
            return True
        if self._fallback is None:
            return False
        self.system, self._fallback = self._fallback(), None
        self._regularisation.reset()
        return True
