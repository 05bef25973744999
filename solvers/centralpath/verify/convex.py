"""Verifies a certificate of infeasibility for convex nonlinear constraints."""

import numpy as np

from centralpath.model.arrays import Csr, Floats
from centralpath.model.quadratic import QuadraticData
from centralpath.model.smooth import SmoothData
from centralpath.verify._products import product
from centralpath.verify.point import TYPICAL_ROUNDING
from centralpath.verify.quadratic import Proof, check_infeasible


def check_convex_infeasible(data: SmoothData, x: Floats, y: Floats) -> Proof | None:
    """Whether `y` proves that the rows' linearisations at `x` cannot all meet their upper bounds.

    Every row must be convex. Each then lies above its linearisation, so the rows are infeasible too.
    """
    pattern = data.evaluator.jacobian_pattern
    (m, n), J = pattern.shape, pattern._replace(data=np.empty(pattern.nnz))
    g = np.empty(m)
    data.evaluator.values(x, g)
    data.evaluator.derivatives(x, np.empty(n), J.data)
    Jx, Jx_abs = product(J, x)
    upper = data.row_upper - g + Jx + TYPICAL_ROUNDING * (Jx_abs + np.abs(g))
    if np.isnan(upper).any():
        return None
    none = np.full(m, -np.inf)
    tangents = QuadraticData(np.zeros(n), J, none, upper, data.lower, data.upper, Csr.zeros(n, n), 0.0)
    return check_infeasible(tangents, y)
