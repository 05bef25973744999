"""Restates the rows of `Fx <= g` that bound one variable as bounds, and recovers those rows' multipliers."""

import numpy as np
import scipy.sparse as sp

from centralpath.model.arrays import Floats
from centralpath.model.checks import INFINITE_BOUND


class BoundRows:
    """Splits `Fx <= g` into the bounds `lower` and `upper`, and the rows `kept`.

    Only a row whose one entry is 1 or -1 becomes a bound, so nothing is rounded. Bounds that cross stay
    rows, so that the solver can return a certificate for them.
    """

    def __init__(self, F: "sp.csr_array[np.float64]", g: Floats) -> None:
        rows = np.flatnonzero((np.diff(F.indptr) == 1) & (np.abs(g) < INFINITE_BOUND))
        rows = rows[np.abs(F.data[F.indptr[rows]]) == 1]
        columns, signs = F.indices[F.indptr[rows]], F.data[F.indptr[rows]]
        # The smallest right-hand side of `-x <= g` and of `x <= g`, for each variable.
        sides, limits = (signs > 0).astype(np.intp), np.full((2, F.shape[1]), np.inf)
        np.minimum.at(limits, (sides, columns), g[rows])
        limits[:, -limits[0] > limits[1]] = np.inf
        self.lower, self.upper = -limits[0], limits[1]
        self.kept = np.ones(len(g), bool)
        self.kept[rows] = np.isinf(limits[sides, columns])
        # Of several equal bounds, the first takes the multiplier.
        tight = np.flatnonzero(g[rows] == limits[sides, columns])
        tight = tight[np.unique(sides[tight] * F.shape[1] + columns[tight], return_index=True)[1]]
        self._rows, self._columns, self._signs = rows[tight], columns[tight], signs[tight]

    def multipliers(self, y: Floats, z: Floats) -> Floats:
        """Return the multipliers of all rows of F, given those of the kept rows and of the bounds."""
        restored = np.zeros(len(self.kept))
        restored[self.kept] = y
        restored[self._rows] = np.minimum(self._signs * z[self._columns], 0)
        return restored
