"""Verifies solutions and certificates of linear and convex quadratic programs, as docs/verification.md says.

An absolute sum adds the absolute values of a sum's terms. For example, `Ax_abs` is `|A| |x|`.
"""

import math
from typing import NamedTuple

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.model.quadratic import QuadraticData
from centralpath.model.result import Certificate, Residuals, Status
from centralpath.verify._products import (
    dot,
    norm_inf,
    on_finite_bounds,
    product,
    quadratic_form,
    relative_errors,
)
from centralpath.verify._quadratic import column_errors, row_errors
from centralpath.verify.point import (
    ENTRYWISE_FACTOR,
    MAX_ROUNDING_FRACTION,
    SUM_ROUNDING,
    TYPICAL_ROUNDING,
    UNIT_ROUNDOFF,
    CheckedPoint,
    largest_violation,
    relative_error,
    worst,
)
from centralpath.verify.scales import DataScales, data_scales, largest_row_scales

# An objective that is zero to the tolerance is measured against this fraction of the smallest term that the
# data implies. The fraction is small because that term may consist mostly of an offset.
ZERO_OBJECTIVE_FRACTION = 1e-4
# A point is distant if a row's terms exceed the data by the first factor, or by the second where their
# rounding error also exceeds the feasibility tolerance.
DISTANT_FACTORS = 1e7, 1e3
# A certificate is either valid or not, so this does not depend on the caller's tolerance. It is relative to
# each entry's absolute sum, and must be well below the differences that a model can intend.
CERTIFICATE_TOLERANCE = 1e-13
# A certificate's margin must exceed the sum of its errors by this factor, each relative to its absolute sum.
CERTIFICATE_SAFETY = 10.0


class Proof(NamedTuple):
    status: Status
    certificate: Certificate
    residual: float = 0.0  # the largest error in its equations, in the caller's units, for a margin of 1


def check_point(
    data: QuadraticData,
    x: Floats,
    y: Floats,
    z: Floats,
    tolerance: float,
    feasibility_tolerance: float = math.inf,
    scales: DataScales | None = None,
) -> CheckedPoint:
    """Compute a point's errors, after clipping x and zeroing the multipliers of infinite bounds.

    A caller that checks several points can pass the result of `data_scales`.
    """
    scales = scales or data_scales(data)
    x = np.minimum(np.maximum(x, data.lower), data.upper)
    # Where there is no data, any multiple of a solution is one too, and only zero is free of errors.
    x, y = np.where(scales.x > 0, x, scales.origin + 0 * x), y * (scales.y > 0)
    y, z = on_finite_bounds(y, data.row_lower, data.row_upper)[0], np.array(z)

    # 1. The rows must hold.
    primal, excess, violations, row_gap, row_gap_abs = row_errors(data, scales, x, y)
    infeasibility = worst(primal, excess / feasibility_tolerance * tolerance)

    # 2. The columns must be stationary.
    (Aty, Aty_abs), (Qx, Qx_abs) = product(data.A, y, transposed=True), product(data.Q, x)
    reduced_costs, column_abs = Qx + data.c - Aty, np.abs(data.c) + Qx_abs + Aty_abs
    dual, column_gap, column_gap_abs = column_errors(data, scales, x, z, reduced_costs, column_abs, tolerance)

    # 3. The duality gap is the sum of their terms. Adding those avoids subtracting two large objectives.
    objective = quadratic_form(data.Q, data.c, x)
    size = min(abs(objective), abs(objective + data.offset))
    if size <= tolerance * ZERO_OBJECTIVE_FRACTION * scales.objective:
        size = ZERO_OBJECTIVE_FRACTION * scales.objective
    size += TYPICAL_ROUNDING / max(tolerance, TYPICAL_ROUNDING) * dot(np.abs(x), np.abs(data.c + Qx))
    gap = relative_error(abs(row_gap + column_gap), size)
    uncancelled_gap = relative_error(row_gap_abs + column_gap_abs, ENTRYWISE_FACTOR * size)
    # Huge multipliers can round the costs away, and then the gap says nothing.
    hidden_gap = relative_error(UNIT_ROUNDOFF * dot(np.abs(x - scales.origin), Aty_abs), size)
    gap = max(gap, hidden_gap) if hidden_gap > MAX_ROUNDING_FRACTION else gap

    error = worst(infeasibility, dual, gap, uncancelled_gap)
    status = Status.OPTIMAL if error <= tolerance else None
    point = status, infeasibility <= tolerance, x, y, z, objective + data.offset
    return CheckedPoint(*point, Residuals(primal, dual, gap), error, largest_violation(violations), size)


def is_distant(data: QuadraticData, x: Floats, feasibility_tolerance: float, scales: DataScales) -> bool:
    """Whether x is so much larger than the data that its size could excuse a violated row.

    A row's errors are relative to its terms, so every row passes at a point far enough along a ray.
    """
    Ax, Ax_abs = product(data.A, x)
    is_active = np.minimum(Ax - data.row_lower, data.row_upper - Ax) < SUM_ROUNDING * Ax_abs
    factors = np.where(TYPICAL_ROUNDING * Ax_abs > feasibility_tolerance, *reversed(DISTANT_FACTORS))
    return bool((Ax_abs > factors * largest_row_scales(data, scales))[is_active].any())


def check_infeasible(data: QuadraticData, y: Floats) -> Proof | None:
    """Whether these row multipliers, with the z that they imply, prove that no point is feasible."""
    y, row_bounds = on_finite_bounds(y, data.row_lower, data.row_upper)
    Aty, abs_sum = product(data.A, y, transposed=True)
    z = np.where(np.abs(Aty) > SUM_ROUNDING * abs_sum, -Aty, 0)
    z, column_bounds = on_finite_bounds(z, data.lower, data.upper)
    margin = dot(y, row_bounds) + dot(z, column_bounds)
    margin_abs = dot(np.abs(y), np.abs(row_bounds)) + dot(abs_sum, np.abs(column_bounds))
    if not _is_proof(margin, margin_abs, np.abs(Aty + z), abs_sum):
        return None
    return Proof(Status.INFEASIBLE, Certificate(y=y / margin, z=z / margin), norm_inf(Aty + z) / margin)


def check_ray(data: QuadraticData, ray: Floats) -> Floats | None:
    """Return the cleaned and normalised ray if it is a recession direction that reduces the objective."""
    ray = np.where(np.isfinite(np.where(ray > 0, data.upper, data.lower)), 0, ray)
    if not _is_proof(-dot(data.c, ray), dot(np.abs(data.c), np.abs(ray)), *_ray_errors(data, ray)):
        return None
    # The ray's own errors hardly affect its curvature, so only the rounding of Q may explain any.
    curvature = 2 * quadratic_form(data.Q, np.zeros(len(ray)), ray)
    if curvature > TYPICAL_ROUNDING * dot(np.abs(ray), product(data.Q, ray)[1]):
        return None
    return ray / norm_inf(ray)


def ray_residual(data: QuadraticData, ray: Floats) -> float:
    """The largest error of a verified ray in the caller's units, for a decrease of 1 in the objective."""
    return norm_inf(_ray_errors(data, ray)[0]) / -dot(data.c, ray)


def _ray_errors(data: QuadraticData, ray: Floats) -> tuple[Floats, Floats]:
    """The rates at which a direction violates the rows and changes the gradient, and their absolute sums."""
    (Ad, Ad_abs), (Qd, Qd_abs) = product(data.A, ray), product(data.Q, ray)
    violation = np.where(np.isfinite(np.where(Ad > 0, data.row_upper, data.row_lower)), Ad, 0)
    return np.abs(np.concatenate([violation, Qd])), np.concatenate([Ad_abs, Qd_abs])


def check_unbounded(data: QuadraticData, point: CheckedPoint, ray: Floats) -> Proof | None:
    """A ray only shows that there is no optimum. Unboundedness also needs a feasible point.

    That point must not be distant.
    """
    checked = check_ray(data, ray) if point.feasible else None
    return None if checked is None else Proof(Status.UNBOUNDED, Certificate(ray=checked))


def _is_proof(margin: float, margin_abs: float, errors: Floats, abs_sum: Floats) -> bool:
    """Whether the certificate is exact for a matrix very close to the caller's, with a margin to spare.

    An error acts on the margin through its variable, whose terms may be as large as those of the margin.
    """
    relative = relative_errors(errors, abs_sum)
    needed = SUM_ROUNDING + CERTIFICATE_SAFETY * float(relative.sum())
    return margin > needed * margin_abs and norm_inf(relative) <= CERTIFICATE_TOLERANCE
