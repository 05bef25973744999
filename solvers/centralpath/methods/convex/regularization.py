"""How much is added to the diagonal of the KKT matrix, so that it can be factored without pivoting.

Adding rho to the columns and -delta to the rows makes the step a proximal one: it leaves errors of rho * dx
in the dual equations and delta * dy in the primal. Each is made as large as the allowed error permits,
judging by the last step, because larger is more stable. All figures are relative to the iterate's sizes.
"""

from typing import NamedTuple

import numpy as np

from centralpath.linalg._vectors import largest
from centralpath.linalg.factorization import PivotRule
from centralpath.methods.convex._iterate import Iterate
from centralpath.model.arrays import Floats


class Ranges(NamedTuple):
    rho: tuple[float, float]
    delta: tuple[float, float]
    pivots: PivotRule


# Cholesky is stable as it is. A diagonal raised by a few roundings keeps the pivots of nearly dependent rows
# above their noise. A pivot lost even so is replaced by a huge one, which drops its row.
DEFINITE = Ranges(
    (1e-14, 1e-12),
    (1e-16, 1e-14),
    PivotRule(floor=1e-15, replacement=1e10, enforce_signs=True, inflation=2e-15),
)
# With pivots of both signs, small ones make the rest grow. A lost one is put just above its rounding error.
INDEFINITE = Ranges(
    (1e-12, 1e-8), (1e-14, 1e-8), PivotRule(floor=1e-15, replacement=1e-13, enforce_signs=True)
)
# Pivoting needs no help to be stable, only a matrix that is not singular.
PIVOTED = Ranges((1e-14, 1e-12), (1e-14, 1e-12), PivotRule(floor=0.0, replacement=0.0, enforce_signs=False))
# The share of the allowed error that regularisation may use up.
ERROR_SHARE = 0.1
# A free column has no barrier term, so rho is its whole pivot.
LEAST_FREE_RHO = 1e-10
# Where Q gives a column a pivot, rho only has to cover Q's own singularity.
RHO_OVER_CURVATURE = 1e-10
# After a failure everything grows by this factor, up to the limit; each success takes some of it back.
BOOST, MOST_BOOST, RELAXATION = 100.0, 1e4, 10.0


class Regularisation:
    def __init__(self, point: Iterate, curvature: Floats) -> None:
        self._point = point
        self.diagonal = np.empty(point.n + point.m)
        self._rho, self._minus_delta = self.diagonal[: point.n], self.diagonal[point.n :]
        self._free = np.flatnonzero(np.bincount(point.node, minlength=point.n)[: point.n] == 0)
        self._most_rho = (
            np.where(curvature > 0, RHO_OVER_CURVATURE * curvature, np.inf) if curvature.any() else None
        )
        self._boost = 1.0
        self._dx = self._dy = 0.0

    def choose(self, ranges: Ranges, primal_allowed: float, dual_allowed: float) -> None:
        primal_size, dual_size = self._point.primal_size, self._point.dual_size
        ratio = dual_size / primal_size
        rho = _within(ERROR_SHARE * dual_allowed / (self._dx or primal_size) / ratio, ranges.rho)
        delta = _within(ERROR_SHARE * primal_allowed / (self._dy or dual_size) * ratio, ranges.delta)
        self._rho.fill(self._boost * rho * ratio)
        self._minus_delta.fill(-self._boost * delta / ratio)
        if len(self._free):
            self._rho[self._free] = max(self._boost * rho, LEAST_FREE_RHO) * ratio
        if self._most_rho is not None:
            np.minimum(self._rho, self._boost * self._most_rho, out=self._rho)

    def note_success(self, solution: Floats) -> None:
        self._dx, self._dy = largest(solution[: self._point.n]), largest(solution[self._point.n :])
        self._boost = max(1.0, self._boost / RELAXATION)

    def increase(self) -> bool:
        """False if it is already at its limit."""
        if self._boost >= MOST_BOOST:
            return False
        self._boost *= BOOST
        return True

    def reset(self) -> None:
        self._boost = 1.0


def _within(value: float, limits: tuple[float, float]) -> float:
    return min(max(value, limits[0]), limits[1])
