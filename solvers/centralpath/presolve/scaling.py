"""Scales a problem for the interior-point method, and unscales its solutions."""

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.model.quadratic import QuadraticData
from centralpath.presolve._scaling import scale_factors, scaled_entries


def shifted(data: QuadraticData, origin: Floats) -> QuadraticData:
    """The same problem in the variables `x - origin`."""
    if not np.count_nonzero(origin):
        return data
    activity, gradient = data.A.times(origin), data.Q.times(origin) if data.Q.nnz else 0.0
    bounds = data.row_lower - activity, data.row_upper - activity, data.lower - origin, data.upper - origin
    offset = data.offset + float(((data.c + gradient / 2) * origin).sum())
    return QuadraticData(data.c + gradient, data.A, *bounds, data.Q, offset)


class Scaling:
    """Row and column factors such that `x = origin + column * scaled x` and `y = row * scaled y`.

    The origin is the point within the bounds that is nearest to zero, so large offsets cost no accuracy.
    A fixed column or a free row has no interior, so it gets the factor zero. That turns it into an empty
    free column, or the row 0 = 0, and keeps the sparsity pattern the same when a re-solve changes bounds.
    With `equilibrate_only`, the geometric scaling passes are skipped.
    """

    def __init__(self, data: QuadraticData, equilibrate_only: bool = False) -> None:
        self.factors = scale_factors(data, geometric=not equilibrate_only)
        self._data = data
        row, column = self.factors
        self._origin = origin = np.minimum(np.maximum(data.lower, 0), data.upper)
        c, _, row_lower, row_upper, lower, upper, _, offset = shifted(data, origin)
        lower, upper = lower / column, upper / column
        self._fixed = (data.lower == data.upper).nonzero()[0]
        if len(self._fixed):
            column = column.copy()
            column[self._fixed], lower[self._fixed], upper[self._fixed] = 0, -np.inf, np.inf
        row_lower, row_upper = row_lower * row, row_upper * row
        free = np.isinf(row_lower) & np.isinf(row_upper)
        if np.count_nonzero(free):
            row = np.where(free, 0.0, row)
            row_lower[free] = row_upper[free] = 0
        self.row, self.column = row, column
        A = data.A._replace(data=scaled_entries(data.A, row, column))
        Q = data.Q._replace(data=scaled_entries(data.Q, column, column)) if data.Q.nnz else data.Q
        self.scaled = QuadraticData(c * column, A, row_lower, row_upper, lower, upper, Q, offset)

    def undo_solution(self, x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats, Floats]:
        data, fixed = self._data, self._fixed
        x, (y, z) = self._origin + x * self.column, self.undo_farkas(y, z)
        if len(fixed):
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
        x = np.where(self.column > 0, (x - self._origin) / column, 0)
        return x, np.where(self.row > 0, y / row, 0), z * self.column
