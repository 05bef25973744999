"""Primal and dual regularisation, which lets the KKT matrix be factored without pivoting.

Adding rho to the first diagonal block and -delta to the second makes the step a proximal step. It leaves a
residual of `rho * dx` in the dual equations and `delta * dy` in the primal ones. Larger values are more
stable, so we use the largest that keep those residuals within tolerance, estimating dx and dy from the last
step.
"""

import numpy as np

from centralpath.linalg._vectors import norm_inf
from centralpath.methods.convex._iterate import ConvexIterate
from centralpath.methods.convex.settings import CONVEX, RegularizationLimits
from centralpath.model.arrays import Floats


class Regularization:
    def __init__(self, point: ConvexIterate, q_diagonal: Floats) -> None:
        self._point = point
        self.diagonal = np.empty(point.n + point.m)
        self._rho, self._minus_delta = self.diagonal[: point.n], self.diagonal[point.n :]
        self._free = (np.bincount(point.index, minlength=point.n)[: point.n] == 0).nonzero()[0]
        self._max_rho = None
        if np.count_nonzero(q_diagonal):
            self._max_rho = np.where(q_diagonal > 0, CONVEX.max_rho_over_diagonal * q_diagonal, np.inf)
        self._growth = 1.0  # above 1 after failed solves
        self._free_fraction = 1.0  # of the least rho of a free column
        self._dx = self._dy = 0.0

    def choose(self, limits: RegularizationLimits, primal_allowed: float, dual_allowed: float) -> None:
        primal_size, dual_size = self._point.primal_size, self._point.dual_size
        ratio, fraction = dual_size / primal_size, CONVEX.regularization_fraction
        rho = _clip(fraction * dual_allowed / (self._dx or primal_size) / ratio, *limits.rho)
        delta = _clip(fraction * primal_allowed / (self._dy or dual_size) * ratio, *limits.delta)
        self._rho.fill(self._growth * rho * ratio)
        self._minus_delta.fill(-self._growth * delta / ratio)
        if len(self._free):
            floor = self._free_fraction * limits.min_free_rho
            self._rho[self._free] = max(self._growth * rho, floor) * ratio
        if self._max_rho is not None:
            np.minimum(self._rho, self._growth * self._max_rho, out=self._rho)

    def record_success(self, solution: Floats) -> None:
        self._dx, self._dy = norm_inf(solution[: self._point.n]), norm_inf(solution[self._point.n :])
        self._growth = max(1.0, self._growth / CONVEX.regularization_decay)

    def lower_free_floor(self, solution: Floats, residuals: Floats) -> None:
        """Lower the least rho of the free columns, if it explains the `residuals` that refinement left.

        The floor is relative to the largest cost, so one huge cost makes it too large for the other columns.
        """
        free = self._free
        if (np.abs(self._rho[free] * solution[free]) > residuals[free]).any():
            lowered = self._free_fraction / CONVEX.regularization_decay
            self._free_fraction = max(lowered, CONVEX.min_free_rho_fraction)

    def increase(self) -> bool:
        """False if it is already at its limit."""
        self._free_fraction = 1.0
        if self._growth >= CONVEX.max_regularization_growth:
            return False
        self._growth *= CONVEX.regularization_growth
        return True

    def reset(self) -> None:
        self._growth = 1.0


def _clip(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value
