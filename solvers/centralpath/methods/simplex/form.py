"""A linear program in the form that the simplex method works on."""

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.model.quadratic import QuadraticData
from centralpath.presolve._scaling import scale_factors, scaled_entries


class ComputationalForm:
    """Minimise `cost'v` with `[A -I] v = 0` and `lower <= v <= upper`, where v is x followed by Ax.

    The problem is scaled by powers of two: `unit * v` and `dual_unit * reduced cost` are in the original
    units. No row or column is removed, so a basis is also a basis of the original problem.
    """

    def __init__(self, data: QuadraticData) -> None:
        self.data, (self.m, self.n) = data, data.A.shape
        row, column = scale_factors(data, geometric=True)
        self.A = data.A._replace(data=scaled_entries(data.A, row, column))
        self.original_lower = np.concatenate([data.lower, data.row_lower])
        self.original_upper = np.concatenate([data.upper, data.row_upper])
        unit = np.concatenate([column, 1 / row])
        bounds = np.concatenate([self.original_lower / unit, self.original_upper / unit])
        self.unit = unit * min(_typical_magnitude(bounds), 1)
        self.lower, self.upper = self.original_lower / self.unit, self.original_upper / self.unit
        cost = np.concatenate([data.c, np.zeros(self.m)]) * self.unit
        self.objective_unit = _typical_magnitude(cost)
        self.cost, self.dual_unit = cost / self.objective_unit, self.objective_unit / self.unit

    def objective(self, v: Floats) -> float:
        return float((self.cost * v).sum()) * self.objective_unit + self.data.offset

    def undo_solution(self, x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats, Floats]:
        return self.undo_ray(x), self.undo_farkas(y), z * self.dual_unit[: self.n]

    def undo_farkas(self, y: Floats) -> Floats:
        return y * self.dual_unit[self.n :]

    def undo_ray(self, ray: Floats) -> Floats:
        return ray * self.unit[: self.n]


def _typical_magnitude(values: Floats) -> float:
    """The power of two nearest the geometric mean of the finite, nonzero absolute values."""
    exponents = np.frexp(values[np.isfinite(values) & (values != 0)])[1]
    return 2.0 ** round(exponents.mean() - 1) if len(exponents) else 1.0
