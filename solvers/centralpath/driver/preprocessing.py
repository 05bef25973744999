"""Prepares a linear or convex quadratic program for the iterations, and maps their results back."""

import math

import numpy as np

from centralpath.driver.fallbacks import ConvexAttempt
from centralpath.model.arrays import Floats, Mask
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticData
from centralpath.presolve.reduction import Reduction, presolve
from centralpath.presolve.scaling import Scaling, shifted

# A point consists mostly of offsets if shifting to it reduces this quantile of the bounds by this factor.
OFFSET_QUANTILE, OFFSET_REDUCTION = 0.9, 1e-3


class Preprocessed:
    """`scaled` is `data` after a shift to `center`, dropping large bounds, presolving and scaling."""

    def __init__(
        self,
        data: QuadraticData,
        attempt: ConvexAttempt,
        options: Options,
        monitor: Monitor,
        center: Floats | None = None,
    ) -> None:
        self.data, self._max_bound, self._center = data, attempt.max_bound, center
        data = data if center is None else shifted(data, center)
        self._is_relaxed = attempt.max_bound < math.inf and has_large_bounds(data, attempt.max_bound)
        relaxed = _without_large_bounds(data, attempt.max_bound) if self._is_relaxed else data
        self._reduction = presolve(relaxed) if attempt.presolve and options.presolve else Reduction(relaxed)
        monitor.lap("presolve")
        self.scaling = Scaling(self._reduction.reduced, attempt.equilibrate_only)
        self.scaled = self.scaling.scaled
        monitor.lap("scale")

    def exceeds_dropped_bounds(self, x: Floats) -> bool:
        return self._is_relaxed and bool(np.abs(x * self.scaling.column).max(initial=0) > self._max_bound)

    def units(self) -> Floats:
        """The size, in the caller's units, of one unit of each scaled column and then of each scaled row."""
        row, column = self.scaling.factors
        return np.concatenate([column, 1 / row])

    def undo_solution(self, x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats, Floats]:
        x, y, z = self._reduction.undo_solution(*self.scaling.undo_solution(x, y, z))
        return x if self._center is None else x + self._center, y, z

    def undo_farkas(self, y: Floats) -> Floats:
        """The caller's row multipliers that prove infeasibility, from those of the scaled problem."""
        y, z = self.scaling.undo_farkas(y, -self.scaled.A.transpose_times(y))
        reduced = self._reduction.reduced
        z[np.isinf(np.where(z > 0, reduced.lower, reduced.upper))] = 0
        return self._reduction.undo_farkas(y, z)[0]

    def undo_ray(self, ray: Floats) -> Floats:
        return self._reduction.undo_ray(self.scaling.undo_ray(ray))


def offsets_in(data: QuadraticData, x: Floats) -> Floats | None:
    """The leading digits of x, if shifting by them makes most of the bounds much smaller."""
    center = x.astype(np.float32).astype(np.float64)  # with few digits, the shift is often exact
    sizes = []
    for each in (data, shifted(data, center)):
        bounds = np.concatenate(_all_bounds(each))
        sizes.append(np.quantile(np.abs(np.append(bounds[np.isfinite(bounds)], 0)), OFFSET_QUANTILE))
    return center if np.isfinite(center).all() and sizes[1] < OFFSET_REDUCTION * sizes[0] else None


def has_large_bounds(data: QuadraticData, max_bound: float) -> bool:
    sizes = np.abs(np.concatenate([data.lower, data.row_lower, data.upper, data.row_upper]))
    if not np.count_nonzero((sizes >= max_bound) & (sizes < np.inf)):
        return False
    lower, upper = _all_bounds(data)
    return bool(_is_large(upper, lower, max_bound).any() or _is_large(-lower, -upper, max_bound).any())


def _without_large_bounds(data: QuadraticData, max_bound: float) -> QuadraticData:
    (lower, upper), n = _all_bounds(data), len(data.c)
    large_lower, large_upper = _is_large(-lower, -upper, max_bound), _is_large(upper, lower, max_bound)
    lower[large_lower], upper[large_upper] = -np.inf, np.inf
    return data._replace(lower=lower[:n], upper=upper[:n], row_lower=lower[n:], row_upper=upper[n:])


def _all_bounds(data: QuadraticData) -> tuple[Floats, Floats]:
    return np.concatenate([data.lower, data.row_lower]), np.concatenate([data.upper, data.row_upper])


def _is_large(upper: Floats, lower: Floats, max_bound: float) -> Mask:
    """The opposite bound must be far away too. Otherwise the two only describe a large value."""
    return (upper >= max_bound) & (upper < np.inf) & (lower < upper / 2)
