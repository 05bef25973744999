"""Verifies solutions and certificates of linear and convex quadratic programs.

An absolute sum adds the absolute values of a sum's terms. For example, `Ax_abs` is `|A| |x|`.
"""

from typing import NamedTuple

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.model.quadratic import QuadraticData
from centralpath.model.result import Certificate, Residuals, Status
from centralpath.verify._products import norm_inf, product

# A residual relative to the whole problem can hide a violated small row behind a large one. So each row and
# column must also hold relative to its own terms, to this multiple of the tolerance.
ENTRYWISE_FACTOR = 100.0
# The rounding error of a sum, relative to its absolute sum: a safe bound, and a typical value.
SUM_ROUNDING, TYPICAL_ROUNDING = 1e-14, 1e-16
# A certificate is either valid or not, so these do not depend on the caller's tolerance. The first is
# relative to the certificate's margin. The second is relative to each entry's absolute sum, and must be well
# below the differences that a model can intend, such as a ridge of 1e-8.
CERTIFICATE_TOLERANCE, CERTIFICATE_ENTRYWISE = 1e-7, 1e-11
# A certificate's margin must exceed its errors by this factor, each relative to its absolute sum.
CERTIFICATE_SAFETY = 100.0


class CheckedPoint(NamedTuple):
    """A point and its errors. `status` is `optimal` if `error` is within the tolerance, or else None."""

    status: Status | None
    feasible: bool
    x: Floats
    y: Floats
    z: Floats
    objective: float
    residuals: Residuals
    error: float


class Proof(NamedTuple):
    status: Status
    certificate: Certificate


def check_point(data: QuadraticData, x: Floats, y: Floats, z: Floats, tolerance: float) -> CheckedPoint:
    """Compute a point's errors, after clipping x and zeroing the multipliers of infinite bounds."""
    x = np.minimum(np.maximum(x, data.lower), data.upper)
    y, row_bounds = _on_finite_bounds(y, data.row_lower, data.row_upper)
    z, column_bounds = _on_finite_bounds(z, data.lower, data.upper)
    (Ax, Ax_abs), (Aty, Aty_abs) = product(data.A, x), product(data.A, y, transposed=True)
    Qx, Qx_abs = product(data.Q, x)

    violation = np.maximum(np.maximum(data.row_lower - Ax, Ax - data.row_upper), 0)
    primal = norm_inf(violation) / (1 + norm_inf(Ax, x))
    # Relative to the row's value, not its terms: a violation of x - y >= 1 matters even if x and y are huge.
    primal_entrywise = norm_inf(np.maximum(violation - SUM_ROUNDING * Ax_abs, 0) / (1 + np.abs(Ax)))
    stationarity = np.abs(Qx + data.c - Aty - z)
    dual = norm_inf(stationarity) / (1 + norm_inf(Qx, data.c, Aty, z))
    dual_entrywise = norm_inf(stationarity / (1 + Qx_abs + Aty_abs + np.abs(data.c)))

    quadratic_term = _dot(x, Qx) / 2
    objective = _dot(data.c, x) + quadratic_term
    dual_objective = _dot(y, row_bounds) + _dot(z, column_bounds) - quadratic_term
    size = gap_scale(objective, data.offset, tolerance)
    gap = abs(objective - dual_objective) / size
    # Residuals can cancel the complementarity in the gap, so check it separately.
    complementarity = (abs(_dot(y, Ax - row_bounds)) + _dot(z, x - column_bounds)) / size
    # The two objectives have the same rounding error, so the gap does not show it.
    objective_rounding = TYPICAL_ROUNDING * _dot(np.abs(x), np.abs(data.c) + Qx_abs) / size

    infeasibility = norm_inf(np.array([primal, primal_entrywise / ENTRYWISE_FACTOR]))
    secondary_errors = np.array([dual_entrywise, complementarity, objective_rounding]) / ENTRYWISE_FACTOR
    error = norm_inf(np.array([infeasibility, dual, gap]), secondary_errors)
    status = Status.OPTIMAL if error <= tolerance else None
    residuals = Residuals(primal, dual, gap)
    is_feasible = infeasibility <= tolerance
    return CheckedPoint(status, is_feasible, x, y, z, objective + data.offset, residuals, error)


def gap_scale(objective: float, offset: float, tolerance: float, small: float = 1.0) -> float:
    """The denominator of a relative gap, from the smaller of the objective with and without its offset."""
    return small + min(abs(objective), abs(objective + offset) + SUM_ROUNDING * abs(offset) / tolerance)


def check_infeasible(data: QuadraticData, y: Floats) -> Proof | None:
    """Whether these row multipliers, with the z that they imply, prove that no point is feasible."""
    y, row_bounds = _on_finite_bounds(y, data.row_lower, data.row_upper)
    Aty, abs_sum = product(data.A, y, transposed=True)
    z = np.where(np.abs(Aty) > SUM_ROUNDING * abs_sum, -Aty, 0)
    z, column_bounds = _on_finite_bounds(z, data.lower, data.upper)
    margin = _dot(y, row_bounds) + _dot(z, column_bounds)
    margin_abs = _dot(np.abs(y), np.abs(row_bounds)) + _dot(abs_sum, np.abs(column_bounds))
    if not _is_proof(margin, margin_abs, np.abs(Aty + z), abs_sum):
        return None
    return Proof(Status.INFEASIBLE, Certificate(y=y / margin, z=z / margin))


def check_ray(data: QuadraticData, ray: Floats) -> Floats | None:
    """Return the cleaned and normalised ray if it is a recession direction that reduces the objective."""
    ray = np.where(np.isfinite(np.where(ray > 0, data.upper, data.lower)), 0, ray)
    (Ad, Ad_abs), (Qd, Qd_abs) = product(data.A, ray), product(data.Q, ray)
    violation = np.where(np.isfinite(np.where(Ad > 0, data.row_upper, data.row_lower)), Ad, 0)
    errors, abs_sum = np.abs(np.concatenate([violation, Qd])), np.concatenate([Ad_abs, Qd_abs])
    if not _is_proof(-_dot(data.c, ray), _dot(np.abs(data.c), np.abs(ray)), errors, abs_sum):
        return None
    return ray / norm_inf(ray)


def check_unbounded(data: QuadraticData, point: CheckedPoint, ray: Floats) -> Proof | None:
    """A ray only shows that there is no optimum. Unboundedness also needs a feasible point."""
    checked = check_ray(data, ray) if point.feasible else None
    return None if checked is None else Proof(Status.UNBOUNDED, Certificate(ray=checked))


def _is_proof(margin: float, margin_abs: float, errors: Floats, abs_sum: Floats) -> bool:
    """Whether the errors are small relative to the margin, and each is small relative to its absolute sum.

    A feasible problem whose solutions are all huge passes the first test. The second makes the certificate
    exact for a matrix whose entries are all very close to the caller's.
    """
    if not (margin > SUM_ROUNDING * margin_abs and norm_inf(errors) <= CERTIFICATE_TOLERANCE * margin):
        return False
    allowed = min(CERTIFICATE_ENTRYWISE, max(margin / margin_abs / CERTIFICATE_SAFETY, SUM_ROUNDING))
    return bool((errors <= allowed * abs_sum).all())


def _on_finite_bounds(multipliers: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The multipliers and the bounds that their signs select. Both are zero where that bound is infinite."""
    bounds = np.where(multipliers > 0, lower, upper)
    is_dropped = np.isinf(bounds) | (multipliers == 0)
    bounds[is_dropped] = 0
    return np.where(is_dropped, 0, multipliers), bounds


def _dot(a: Floats, b: Floats) -> float:
    return float((a * b).sum())
