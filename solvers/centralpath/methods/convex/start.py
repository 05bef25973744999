"""Starting points."""

import numpy as np

from centralpath.linalg._vectors import dot, largest
from centralpath.methods.convex._iterate import Iterate
from centralpath.methods.convex.newton import NewtonSolver
from centralpath.model.arrays import Floats
from centralpath.model.quadratic import QuadraticData

# Mehrotra's two shifts: past the most negative entry by this factor, then by this share of the mean product.
PAST_THE_BOUND, PRODUCT_SHARE = 1.2, 0.3
# A least-squares point may lie on its bounds, so everything moves by at least this share of its size.
LEAST_SHIFT = 1e-3
# A bound this many times further than the point's size is a stand-in for none and must not set the scale,
# unless this share of all bounds are as far.
FAR, FAR_SHARE = 1e3, 0.1
# A warm start's mu, per unit of the relative residual that the changed data leaves, and the least residual.
WARM_MU, LEAST_MISS = 1e-3, 1e-6


def least_squares_start(data: QuadraticData, point: Iterate, newton: NewtonSolver) -> None:
    """Mehrotra's start: the least-squares solutions of the equations, shifted well inside the bounds."""
    n, node, sign, inequality = point.n, point.node, point.sign, ~point.equation
    point.diagonal[:n], point.diagonal[n:] = 1, np.where(inequality, -1.0, 0.0)
    newton.factor()
    lower, upper = np.concatenate([data.lower, data.row_lower]), np.concatenate([data.upper, data.row_upper])
    nearest_zero = np.minimum(np.maximum(lower, 0), upper)
    v, z = np.zeros((2, len(lower)))
    newton.system.solve(nearest_zero, v)
    v[n:] = nearest_zero[n:] + inequality * v[n:]
    point.x[:], z[:n] = v[:n], data.c
    if data.Q.nnz:
        point.measure()
        z[:n] += point.Qx
    newton.system.solve(z, z)
    point.y[:] = z[n:]
    if point.bounds:
        sides = np.bincount(node)[node]
        _shift_inside(point, sign * v[node] - point.limit, sign * z[node] / sides, largest(v), largest(z))
        # A column with one bound follows its slack, and so never leaves the bound.
        alone = (sides == 1) & (node < n)
        point.x[node[alone]] = (sign * (point.limit + point.t))[alone]


def _shift_inside(point: Iterate, t: Floats, z: Floats, primal_size: float, dual_size: float) -> None:
    t -= PAST_THE_BOUND * t.min(initial=0)
    z -= PAST_THE_BOUND * z.min(initial=0)
    far = t[t > FAR * primal_size]
    primal_size = primal_size or 1.0
    if len(far) > FAR_SHARE * len(t):
        primal_size = max(primal_size, float(np.partition(far, len(far) // 2)[len(far) // 2]))
    t += LEAST_SHIFT * primal_size
    z += LEAST_SHIFT * (dual_size or 1.0)
    near = np.minimum(t, FAR * primal_size)
    products = PRODUCT_SHARE * dot(near, z)
    t_shift, z_shift = products / z.sum(), products / near.sum()
    point.t[:] = t + t_shift
    point.z[:] = (z + z_shift) * (near + t_shift) / point.t


def warm_start(point: Iterate, x: Floats, y: Floats, z: Floats) -> None:
    """A nearby problem's solution, moved inside the bounds by about as much as it misses this problem."""
    node, sign = point.node, point.sign
    point.x[:], point.y[:] = x, y
    point.measure()
    point.t[:] = np.maximum(sign * np.concatenate([x, point.Ax])[node] - point.limit, 0)
    point.z[:] = np.maximum(sign * np.concatenate([z, y])[node], 0)
    point.measure()
    primal, dual = point.primal_size, point.dual_size
    miss = max(
        point.primal_residual / primal, point.dual_residual / dual, point.mu / primal / dual, LEAST_MISS
    )
    # Of each slack and its multiplier, in units of their sizes, the larger stays and the smaller makes up mu.
    mu, t, z = WARM_MU * miss, point.t / primal, point.z / dual
    larger = np.maximum(np.maximum(t, z), np.sqrt(mu))
    smaller = np.maximum(np.minimum(t, z), mu / larger)
    point.t[:] = primal * np.where(t > z, larger, smaller)
    point.z[:] = dual * np.where(t > z, smaller, larger)
