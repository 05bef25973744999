"""Problems about a problem: its relaxation, and those whose solutions are its points, rays and conflicts."""

import numpy as np
import scipy.sparse as sp

from centralpath.model.arrays import Csr, Floats
from centralpath.model.quadratic import QuadraticData

# The weights that make a conflict unique. Seeded, so that the same problem gives the same conflict.
WEIGHT_SEED, WEIGHT_RANGE = 0, (1.0, 2.0)


def feasibility_problem(data: QuadraticData) -> QuadraticData:
    """Without an objective there is no ray to run along, so infeasibility shows even where there is one."""
    n = len(data.c)
    return data._replace(c=np.zeros(n), Q=Csr.zeros(n, n), offset=0.0)


def without_far_bounds(data: QuadraticData, far: float) -> QuadraticData:
    """The problem without its bounds beyond `far`, or `data` itself if it has none."""
    lower, upper = np.concatenate([data.lower, data.row_lower]), np.concatenate([data.upper, data.row_upper])
    # The other bound must be far from this one too, or the two only describe large values.
    far_below = (lower <= -far) & (lower > -np.inf) & (upper > lower / 2)
    far_above = (upper >= far) & (upper < np.inf) & (lower < upper / 2)
    if not (far_below.any() or far_above.any()):
        return data
    lower[far_below], upper[far_above], n = -np.inf, np.inf, len(data.c)
    return data._replace(lower=lower[:n], upper=upper[:n], row_lower=lower[n:], row_upper=upper[n:])


def ray_problem(data: QuadraticData) -> QuadraticData:
    """The steepest direction in the unit box that no bound stops and along which Q does not curve."""
    n = len(data.c)
    A = Csr.from_scipy(sp.vstack([data.A.to_scipy(), data.Q.to_scipy()], format="csr"))
    row_lower, row_upper = (
        np.concatenate([np.where(np.isfinite(bound), 0, bound), np.zeros(n)])
        for bound in (data.row_lower, data.row_upper)
    )
    lower, upper = np.where(np.isfinite(data.lower), 0.0, -1.0), np.where(np.isfinite(data.upper), 0.0, 1.0)
    return QuadraticData(data.c, A, row_lower, row_upper, lower, upper, Csr.zeros(n, n), 0.0)


def conflict_problem(data: QuadraticData, y: Floats, z: Floats) -> tuple[QuadraticData, Csr]:
    """The proofs that use only the bounds that (y, z) does, and the map from a solution to its y.

    Each variable is the multiple of one entry of (y, z) that is kept. A vertex is a conflict from which no
    bound can be dropped (Gleeson and Ryan, 1990), and random weights make the optimum a vertex.
    """
    rows, columns = np.flatnonzero(y), np.flatnonzero(z)
    size = len(rows) + len(columns)
    to_y = sp.csr_array((y[rows], (rows, np.arange(len(rows)))), shape=(len(y), size))
    to_z = sp.csr_array((z[columns], (columns, np.arange(len(rows), size))), shape=(len(z), size))
    prices = np.concatenate(
        [
            y[rows] * np.where(y > 0, data.row_lower, data.row_upper)[rows],
            z[columns] * np.where(z > 0, data.lower, data.upper)[columns],
        ]
    )
    A = sp.vstack([data.A.to_scipy().T @ to_y + to_z, sp.csr_array(prices[None, :])], format="csr")
    A.sum_duplicates()
    A.eliminate_zeros()
    b = np.append(np.zeros(len(z)), prices.sum())
    weights = np.random.default_rng(WEIGHT_SEED).uniform(*WEIGHT_RANGE, size)
    bounds = np.zeros(size), np.full(size, np.inf)
    return QuadraticData(
        weights, Csr.from_scipy(A), b, b, *bounds, Csr.zeros(size, size), 0.0
    ), Csr.from_scipy(to_y)
