"""Computes the first Newton directions by conjugate gradients, if factoring is expensive.

Far from the solution the normal equations are well conditioned, and a rough direction is enough.
"""

import math

from centralpath.kkt._conjugate_gradient import ConjugateGradient
from centralpath.kkt.plan import SECONDS_PER_ENTRY, SECONDS_PER_NODE
from centralpath.kkt.system import KktSystem
from centralpath.methods.convex._iterate import ConvexIterate
from centralpath.methods.convex.settings import CONVEX
from centralpath.model.arrays import Floats
from centralpath.model.stop import Stop

# The time limit and the cancel flag are checked after this many iterations.
POLL_ITERATIONS = 20


def iteration_budget(system: KktSystem) -> int:
    """How many iterations cost as much as one factorisation. It is 0 if the method is not worth trying."""
    K = system.matrix
    seconds = SECONDS_PER_ENTRY * K.entries + SECONDS_PER_NODE * (K.n + K.m) / 2
    budget = int(system.plan.factor_seconds / seconds) if K.m else 0
    return budget if budget >= CONVEX.min_cg_budget and K.separable_columns().all() else 0


class IterativeSolver:
    def __init__(self, system: KktSystem, point: ConvexIterate, budget: int, stop: Stop) -> None:
        self._method, self._point, self._stop = ConjugateGradient(system.matrix), point, stop
        self._budget, self._iterations, self._has_stepped = budget, 0, False
        self._residual_over_mu, self._tolerance, self._mu = 0.0, 0.0, math.inf

    def prepare(self, regularization: Floats, allowed: float) -> bool:
        """Take the current iterate's matrix. False if the last one suggests that factoring is now cheaper."""
        point = self._point
        if self._has_stepped and self._iterations > CONVEX.cg_budget_fraction * self._budget:
            return False
        if point.mu > self._mu:  # the problem may be infeasible, and a certificate needs accurate directions
            return False
        self._has_stepped = point.mu > 0  # mu is zero while the start is computed
        if self._has_stepped:
            self._mu = point.mu
            self._residual_over_mu = self._residual_over_mu or point.primal_residual / point.mu
        # The method converges as long as the residual falls as fast as mu.
        target = max(point.primal_residual, self._residual_over_mu * point.mu)
        self._tolerance = max(allowed, CONVEX.cg_residual_fraction * target)
        self._method.set_diagonal(point.diagonal, regularization)
        self._iterations = 0
        return True

    def solve(self, rhs: Floats, solution: Floats, guess: Floats | None = None) -> bool:
        """False if the budget for this matrix ran out. The two vectors must be different arrays."""
        method = self._method
        solution[:] = 0 if guess is None else guess
        method.begin(rhs, solution)
        tolerance = self._tolerance if self._has_stepped else CONVEX.cg_start_reduction * method.residual_norm
        while method.residual_norm > tolerance and self._iterations < self._budget:
            self._stop.check()
            self._iterations += method.iterate(POLL_ITERATIONS, tolerance)
        method.finish()
        return method.residual_norm <= tolerance
