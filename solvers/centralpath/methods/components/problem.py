"""The problem that a nonlinear method iterates on: reduced, scaled, and always a minimisation."""

import math
from typing import NamedTuple

import numpy as np

from centralpath.methods.components._gather import add_entries, gather, gather_finite, row_maxima
from centralpath.methods.components.settings import COMPONENTS
from centralpath.model.arrays import Csr, Floats, Indices, Mask
from centralpath.model.smooth import Estimate, SmoothData


class ObjectiveSubstitution(NamedTuple):
    """Free variables that appear linearly in the objective and in one row, as t does in `min t, t = h(x)`.

    The multiplier of such a row is known in advance, so the row can be substituted into the objective. The
    line search then works on the true objective, and the Hessian has the right weight from the first step.
    """

    columns: Indices
    rows: Indices
    coefficients: Floats
    weights: Floats  # the derivative of the objective with respect to the row's value
    targets: Floats  # the bound that is active at the solution


NO_SUBSTITUTION = ObjectiveSubstitution(*np.zeros((2, 0), np.int32), *np.zeros((3, 0)))


def find_substitution(data: SmoothData, x: Floats) -> ObjectiveSubstitution:
    """Find the rows that define the objective. `x` is any point where the derivatives exist."""
    J, H = data.evaluator.jacobian_pattern, data.evaluator.hessian_pattern
    if H is None:
        return NO_SUBSTITUTION
    candidates = (H.indptr[1:] == H.indptr[:-1]) & np.isinf(data.lower) & np.isinf(data.upper)
    if not candidates.any():
        return NO_SUBSTITUTION
    gradient, jacobian = np.empty(len(x)), np.empty(J.nnz)
    data.evaluator.derivatives(x, gradient, jacobian)
    candidates &= (np.bincount(J.indices, minlength=len(x)) == 1) & (gradient != 0)
    entries = np.flatnonzero(candidates[J.indices])
    rows, columns = np.searchsorted(J.indptr, entries, "right").astype(np.int32) - 1, J.indices[entries]
    weights = -data.sense * gradient[columns] / jacobian[entries]
    targets = np.where(weights > 0, data.row_upper[rows], data.row_lower[rows])
    usable = np.isfinite(weights) & np.isfinite(targets)
    usable[1:] &= rows[1:] != rows[:-1]
    entries, columns, rows = entries[usable], columns[usable], rows[usable]
    return ObjectiveSubstitution(columns, rows, jacobian[entries], weights[usable], targets[usable])


class ScaledProblem:
    """Minimise f(x) with bounds on (x, g(x)), which `lower` and `upper` hold in that order.

    Fixed variables, rows without bounds and the `substitution` are removed. The Lagrangian is `f + y'g`.
    """

    def __init__(self, data: SmoothData, substitution: ObjectiveSubstitution = NO_SUBSTITUTION) -> None:
        self._data, self._evaluator, self._substitution = data, data.evaluator, substitution
        J, H = data.evaluator.jacobian_pattern, data.evaluator.hessian_pattern
        columns, rows = data.lower < data.upper, np.isfinite(data.row_lower) | np.isfinite(data.row_upper)
        columns[substitution.columns] = rows[substitution.rows] = False
        self.columns, self.rows = _indices_of(columns), _indices_of(rows)
        self.n, self.m = len(self.columns), len(self.rows)
        self.jacobian_pattern, self._jacobian_index = _submatrix(J, rows, columns)
        self.hessian_pattern: Csr | None = None
        if H is not None:
            self.hessian_pattern, self._hessian_index = _submatrix(H, columns, columns)
            self._hessian = np.empty(H.nnz)

        self._x = np.where(data.lower == data.upper, data.lower, 0.0)
        self._gradient, self._jacobian = np.empty(len(columns)), np.empty(J.nnz)
        self._g, self._weights, self._objective_weights = np.zeros((3, len(rows)))
        self._objective_weights[substitution.rows] = substitution.weights
        self._gradient_terms = None
        if len(substitution.rows):
            weights = data.sense * np.repeat(self._objective_weights, J.indptr[1:] - J.indptr[:-1])
            entries = _indices_of(weights != 0)
            self._gradient_terms = entries, weights[entries], J.indices[entries]
        self._set_scales(1.0, np.ones(self.m))

    def _set_scales(self, objective_scale: float, row_scale: Floats) -> None:
        data, indptr = self._data, self.jacobian_pattern.indptr
        self.objective_scale, self.row_scale = objective_scale, row_scale
        self._gradient_scale = np.full(self.n, data.sense * objective_scale)
        self._jacobian_scale = np.repeat(row_scale, indptr[1:] - indptr[:-1])
        self.lower = np.concatenate([data.lower[self.columns], row_scale * data.row_lower[self.rows]])
        self.upper = np.concatenate([data.upper[self.columns], row_scale * data.row_upper[self.rows]])

    def scale_at(self, x: Floats) -> None:
        """Scale the functions by their gradients at x, which must exist."""
        gradient, row_norms = np.empty(self.n), np.empty(self.m)
        jacobian = np.empty(self.jacobian_pattern.nnz)
        self.derivatives(x, gradient, jacobian)
        row_maxima(self.jacobian_pattern.indptr, jacobian, row_norms)
        slopes = np.append(row_norms / self.row_scale, np.abs(gradient).max(initial=0) / self.objective_scale)
        limit = COMPONENTS.max_gradient
        scales = np.maximum(limit / np.maximum(slopes, limit), COMPONENTS.min_scale)
        self._set_scales(float(scales[-1]), scales[:-1])

    def values(self, x: Floats, rows: Floats) -> float:
        """Fill in g and return f, which is NaN if any of them is undefined."""
        objective = self._data.sense * self._evaluator.values(self._full_x(x), self._g)
        if self._gradient_terms is not None:
            substitution = self._substitution
            objective += float(substitution.weights.dot(self._g[substitution.rows] - substitution.targets))
        finite = gather(self._g, self.rows, self.row_scale, rows) and math.isfinite(objective)
        return self.objective_scale * objective if finite else math.nan

    def derivatives(self, x: Floats, gradient: Floats, jacobian: Floats) -> bool:
        """Fill in the gradient and the Jacobian's entries, and return whether they are finite."""
        self._evaluator.derivatives(self._full_x(x), self._gradient, self._jacobian)
        if self._gradient_terms is not None:
            add_entries(self._jacobian, *self._gradient_terms, self._gradient)
        finite = gather(self._gradient, self.columns, self._gradient_scale, gradient)
        return gather(self._jacobian, self._jacobian_index, self._jacobian_scale, jacobian) and finite

    def is_defined(self, x: Floats) -> bool:
        gradient, jacobian = np.empty(self.n), np.empty(self.jacobian_pattern.nnz)
        return not math.isnan(self.values(x, np.empty(self.m))) and self.derivatives(x, gradient, jacobian)

    def hessian(self, x: Floats, objective_weight: float, y: Floats, entries: Floats) -> None:
        """Undefined entries are set to zero, which still gives a descent direction."""
        weight = objective_weight * self.objective_scale
        np.multiply(self._objective_weights, weight, out=self._weights)
        self._weights[self.rows] = y * self.row_scale
        self._evaluator.hessian(self._full_x(x), self._data.sense * weight, self._weights, self._hessian)
        gather_finite(self._hessian, self._hessian_index, entries)

    def unscaled_objective(self, objective: float) -> float:
        return self._data.sense * objective / self.objective_scale

    def reduce(self, estimate: Estimate) -> tuple[Floats, Floats, Floats]:
        """The inverse of `restore`."""
        y = -self.objective_scale * estimate.y[self.rows] / self.row_scale
        return estimate.x[self.columns], y, self.objective_scale * estimate.z[self.columns]

    def restore(self, x: Floats, y: Floats, z: Floats) -> Estimate:
        """Convert a point with `gradient + J'y = z` to the caller's variables, units and signs."""
        substitution = self._substitution
        full = Estimate(self._full_x(x).copy(), -self._objective_weights, np.zeros(len(self._x)))
        if self._gradient_terms is not None:
            self._evaluator.values(full.x, self._g)
            residual = substitution.targets - self._g[substitution.rows]
            full.x[substitution.columns] = residual / substitution.coefficients
        full.y[self.rows] = -y * self.row_scale / self.objective_scale
        full.z[self.columns] = z / self.objective_scale
        return full

    def _full_x(self, x: Floats) -> Floats:
        if self.n == len(self._x):
            return x
        self._x[self.columns] = x
        return self._x


def _indices_of(mask: Mask) -> Indices:
    return mask.nonzero()[0].astype(np.int32)


def _submatrix(matrix: Csr, rows: Mask, columns: Mask) -> tuple[Csr, Indices]:
    """The pattern of these rows and columns, and the positions of its entries in the full matrix."""
    if rows.all() and columns.all():
        return matrix, np.arange(matrix.nnz, dtype=np.int32)
    entries = _indices_of(np.repeat(rows, matrix.indptr[1:] - matrix.indptr[:-1]) & columns[matrix.indices])
    indptr = np.searchsorted(entries, matrix.indptr[np.append(rows, True)]).astype(np.int32)
    indices = (np.cumsum(columns, dtype=np.int32) - 1)[matrix.indices[entries]]
    shape = len(indptr) - 1, int(np.count_nonzero(columns))
    return Csr(indptr, indices, np.zeros(len(entries)), shape), entries
