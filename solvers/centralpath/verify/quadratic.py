"""Checks of solutions and certificates of linear and convex quadratic programs."""

from typing import NamedTuple

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.model.quadratic import QuadraticData
from centralpath.model.result import Certificate, Residuals, Status
from centralpath.verify._products import product

# Residuals relative to the whole problem can hide a wrong small row behind a large one. So each row and
# column must also hold relative to its own terms, to this many times the tolerance.
ENTRYWISE_ALLOWANCE = 100.0
# A sum is known only to about this share of the sizes of its terms.
ROUNDING = 1e-14
# And it is typically off by this share.
EPSILON = 1e-16
# A certificate is a yes or a no, so its accuracy does not follow the caller's tolerance. The first is
# relative to its margin. The second is relative to each error's own terms, and must be well below the
# differences that a model can intend, such as a ridge of 1e-8.
CERTIFICATE_TOLERANCE, CERTIFICATE_ENTRYWISE = 1e-7, 1e-11
# A certificate's margin must exceed its errors by this factor, both relative to their own terms.
CERTIFICATE_SAFETY = 100.0


class CheckedPoint(NamedTuple):
    """A point, measured. `status` is `optimal` or None, and `error` is within the tolerance if optimal."""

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
    """Measure a point, after moving x inside its bounds and dropping multipliers of missing bounds."""
    x = np.minimum(np.maximum(x, data.lower), data.upper)
    y, row_bounds = _priced(y, data.row_lower, data.row_upper)
    z, column_bounds = _priced(z, data.lower, data.upper)
    (Ax, Ax_mass), (Aty, Aty_mass) = product(data.A, x), product(data.A, y, transposed=True)
    Qx, Qx_mass = product(data.Q, x)

    violation = np.maximum(np.maximum(data.row_lower - Ax, Ax - data.row_upper), 0)
    primal = _largest(violation) / (1 + _largest(Ax, x))
    # Beside the row's value, not its terms: x - y >= 1 is no less broken where x and y are huge.
    primal_entrywise = _largest(np.maximum(violation - ROUNDING * Ax_mass, 0) / (1 + np.abs(Ax)))
    stationarity = np.abs(Qx + data.c - Aty - z)
    dual = _largest(stationarity) / (1 + _largest(Qx, data.c, Aty, z))
    dual_entrywise = _largest(stationarity / (1 + Qx_mass + Aty_mass + np.abs(data.c)))

    half_curvature = _dot(x, Qx) / 2
    objective = _dot(data.c, x) + half_curvature
    dual_objective = _dot(y, row_bounds) + _dot(z, column_bounds) - half_curvature
    size = gap_scale(objective, data.offset, tolerance)
    gap = abs(objective - dual_objective) / size
    # Residuals can cancel the complementarity in the gap; priced, they bound their effect on the objective.
    hidden_gap = (abs(_dot(y, Ax - row_bounds)) + _dot(z, x - column_bounds)) / size
    # Both objectives share their rounding, so the gap does not show it.
    blur = EPSILON * _dot(np.abs(x), np.abs(data.c) + Qx_mass) / size

    infeasibility = _largest(np.array([primal, primal_entrywise / ENTRYWISE_ALLOWANCE]))
    lesser_errors = np.array([dual_entrywise, hidden_gap, blur]) / ENTRYWISE_ALLOWANCE
    error = _largest(np.array([infeasibility, dual, gap]), lesser_errors)
    status = Status.OPTIMAL if error <= tolerance else None
    residuals = Residuals(primal, dual, gap)
    return CheckedPoint(
        status, infeasibility <= tolerance, x, y, z, objective + data.offset, residuals, error
    )


def gap_scale(objective: float, offset: float, tolerance: float, small: float = 1.0) -> float:
    """What a gap is relative to: the objective with or without its constant, whichever is smaller."""
    return small + min(abs(objective), abs(objective + offset) + ROUNDING * abs(offset) / tolerance)


def check_infeasible(data: QuadraticData, y: Floats) -> Proof | None:
    """Whether these row multipliers, with the z that they imply, prove that no point is feasible."""
    y, row_bounds = _priced(y, data.row_lower, data.row_upper)
    Aty, mass = product(data.A, y, transposed=True)
    z, column_bounds = _priced(np.where(np.abs(Aty) > ROUNDING * mass, -Aty, 0), data.lower, data.upper)
    margin = _dot(y, row_bounds) + _dot(z, column_bounds)
    margin_mass = _dot(np.abs(y), np.abs(row_bounds)) + _dot(mass, np.abs(column_bounds))
    if not _is_proof(margin, margin_mass, np.abs(Aty + z), mass):
        return None
    return Proof(Status.INFEASIBLE, Certificate(y=y / margin, z=z / margin))


def check_ray(data: QuadraticData, ray: Floats) -> Floats | None:
    """The ray, cleaned and scaled, if the objective falls along it and no constraint ever stops it."""
    ray = np.where(np.isfinite(np.where(ray > 0, data.upper, data.lower)), 0, ray)
    (Ad, Ad_mass), (Qd, Qd_mass) = product(data.A, ray), product(data.Q, ray)
    blocked = np.where(np.isfinite(np.where(Ad > 0, data.row_upper, data.row_lower)), Ad, 0)
    errors, mass = np.abs(np.concatenate([blocked, Qd])), np.concatenate([Ad_mass, Qd_mass])
    if not _is_proof(-_dot(data.c, ray), _dot(np.abs(data.c), np.abs(ray)), errors, mass):
        return None
    return ray / _largest(ray)


def check_unbounded(data: QuadraticData, point: CheckedPoint, ray: Floats) -> Proof | None:
    """A ray alone shows only that there is no optimum: it takes a feasible point to start from."""
    checked = check_ray(data, ray) if point.feasible else None
    return None if checked is None else Proof(Status.UNBOUNDED, Certificate(ray=checked))


def _is_proof(margin: float, margin_mass: float, errors: Floats, mass: Floats) -> bool:
    """Small errors beside the margin are not enough: a problem whose solutions are all huge has those.

    Each error must be small beside its own terms too, so that the proof is exact for a matrix whose every
    entry is that close to the caller's.
    """
    if not (margin > ROUNDING * margin_mass and _largest(errors) <= CERTIFICATE_TOLERANCE * margin):
        return False
    allowed = min(CERTIFICATE_ENTRYWISE, max(margin / margin_mass / CERTIFICATE_SAFETY, ROUNDING))
    return bool((errors <= allowed * mass).all())


def _priced(multipliers: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The multipliers that have a bound to price, and those bounds; zero elsewhere."""
    bounds = np.where(multipliers > 0, lower, upper)
    unpriced = np.isinf(bounds) | (multipliers == 0)
    bounds[unpriced] = 0
    return np.where(unpriced, 0, multipliers), bounds


def _largest(*vectors: Floats) -> float:
    """NaN if any entry is, so that every comparison with it fails."""
    return float(np.abs(np.concatenate(vectors) if len(vectors) > 1 else vectors[0]).max(initial=0))


def _dot(a: Floats, b: Floats) -> float:
    return float((a * b).sum())
