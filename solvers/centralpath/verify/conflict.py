"""Verifies that a certificate of infeasibility combines an irreducible set of bounds."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from centralpath.model.arrays import Floats
from centralpath.model.quadratic import QuadraticData
from centralpath.verify._products import product

# After scaling, a smaller singular value, or a smaller multiplier, may be rounding error.
RANK_TOLERANCE = 1e-10
# The system is shifted by this fraction of that tolerance, so that it can always be factored.
SHIFT_FRACTION = 1e-3
INVERSE_ITERATIONS = 3


def is_irreducible(data: QuadraticData, y: Floats, z: Floats) -> bool:
    """Whether the bounds with nonzero multipliers can all be met once any one of them is removed.

    That is so if no other combination of them is a certificate (Gleeson and Ryan, 1990). Equivalently, all
    but one of the rows are linearly independent on the columns whose bounds are not in the conflict.
    """
    abs_sum = product(data.A, y, transposed=True)[1]
    if (np.abs(z) <= RANK_TOLERANCE * abs_sum)[z != 0].any():
        return False
    rows, columns = np.flatnonzero(y)[1:], np.flatnonzero((z == 0) & (abs_sum > 0))
    if len(rows) == 0 or len(rows) > len(columns):
        return len(rows) == 0
    block = data.A.to_scipy()[rows][:, columns]
    scaled = sp.diags_array(y[rows]) @ block @ sp.diags_array(1 / abs_sum[columns])
    return _smallest_singular_value(sp.csr_array(scaled)) > RANK_TOLERANCE


def _smallest_singular_value(wide: "sp.csr_array[np.float64]") -> float:
    """Estimated by inverse iteration with `M M' + shift**2`, which is solved as an augmented system."""
    (m, n), shift = wide.shape, SHIFT_FRACTION * RANK_TOLERANCE
    blocks: list[list[Any]] = [[shift * sp.eye_array(n), wide.T], [wide, -shift * sp.eye_array(m)]]
    factors = splu(sp.block_array(blocks, format="csc"))
    vector, growth = np.random.default_rng(0).normal(size=m), 0.0
    for _ in range(INVERSE_ITERATIONS):
        vector = factors.solve(np.append(np.zeros(n), vector / np.linalg.norm(vector)))[n:]
        growth = float(np.linalg.norm(vector)) / shift
    return float(growth**-0.5)
