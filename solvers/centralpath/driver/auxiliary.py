"""Auxiliary problems for feasibility, polishing, unbounded rays and irreducible infeasible subsets."""

import numpy as np
import scipy.sparse as sp

from centralpath.model.arrays import Csr, Floats
from centralpath.model.quadratic import QuadraticData
from centralpath.presolve._scaling import scale_factors
from centralpath.verify._products import product
from centralpath.verify.point import row_rounding

# Random weights make the conflict unique. They are seeded, so the same problem gives the same conflict.
WEIGHT_SEED, WEIGHT_RANGE = 0, (1.0, 2.0)
# A projection may use this fraction of the rounding error that the verifier allows in a row.
ROUNDING_MARGIN = 0.25
# It ignores bounds that are this many times farther away than the largest violation.
MAX_PROJECTION_RATIO = 1e4


def feasibility_problem(data: QuadraticData) -> QuadraticData:
    """With a zero objective the iterates cannot diverge along a ray, which would hide infeasibility."""
    n = len(data.c)
    return data._replace(c=np.zeros(n), Q=Csr.zeros(n, n), offset=0.0)


def projection_problem(data: QuadraticData, x: Floats) -> QuadraticData:
    """Find the shortest step from a nearly feasible x that removes its violations.

    This is a step of iterative refinement: the problem is only as large as the violations, so it is solved to
    far more digits than x has.
    """
    (row, column), (Ax, Ax_abs) = scale_factors(data, geometric=True), product(data.A, x)
    # Rounding in Ax would make dependent rows inconsistent.
    margin = ROUNDING_MARGIN * row_rounding(data.A) * Ax_abs
    row_lower, row_upper = data.row_lower - Ax - margin, data.row_upper - Ax + margin
    reach = MAX_PROJECTION_RATIO * (row * np.maximum(row_lower, -row_upper)).max(initial=0)
    row_lower[row_lower * row < -reach], row_upper[row_upper * row > reach] = -np.inf, np.inf
    lower, upper = data.lower - x, data.upper - x
    lower[lower < -reach * column], upper[upper > reach * column] = -np.inf, np.inf
    Q = Csr.from_scipy(sp.diags_array(column**-2, format="csr"))
    return QuadraticData(np.zeros(len(x)), data.A, row_lower, row_upper, lower, upper, Q, 0.0)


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
