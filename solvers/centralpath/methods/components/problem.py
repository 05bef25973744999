"""The problem that a nonlinear method iterates on: reduced, scaled, and always a minimisation."""

import math
from typing import NamedTuple

import numpy as np

from centralpath.methods.components._scaled import ScaledFunctions, row_maxima
from centralpath.methods.components.settings import COMPONENTS
from centralpath.methods.components.units import VariableUnits
from centralpath.model.arrays import Floats, Indices, Mask
from centralpath.model.checks import MAX_COEFFICIENT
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
    if not np.count_nonzero(candidates):
        return NO_SUBSTITUTION
    gradient, jacobian = np.empty(len(x)), np.empty(J.nnz)
    data.evaluator.derivatives(x, gradient, jacobian)
    candidates &= (np.bincount(J.indices, minlength=len(x)) == 1) & (gradient != 0)
    entries = candidates[J.indices].nonzero()[0]
    rows, columns = J.indptr.searchsorted(entries, "right").astype(np.int32) - 1, J.indices[entries]
    weights = -data.sense * gradient[columns] / jacobian[entries]
    targets = np.where(weights > 0, data.row_upper[rows], data.row_lower[rows])
    usable = np.isfinite(weights) & np.isfinite(targets)
    usable[1:] &= rows[1:] != rows[:-1]
    entries, columns, rows = entries[usable], columns[usable], rows[usable]
    return ObjectiveSubstitution(columns, rows, jacobian[entries], weights[usable], targets[usable])


class ScaledProblem(ScaledFunctions):
    """Minimise f(x) with bounds on (x, g(x)), which `lower` and `upper` hold in that order.

    Fixed variables, rows without bounds and the `substitution` are removed. The Lagrangian is `f + y'g`.

    Each function is multiplied by its `scale`. Its `unit` is the scaled value below which it counts as small
    in the method's own tests: 1 in the caller's units, or its magnitude if that is less or has been given.
    """

    def __init__(
        self,
        data: SmoothData,
        substitution: ObjectiveSubstitution = NO_SUBSTITUTION,
        units: VariableUnits | None = None,
    ) -> None:
        self._data, self._substitution = data, substitution
        columns, rows = data.lower < data.upper, np.isfinite(data.row_lower) | np.isfinite(data.row_upper)
        columns[substitution.columns] = rows[substitution.rows] = False
        self.columns, self.rows = _indices_of(columns), _indices_of(rows)
        shift, unit = units or (np.zeros(len(columns)), np.ones(len(columns)))
        self._units = VariableUnits(shift[columns], unit[columns])
        super().__init__(data, self.columns, self.rows, substitution, *self._units)
        self._given_row_scales = (data.scales.rows + np.zeros(len(rows)))[rows]
        self._bounds = self.reduce_x(data.lower), self.reduce_x(data.upper)
        self.set_scales(1.0, np.ones(self.m))

    def set_scales(self, objective_scale: float, row_scale: Floats) -> None:
        super().set_scales(objective_scale, row_scale)
        data = self._data
        self.objective_unit = 1.0 if data.scales.objective else min(objective_scale, 1.0)
        self.row_unit: Floats = np.maximum(np.minimum(row_scale, 1.0), self._given_row_scales > 0)
        self.lower = np.concatenate([self._bounds[0], row_scale * data.row_lower[self.rows]])
        self.upper = np.concatenate([self._bounds[1], row_scale * data.row_upper[self.rows]])

    def scale_at(self, x: Floats, is_near_solution: bool = False) -> None:
        """Scale the functions by their gradients at x, which must exist, or by the caller's factors."""
        gradient, slopes = np.empty(self.n), np.empty(self.m + 1)
        jacobian = np.empty(self.jacobian_pattern.nnz)
        self.derivatives(x, gradient, jacobian)
        row_maxima(self.jacobian_pattern.indptr, jacobian, slopes[:-1])
        slopes[-1] = np.abs(gradient).max(initial=0)
        current = np.concatenate([self.row_scale, [self.objective_scale]])
        slopes /= current
        limit = COMPONENTS.max_gradient
        min_scale = 0 if is_near_solution else COMPONENTS.min_scale
        scales = np.maximum(limit / np.maximum(slopes, limit), min_scale)
        if slopes.min() < COMPONENTS.min_gradient:  # a slope may be small only at this point
            sizes = self._function_sizes(x, with_objective=slopes[-1] < COMPONENTS.min_gradient)
            sizes[-1] = max(sizes[-1], np.abs(gradient).sum())  # an integral has many small terms
            sizes = np.maximum(slopes, sizes / current)
            is_small = (sizes < COMPONENTS.min_gradient) & (sizes > 1 / MAX_COEFFICIENT)
            scales[is_small] = 1 / sizes[is_small]
        given = np.concatenate([self._given_row_scales, [self._data.scales.objective]])
        np.divide(1, given, out=scales, where=given > 0)
        self.set_scales(float(scales[-1]), scales[:-1])

    def _function_sizes(self, x: Floats, with_objective: bool) -> Floats:
        """For each row, its distance from its nearer bound. For the objective, its curvature if known."""
        g = np.empty(self.m)
        objective = abs(self.values(x, g))
        if with_objective and self.hessian_pattern is not None and self.hessian_pattern.nnz:
            entries = np.empty(self.hessian_pattern.nnz)
            self.hessian(x, 1.0, np.zeros(self.m), entries)
            objective = np.abs(entries).max()
        return np.append(np.minimum(abs(g - self.lower[self.n :]), abs(g - self.upper[self.n :])), objective)

    def is_defined(self, x: Floats) -> bool:
        gradient, jacobian = np.empty(self.n), np.empty(self.jacobian_pattern.nnz)
        return not math.isnan(self.values(x, np.empty(self.m))) and self.derivatives(x, gradient, jacobian)

    def unscaled_objective(self, objective: float) -> float:
        return self._data.sense * objective / self.objective_scale

    def reduce(self, estimate: Estimate) -> tuple[Floats, Floats, Floats]:
        """The inverse of `restore`."""
        y = -self.objective_scale * estimate.y[self.rows] / self.row_scale
        z = self.objective_scale * self._units.unit * estimate.z[self.columns]
        return self.reduce_x(estimate.x), y, z

    def reduce_x(self, x: Floats) -> Floats:
        return (x[self.columns] - self._units.shift) / self._units.unit

    def restore(self, x: Floats, y: Floats, z: Floats) -> Estimate:
        """Convert a point with `gradient + J'y = z` to the caller's variables, units and signs."""
        data, substitution = self._data, self._substitution
        full = Estimate(self.restore_x(x), np.zeros(len(data.row_lower)), np.zeros(len(data.lower)))
        if len(substitution.rows):
            g = np.empty(len(full.y))
            data.evaluator.values(full.x, g)
            residual = substitution.targets - g[substitution.rows]
            full.x[substitution.columns] = residual / substitution.coefficients
            full.y[substitution.rows] = -substitution.weights
        full.y[self.rows] = -y * self.row_scale / self.objective_scale
        full.z[self.columns] = z / (self.objective_scale * self._units.unit)
        return full


def _indices_of(mask: Mask) -> Indices:
    return mask.nonzero()[0].astype(np.int32)
