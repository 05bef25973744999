"""The check of a nonlinear program's first-order conditions, from its own unscaled functions."""

import math

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.model.result import Residuals, Status
from centralpath.model.smooth import Estimate, SmoothData
from centralpath.verify._products import product
from centralpath.verify.quadratic import ENTRYWISE_ALLOWANCE, CheckedPoint

# A sum is known only to about this share of the sizes of its terms, and x to this share of itself.
ROUNDING = 1e-15


def check_local(data: SmoothData, estimate: Estimate, tolerance: float) -> CheckedPoint:
    """Measure a point, after moving x inside its bounds and dropping multipliers of missing bounds.

    The multiplier of a fixed variable is whatever balances its column.
    """
    evaluator, pattern = data.evaluator, data.evaluator.jacobian_pattern
    x = np.minimum(np.maximum(estimate.x, data.lower), data.upper)
    g, gradient, J = (
        np.empty(pattern.shape[0]),
        np.empty(len(x)),
        pattern._replace(data=np.empty(pattern.nnz)),
    )
    objective = data.sense * evaluator.values(x, g)
    evaluator.derivatives(x, gradient, J.data)
    gradient *= data.sense

    y, row_slack = _priced(estimate.y, g, data.row_lower, data.row_upper)
    z, column_slack = _priced(estimate.z, x, data.lower, data.upper)
    Jty, Jty_mass = product(J, y, transposed=True)
    fixed = data.lower == data.upper
    z = np.where(fixed, gradient - Jty, z)
    # A fixed variable may have an infinite derivative, as under a square root at zero, and it does no harm.
    moving_z = z
    if fixed.any():
        J.data[fixed[J.indices]] = 0
        gradient, Jty, Jty_mass, moving_z = (
            np.where(fixed, 0, part) for part in (gradient, Jty, Jty_mass, z)
        )

    violation = row_violations(data, g)
    primal = _largest(violation) / (1 + max(_largest(g), _largest(x)))
    row_rounding = ROUNDING * product(J, x)[1]
    primal_entrywise = _largest(np.maximum(violation - row_rounding, 0) / (1 + np.abs(g)))
    infeasibility = _worst(primal, primal_entrywise / ENTRYWISE_ALLOWANCE)

    stationarity = np.abs(gradient - Jty - moving_z)
    dual_size = 1 + _largest(np.concatenate([gradient, Jty, moving_z]))
    dual = dual_error = _largest(stationarity) / dual_size
    column_mass = 1 + np.abs(gradient) + Jty_mass
    if tolerance < dual <= ENTRYWISE_ALLOWANCE * tolerance:
        # Under a steep curvature no floating-point x makes the gradient small.
        unavoidable = ROUNDING * (column_mass + _curvature_mass(data, x, y))
        dual_error = max(
            _largest(np.maximum(stationarity - unavoidable, 0)) / dual_size, dual / ENTRYWISE_ALLOWANCE
        )
    dual_entrywise = _largest(stationarity / column_mass)

    size = 1 + abs(objective)
    products = np.abs(np.concatenate([y * row_slack, moving_z * column_slack]))
    gap = _largest(products) / size
    # Far out, a function that falls for ever can be nearly flat, as -log(x) is. Doubling x would show it.
    drift = _largest(stationarity * x) / size * math.sqrt(tolerance)
    entrywise = _worst(dual_entrywise, float(products.sum()) / size) / ENTRYWISE_ALLOWANCE

    error = _worst(infeasibility, dual_error, gap, entrywise, drift, 0 * objective)
    status = Status.OPTIMAL if error <= tolerance else None
    residuals = Residuals(primal, dual, gap)
    return CheckedPoint(status, infeasibility <= tolerance, x, y, z, objective, residuals, error)


def row_violations(data: SmoothData, g: Floats) -> Floats:
    """NaN for a row that is undefined."""
    return np.maximum(np.maximum(data.row_lower - g, g - data.row_upper), 0)


def _priced(multipliers: Floats, values: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The multipliers that have a bound to price, and the room left to that bound; zero elsewhere."""
    bounds = np.where(multipliers > 0, lower, upper)
    unpriced = np.isinf(bounds)
    room = np.where(multipliers > 0, values - bounds, bounds - values) - ROUNDING * np.abs(bounds)
    room[unpriced | (lower == upper)] = 0
    return np.where(unpriced, 0, multipliers), np.maximum(room, 0)


def _curvature_mass(data: SmoothData, x: Floats, y: Floats) -> Floats:
    pattern = data.evaluator.hessian_pattern
    if pattern is None:
        return np.zeros(len(x))
    H = pattern._replace(data=np.empty(pattern.nnz))
    data.evaluator.hessian(x, data.sense, -y, H.data)
    return np.nan_to_num(product(H, x)[1], posinf=0)


def _largest(vector: Floats) -> float:
    return float(np.abs(vector).max(initial=0))


def _worst(*errors: float) -> float:
    """Infinite if any is NaN."""
    return math.inf if math.isnan(sum(errors)) else max(errors)
