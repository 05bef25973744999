"""Auxiliary problems for feasibility, unbounded rays and irreducible infeasible subsets."""

import numpy as np
import scipy.sparse as sp

from centralpath.model.arrays import Csr, Floats
from centralpath.model.quadratic import QuadraticData

# Random weights make the conflict unique. They are seeded, so the same problem gives the same conflict.
WEIGHT_SEED, WEIGHT_RANGE = 0, (1.0, 2.0)


def feasibility_problem(data: QuadraticData) -> QuadraticData:
    """With a zero objective the iterates cannot diverge along a ray, which would hide infeasibility."""
    n = len(data.c)
    return data._replace(c=np.zeros(n), Q=Csr.zeros(n, n), offset=0.0)


def ray_problem(data: QuadraticData) -> QuadraticData:
    """Minimise `c'd` over the recession directions d in the unit box with `Q d = 0`."""
    n = len(data.c)
    A = Csr.from_scipy(sp.vstack([data.A.to_scipy(), data.Q.to_scipy()], format="csr"))
    row_lower = np.append(np.where(np.isfinite(data.row_lower), 0, data.row_lower), np.zeros(n))
    row_upper = np.append(np.where(np.isfinite(data.row_upper), 0, data.row_upper), np.zeros(n))
    lower, upper = np.where(np.isfinite(data.lower), 0.0, -1.0), np.where(np.isfinite(data.upper), 0.0, 1.0)
    return QuadraticData(data.c, A, row_lower, row_upper, lower, upper, Csr.zeros(n, n), 0.0)


def conflict_problem(data: QuadraticData, y: Floats, z: Floats) -> tuple[QuadraticData, Csr]:
    """A linear program over the certificates whose support is within that of (y, z), and its map to y.

    Each variable scales one nonzero of (y, z). The vertices are the irreducible infeasible subsets (Gleeson
    and Ryan, 1990), and random weights make the optimum a vertex.
    """
    rows, columns = np.flatnonzero(y), np.flatnonzero(z)
    size = len(rows) + len(columns)
    to_y = sp.csr_array((y[rows], (rows, np.arange(len(rows)))), shape=(len(y), size))
    to_z = sp.csr_array((z[columns], (columns, np.arange(len(rows), size))), shape=(len(z), size))
    row_terms = y[rows] * np.where(y > 0, data.row_lower, data.row_upper)[rows]
    dual_terms = np.append(row_terms, z[columns] * np.where(z > 0, data.lower, data.upper)[columns])
    A = sp.vstack([data.A.to_scipy().T @ to_y + to_z, sp.csr_array(dual_terms[None, :])], format="csr")
    A.sum_duplicates()
    A.eliminate_zeros()
    b = np.append(np.zeros(len(z)), dual_terms.sum())
    weights = np.random.default_rng(WEIGHT_SEED).uniform(*WEIGHT_RANGE, size)
    bounds = np.zeros(size), np.full(size, np.inf)
    problem = QuadraticData(weights, Csr.from_scipy(A), b, b, *bounds, Csr.zeros(size, size), 0.0)
    return problem, Csr.from_scipy(to_y)
