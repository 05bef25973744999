"""Scales a problem for the interior-point method, and unscales its solutions."""

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.model.quadratic import QuadraticData
from centralpath.presolve._scaling import scale_factors, scaled_entries


class Scaling:
    """Row and column factors such that `x = column * scaled x` and `y = row * scaled y`.

    A fixed column or a free row has no interior, so it gets the factor zero. That turns it into an empty
    free column, or the row 0 = 0, and keeps the sparsity pattern the same when a re-solve changes bounds.
    With `equilibrate_only`, the geometric scaling passes are skipped.
    """

    def __init__(self, data: QuadraticData, equilibrate_only: bool = False) -> None:
        self.factors = scale_factors(data, geometric=not equilibrate_only)
        self._data = data
        row, column = self.factors
        c, offset, row_lower, row_upper = data.c, data.offset, data.row_lower, data.row_upper
        lower, upper = data.lower / column, data.upper / column
        self._fixed = np.flatnonzero(data.lower == data.upper)
        if len(self._fixed):
            x_fixed = np.zeros(len(c))
            x_fixed[self._fixed] = data.lower[self._fixed]
            activity, gradient = data.A.times(x_fixed), data.Q.times(x_fixed)
            c, offset = c + gradient, offset + float(((c + gradient / 2) * x_fixed).sum())
            row_lower, row_upper = row_lower - activity, row_upper - activity
            column = column.copy()
            column[self._fixed], lower[self._fixed], upper[self._fixed] = 0, -np.inf, np.inf
        row_lower, row_upper = row_lower * row, row_upper * row
        free = np.isinf(row_lower) & np.isinf(row_upper)
        if free.any():
            row = np.where(free, 0.0, row)
            row_lower[free] = row_upper[free] = 0
        self.row, self.column = row, column
        A = data.A._replace(data=scaled_entries(data.A, row, column))
        Q = data.Q._replace(data=scaled_entries(data.Q, column, column)) if data.Q.nnz else data.Q
        self.scaled = QuadraticData(c * column, A, row_lower, row_upper, lower, upper, Q, offset)

    def undo_solution(self, x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats, Floats]:
        data, fixed = self._data, self._fixed
        x, (y, z) = x * self.column, self.undo_farkas(y, z)
        if len(fixed):
            x[fixed] = data.lower[fixed]
            z[fixed] += (data.c + data.Q.times(x))[fixed]
        return x, y, z

    def undo_farkas(self, y: Floats, z: Floats) -> tuple[Floats, Floats]:
        y, z = y * self.row, z / self.factors[1]
        if len(self._fixed):
            z[self._fixed] = -self._data.A.transpose_times(y)[self._fixed]
        return y, z

    def undo_ray(self, ray: Floats) -> Floats:
        return ray * self.column

    def apply(self, x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats, Floats]:
        """Scale a point of the original problem."""
        row, column = self.factors
        return np.where(self.column > 0, x / column, 0), np.where(self.row > 0, y / row, 0), z * self.column
