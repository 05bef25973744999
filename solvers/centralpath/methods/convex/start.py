"""Starting points for the primal-dual method."""

import numpy as np

from centralpath.linalg._vectors import dot, norm_inf
from centralpath.methods.convex._iterate import ConvexIterate
from centralpath.methods.convex.newton import ConvexKktSolver
from centralpath.methods.convex.settings import CONVEX
from centralpath.model.arrays import Floats
from centralpath.model.quadratic import QuadraticData


def least_squares_start(data: QuadraticData, point: ConvexIterate, kkt: ConvexKktSolver) -> None:
    """Mehrotra's start: the least-squares solutions of the equations, shifted well inside the bounds."""
    n, index, sign, inequality = point.n, point.index, point.sign, ~point.equation
    point.diagonal[:n], point.diagonal[n:] = 1, np.where(inequality, -1.0, 0.0)
    kkt.factor()
    lower, upper = np.concatenate([data.lower, data.row_lower]), np.concatenate([data.upper, data.row_upper])
    nearest_zero = np.minimum(np.maximum(lower, 0), upper)
    v, z, gradient = np.zeros((3, len(lower)))
    kkt.solve_once(nearest_zero, v)
    v[n:] = nearest_zero[n:] + inequality * v[n:]
    point.x[:], gradient[:n] = v[:n], data.c
    if data.Q.nnz:
        point.measure()
        gradient[:n] += point.Qx
    kkt.solve_once(gradient, z)
    point.y[:] = z[n:]
    if point.bounds:
        sides = np.bincount(index)[index]
        _shift_inside(point, sign * v[index] - point.bound, sign * z[index] / sides, norm_inf(v), norm_inf(z))
        # A column with one bound is set from its slack, so it satisfies that bound at every iterate.
        one_sided = (sides == 1) & (index < n)
        point.x[index[one_sided]] = (sign * (point.bound + point.t))[one_sided]


def _shift_inside(point: ConvexIterate, t: Floats, z: Floats, primal_size: float, dual_size: float) -> None:
    t -= CONVEX.start_shift_factor * t.min(initial=0)
    z -= CONVEX.start_shift_factor * z.min(initial=0)
    large = t[t > CONVEX.large_slack_factor * primal_size]
    primal_size = primal_size or 1.0
    if len(large) > CONVEX.large_slack_fraction * len(t):
        primal_size = max(primal_size, float(np.partition(large, len(large) // 2)[len(large) // 2]))
    t += CONVEX.min_start_shift * primal_size
    z += CONVEX.min_start_shift * (dual_size or 1.0)
    capped = np.minimum(t, CONVEX.large_slack_factor * primal_size)
    products = CONVEX.start_product_fraction * dot(capped, z)
    t_shift, z_shift = products / z.sum(), products / capped.sum()
    point.t[:] = t + t_shift
    point.z[:] = (z + z_shift) * (capped + t_shift) / point.t


def warm_start(point: ConvexIterate, x: Floats, y: Floats, z: Floats) -> None:
    """Start from a similar problem's solution, moved inside the bounds in proportion to its residuals."""
    index, sign = point.index, point.sign
    point.x[:], point.y[:] = x, y
    point.measure()
    point.t[:] = np.maximum(sign * np.concatenate([x, point.Ax])[index] - point.bound, 0)
    point.z[:] = np.maximum(sign * np.concatenate([z, y])[index], 0)
    point.measure()
    primal, dual = point.primal_size, point.dual_size
    residual = max(point.primal_residual / primal, point.dual_residual / dual, point.mu / primal / dual)
    residual = max(residual, CONVEX.min_warm_residual)
    # In each normalised pair (t, z), keep the larger, and raise the smaller until their product reaches mu.
    mu, t, z = CONVEX.warm_mu_factor * residual, point.t / primal, point.z / dual
    larger = np.maximum(np.maximum(t, z), np.sqrt(mu))
    smaller = np.maximum(np.minimum(t, z), mu / larger)
    point.t[:] = primal * np.where(t > z, larger, smaller)
    point.z[:] = dual * np.where(t > z, smaller, larger)
