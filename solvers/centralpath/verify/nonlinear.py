"""Verifies the first-order conditions of a nonlinear program, with its own unscaled functions."""

import math

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.model.result import Residuals, Status
from centralpath.model.smooth import Estimate, SmoothData
from centralpath.verify._products import norm_inf, product
from centralpath.verify.quadratic import ENTRYWISE_FACTOR, CheckedPoint

# The rounding error of a sum, relative to the sum of the absolute values of its terms, and of x itself.
FUNCTION_ROUNDING = 1e-15


def check_local(data: SmoothData, estimate: Estimate, tolerance: float) -> CheckedPoint:
    """Compute a point's errors, after clipping x to its bounds and zeroing multipliers of infinite bounds.

    The multiplier of a fixed variable is set so that its stationarity condition holds.
    """
    evaluator, pattern = data.evaluator, data.evaluator.jacobian_pattern
    x = np.minimum(np.maximum(estimate.x, data.lower), data.upper)
    g, gradient = np.empty(pattern.shape[0]), np.empty(len(x))
    J = pattern._replace(data=np.empty(pattern.nnz))
    objective = data.sense * evaluator.values(x, g)
    evaluator.derivatives(x, gradient, J.data)
    gradient *= data.sense

    y, row_slack = _with_slacks(estimate.y, g, data.row_lower, data.row_upper)
    z, column_slack = _with_slacks(estimate.z, x, data.lower, data.upper)
    Jty, Jty_abs = product(J, y, transposed=True)
    fixed = data.lower == data.upper
    z = np.where(fixed, gradient - Jty, z)
    # A fixed variable may have an infinite derivative, as a square root has at zero. That is harmless.
    free_z = z
    if fixed.any():
        J.data[fixed[J.indices]] = 0
        gradient, Jty, Jty_abs, free_z = (np.where(fixed, 0, part) for part in (gradient, Jty, Jty_abs, z))

    violation = row_violations(data, g)
    primal = norm_inf(violation) / (1 + max(norm_inf(g), norm_inf(x)))
    row_rounding = FUNCTION_ROUNDING * product(J, x)[1]
    primal_entrywise = norm_inf(np.maximum(violation - row_rounding, 0) / (1 + np.abs(g)))
    infeasibility = _worst(primal, primal_entrywise / ENTRYWISE_FACTOR)

    stationarity = np.abs(gradient - Jty - free_z)
    dual_size = 1 + norm_inf(gradient, Jty, free_z)
    dual = dual_error = norm_inf(stationarity) / dual_size
    column_abs = 1 + np.abs(gradient) + Jty_abs
    if tolerance < dual <= ENTRYWISE_FACTOR * tolerance:
        # Where the curvature is very large, no floating-point x makes the gradient small.
        unavoidable = FUNCTION_ROUNDING * (column_abs + _hessian_abs_sum(data, x, y))
        avoidable = norm_inf(np.maximum(stationarity - unavoidable, 0))
        dual_error = max(avoidable / dual_size, dual / ENTRYWISE_FACTOR)
    dual_entrywise = norm_inf(stationarity / column_abs)

    size = 1 + abs(objective)
    products = np.abs(np.concatenate([y * row_slack, free_z * column_slack]))
    gap = norm_inf(products) / size
    # An unbounded function such as -log(x) is nearly flat at large x, so also test the change on doubling x.
    scaled_stationarity = norm_inf(stationarity * x) / size * math.sqrt(tolerance)
    entrywise = _worst(dual_entrywise, float(products.sum()) / size) / ENTRYWISE_FACTOR

    error = _worst(infeasibility, dual_error, gap, entrywise, scaled_stationarity, 0 * objective)
    status = Status.OPTIMAL if error <= tolerance else None
    residuals = Residuals(primal, dual, gap)
    return CheckedPoint(status, infeasibility <= tolerance, x, y, z, objective, residuals, error)


def row_violations(data: SmoothData, g: Floats) -> Floats:
    """NaN for a row that is undefined."""
    return np.maximum(np.maximum(data.row_lower - g, g - data.row_upper), 0)


def _with_slacks(multipliers: Floats, values: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The multipliers, and the distances to the bounds that their signs select; zero at infinite bounds."""
    bounds = np.where(multipliers > 0, lower, upper)
    is_infinite = np.isinf(bounds)
    slack = np.where(multipliers > 0, values - bounds, bounds - values) - FUNCTION_ROUNDING * np.abs(bounds)
    slack[is_infinite | (lower == upper)] = 0
    return np.where(is_infinite, 0, multipliers), np.maximum(slack, 0)


def _hessian_abs_sum(data: SmoothData, x: Floats, y: Floats) -> Floats:
    pattern = data.evaluator.hessian_pattern
    if pattern is None:
        return np.zeros(len(x))
    H = pattern._replace(data=np.empty(pattern.nnz))
    data.evaluator.hessian(x, data.sense, -y, H.data)
    return np.nan_to_num(product(H, x)[1], posinf=0)


def _worst(*errors: float) -> float:
    """Infinite if any is NaN."""
    return math.inf if math.isnan(sum(errors)) else max(errors)
