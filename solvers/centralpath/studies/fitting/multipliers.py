"""Polishes the samples' multipliers, so that their sums with the features are exact to rounding."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, lsqr

from centralpath.model.arrays import Floats

# Each pass removes all but this fraction of the error in the sums, in at most this many iterations.
POLISH_REDUCTION, MAX_POLISH_ITERATIONS = 1e-7, 300
# The most passes that one answer gets.
POLISH_PASSES = 3


def polish_multipliers(
    matrix: Any, multipliers: Floats, change: Floats, freedom: Floats, softness: Floats | float = 0.0
) -> Floats:
    """Add `change` to the sums `multipliers @ matrix`, by the least step relative to `freedom`.

    A sum with a positive `softness` may keep an error e, at the cost of `(e / softness)**2`.
    """
    count, root = len(multipliers), np.sqrt(freedom)
    norms = np.sqrt(freedom @ matrix**2 + np.square(softness))
    norms[norms == 0] = 1
    transposed = matrix.T
    operator: Any = LinearOperator(
        (len(norms), count + len(norms)),
        matvec=lambda step: (transposed @ (root * step[:count]) + softness * step[count:]) / norms,
        rmatvec=lambda y: np.append(root * (matrix @ (y / norms)), softness * y / norms),
        dtype=float,
    )
    error = change / norms
    if not 0 < (size := np.abs(error).max(initial=0)) < np.inf:
        return multipliers
    step = lsqr(operator, error / size, atol=0, btol=POLISH_REDUCTION, iter_lim=MAX_POLISH_ITERATIONS)[0]
    return np.asarray(multipliers + size * root * step[:count])
