"""The problem that a nonlinear method iterates on: reduced, scaled, and always a minimisation."""

import math
from typing import NamedTuple

import numpy as np

from centralpath.methods.components._gather import add_entries, gather, gather_finite, row_maxima
from centralpath.model.arrays import Csr, Floats, Indices, Mask
from centralpath.model.smooth import Estimate, SmoothData

# Each function is scaled down until its gradient at the start is at most this (Waechter and Biegler, 3.8).
LARGEST_GRADIENT = 100.0
# A start far out on a steep function says little about its slope at the solution.
LEAST_SCALE = 1e-8


class Definitions(NamedTuple):
    """Free variables that only carry a row's value into the objective, as t does in `min t, t = h(x)`.

    The row's multiplier is known beforehand, so the row moves into the objective. A line search then sees
    the true objective, and the Hessian has the right weight from the first step.
    """

    columns: Indices
    rows: Indices
    coefficients: Floats
    prices: Floats  # the objective's change with the row's value
    targets: Floats  # the bound at which the row ends


NO_DEFINITIONS = Definitions(*np.zeros((2, 0), np.int32), *np.zeros((3, 0)))


def find_definitions(data: SmoothData, x: Floats) -> Definitions:
    """`x` is any point where the derivatives exist."""
    J, H = data.evaluator.jacobian_pattern, data.evaluator.hessian_pattern
    if H is None:
        return NO_DEFINITIONS
    candidates = (H.indptr[1:] == H.indptr[:-1]) & np.isinf(data.lower) & np.isinf(data.upper)
    if not candidates.any():
        return NO_DEFINITIONS
    gradient, jacobian = np.empty(len(x)), np.empty(J.nnz)
    data.evaluator.derivatives(x, gradient, jacobian)
    candidates &= (np.bincount(J.indices, minlength=len(x)) == 1) & (gradient != 0)
    entries = np.flatnonzero(candidates[J.indices])
    rows, columns = np.searchsorted(J.indptr, entries, "right").astype(np.int32) - 1, J.indices[entries]
    prices = -data.sense * gradient[columns] / jacobian[entries]
    targets = np.where(prices > 0, data.row_upper[rows], data.row_lower[rows])
    usable = np.isfinite(prices) & np.isfinite(targets)
    usable[1:] &= rows[1:] != rows[:-1]
    return Definitions(
        columns[usable], rows[usable], jacobian[entries][usable], prices[usable], targets[usable]
    )


class ScaledProblem:
    """Minimise f(x) with bounds on (x, g(x)), which `lower` and `upper` hold in that order.

    Fixed variables, rows without bounds and `definitions` are gone. The Lagrangian is `f + y'g`.
    """

    def __init__(self, data: SmoothData, definitions: Definitions = NO_DEFINITIONS) -> None:
        self._data, self._evaluator, self._definitions = data, data.evaluator, definitions
        J, H = data.evaluator.jacobian_pattern, data.evaluator.hessian_pattern
        columns, rows = data.lower < data.upper, np.isfinite(data.row_lower) | np.isfinite(data.row_upper)
        columns[definitions.columns] = rows[definitions.rows] = False
        self.columns, self.rows = _listed(columns), _listed(rows)
        self.n, self.m = len(self.columns), len(self.rows)
        self.jacobian_pattern, self._jacobian_index = _submatrix(J, rows, columns)
        self.hessian_pattern: Csr | None = None
        if H is not None:
            self.hessian_pattern, self._hessian_index = _submatrix(H, columns, columns)
            self._hessian = np.empty(H.nnz)

        self._x = np.where(data.lower == data.upper, data.lower, 0.0)
        self._gradient, self._jacobian = np.empty(len(columns)), np.empty(J.nnz)
        self._g, self._weights, self._prices = np.zeros((3, len(rows)))
        self._prices[definitions.rows] = definitions.prices
        self._priced = None
        if len(definitions.rows):
            prices = data.sense * np.repeat(self._prices, J.indptr[1:] - J.indptr[:-1])
            entries = _listed(prices != 0)
            self._priced = entries, prices[entries], J.indices[entries]
        self._set_scales(1.0, np.ones(self.m))

    def _set_scales(self, objective_scale: float, row_scale: Floats) -> None:
        data, indptr = self._data, self.jacobian_pattern.indptr
        self.objective_scale, self.row_scale = objective_scale, row_scale
        self._gradient_scale = np.full(self.n, data.sense * objective_scale)
        self._jacobian_scale = np.repeat(row_scale, indptr[1:] - indptr[:-1])
        self.lower = np.concatenate([data.lower[self.columns], row_scale * data.row_lower[self.rows]])
        self.upper = np.concatenate([data.upper[self.columns], row_scale * data.row_upper[self.rows]])

    def scale_at(self, x: Floats) -> None:
        """Scale the functions by their gradients here, which must exist."""
        gradient, jacobian, steepest = np.empty(self.n), np.empty(self.jacobian_pattern.nnz), np.empty(self.m)
        self.derivatives(x, gradient, jacobian)
        row_maxima(self.jacobian_pattern.indptr, jacobian, steepest)
        slopes = np.append(steepest / self.row_scale, np.abs(gradient).max(initial=0) / self.objective_scale)
        scales = np.maximum(LARGEST_GRADIENT / np.maximum(slopes, LARGEST_GRADIENT), LEAST_SCALE)
        self._set_scales(float(scales[-1]), scales[:-1])

    def values(self, x: Floats, rows: Floats) -> float:
        """Fill in g and return f, which is NaN if any of them is undefined."""
        objective = self._data.sense * self._evaluator.values(self._whole(x), self._g)
        if self._priced is not None:
            defined = self._definitions
            objective += float(defined.prices.dot(self._g[defined.rows] - defined.targets))
        finite = gather(self._g, self.rows, self.row_scale, rows) and math.isfinite(objective)
        return self.objective_scale * objective if finite else math.nan

    def derivatives(self, x: Floats, gradient: Floats, jacobian: Floats) -> bool:
        """Returns whether they exist."""
        self._evaluator.derivatives(self._whole(x), self._gradient, self._jacobian)
        if self._priced is not None:
            add_entries(self._jacobian, *self._priced, self._gradient)
        finite = gather(self._gradient, self.columns, self._gradient_scale, gradient)
        return gather(self._jacobian, self._jacobian_index, self._jacobian_scale, jacobian) and finite

    def is_defined(self, x: Floats) -> bool:
        return not math.isnan(self.values(x, np.empty(self.m))) and self.derivatives(
            x, np.empty(self.n), np.empty(self.jacobian_pattern.nnz)
        )

    def hessian(self, x: Floats, objective_weight: float, y: Floats, entries: Floats) -> None:
        """Curvature that is undefined counts as none: the step is still one of descent."""
        weight = objective_weight * self.objective_scale
        np.multiply(self._prices, weight, out=self._weights)
        self._weights[self.rows] = y * self.row_scale
        self._evaluator.hessian(self._whole(x), self._data.sense * weight, self._weights, self._hessian)
        gather_finite(self._hessian, self._hessian_index, entries)

    def stated_objective(self, objective: float) -> float:
        return self._data.sense * objective / self.objective_scale

    def reduce(self, estimate: Estimate) -> tuple[Floats, Floats, Floats]:
        """The inverse of `restore`."""
        y = -self.objective_scale * estimate.y[self.rows] / self.row_scale
        return estimate.x[self.columns], y, self.objective_scale * estimate.z[self.columns]

    def restore(self, x: Floats, y: Floats, z: Floats) -> Estimate:
        """The caller's point and multipliers, from ours with `gradient + J'y = z`."""
        defined = self._definitions
        whole = Estimate(self._whole(x).copy(), -self._prices, np.zeros(len(self._x)))
        if self._priced is not None:
            self._evaluator.values(whole.x, self._g)
            whole.x[defined.columns] = (defined.targets - self._g[defined.rows]) / defined.coefficients
        whole.y[self.rows] = -y * self.row_scale / self.objective_scale
        whole.z[self.columns] = z / self.objective_scale
        return whole

    def _whole(self, x: Floats) -> Floats:
        if self.n == len(self._x):
            return x
        self._x[self.columns] = x
        return self._x


def _listed(mask: Mask) -> Indices:
    return mask.nonzero()[0].astype(np.int32)


def _submatrix(matrix: Csr, rows: Mask, columns: Mask) -> tuple[Csr, Indices]:
    """The pattern of these rows and columns, and where its entries are in the whole."""
    if rows.all() and columns.all():
        return matrix, np.arange(matrix.nnz, dtype=np.int32)
    entries = _listed(np.repeat(rows, matrix.indptr[1:] - matrix.indptr[:-1]) & columns[matrix.indices])
    indptr = np.searchsorted(entries, matrix.indptr[np.append(rows, True)]).astype(np.int32)
    indices = (np.cumsum(columns, dtype=np.int32) - 1)[matrix.indices[entries]]
    shape = len(indptr) - 1, int(np.count_nonzero(columns))
    return Csr(indptr, indices, np.zeros(len(entries)), shape), entries
