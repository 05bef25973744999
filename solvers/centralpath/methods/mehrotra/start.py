"""Starting points."""

import numpy as np

from centralpath.linalg._vectors import dot
from centralpath.methods.mehrotra._iterate import Iterate
from centralpath.methods.mehrotra.newton import NewtonSolver
from centralpath.model.arrays import Floats
from centralpath.model.quadratic import QuadraticData

FAR = 1e3
MID = 0
BIAS = 1e-4
HALF = 0.5
QUANT = 0.1
SHIFT = 1.5


def least_squares_start(data: QuadraticData, point: Iterate, newton: NewtonSolver) -> None:
    """Mehrotra's start: the least-squares solutions of the equations, shifted well inside the bounds."""
    n, node, sign = point.n, point.node, point.sign
    inequality = ~point.equation
    point.diagonal[:n], point.diagonal[n:] = 1, np.where(inequality, -1.0, 0.0)
    newton.factor()
    nearest = np.minimum(
        np.maximum(np.concatenate([data.lower, data.row_lower]), 0),
        np.concatenate([data.upper, data.row_upper]),
    )
    if MID:
        lo, hi = np.concatenate([data.lower, data.row_lower]), np.concatenate([data.upper, data.row_upper])
        nearest = np.where(np.isfinite(hi - lo), nearest + MID * ((lo + hi) / 2 - nearest), nearest)
    v = np.empty_like(nearest)
    newton.system.solve(nearest, v)
    v[n:] = nearest[n:] + inequality * v[n:]
    point.x[:] = v[:n]
    point.measure()
    z = np.zeros_like(v)
    z[:n] = data.c + point.Qx
    newton.system.solve(z, z)
    point.y[:] = z[n:]
    if point.bounds:
        sides = np.bincount(node)[node]
        _shift_inside(point, sign * v[node] - point.limit, sign * z[node] / sides)
        alone = (sides == 1) & (node < n)
        point.x[node[alone]] = (sign * (point.limit + point.t))[alone]


def _shift_inside(point: Iterate, t: Floats, z: Floats) -> None:
    t += max(-SHIFT * t.min(), 0) or 0.0
    z += max(-SHIFT * z.min(), 0) or 0.0
    primal = max(np.abs(point.x).max(initial=0), np.abs(point.Ax).max(initial=0)) or 1.0
    dual = max(z.max(), np.abs(point.y).max(initial=0)) or 1.0
    if QUANT:
        far = t[t > FAR * primal]
        if len(far) > QUANT * len(t): primal = np.median(far)
    t += BIAS * primal
    z += BIAS * dual
    near = np.minimum(t, FAR * primal)
    products = dot(near, z)
    t_shift, z_shift = HALF * products / z.sum(), HALF * products / near.sum()
    point.t[:] = t + t_shift
    point.z[:] = (z + z_shift) * (near + t_shift) / point.t


WARM = 1e-3


def warm_start(point: Iterate, x: Floats, y: Floats, z: Floats) -> None:
    """A nearby problem's solution, moved inside the bounds by about as much as it misses this problem."""
    node, sign = point.node, point.sign
    point.x[:], point.y[:] = x, y
    point.measure()
    t = sign * np.concatenate([x, point.Ax])[node] - point.limit
    multipliers = np.maximum(sign * np.concatenate([z, y])[node], 0)
    point.t[:], point.z[:] = np.maximum(t, 0), multipliers
    point.measure()
    primal, dual = point.primal_size or 1.0, point.dual_size or 1.0
    miss = max(point.primal_residual / primal, point.dual_residual / dual, 1e-6)
    ratio = primal / dual
    mu = WARM * miss * primal * dual
    t, z = point.t, point.z
    slack_leads = t > ratio * z
    t[:] = np.where(slack_leads, np.maximum(t, np.sqrt(mu * ratio)), t)
    z[:] = np.where(slack_leads, mu / t, np.maximum(z, np.sqrt(mu / ratio)))
    t[:] = np.where(slack_leads, t, mu / z)
