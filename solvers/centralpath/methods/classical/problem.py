"""The problem in the form that the working-set methods use: minimise f(x) subject to c(x) >= 0 or c(x) = 0.

Each finite bound on a variable or a row is one constraint. The rows of A are the constraints' gradients, and
g is the objective's gradient, so `g = A'lam` at a solution. S models the Hessian of the Lagrangian `f -
lam'c`.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from centralpath.methods.classical.interface import Context, Step
from centralpath.methods.classical.settings import PROJECTED
from centralpath.methods.components.hessians import Matrix, as_matrix, working_set_hessian
from centralpath.model.arrays import Floats
from centralpath.model.errors import InputError


class Values(NamedTuple):
    x: Floats
    f: float  # NaN where a function is undefined
    c: Floats


class Linearization(NamedTuple):
    x: Floats
    f: float
    c: Floats
    g: Floats
    A: Matrix
    norms: Floats  # of the rows of A, with 1 in place of 0
    jacobian: Floats  # the entries of the scaled problem's Jacobian, for the Hessian models


class InequalityForm:
    """Matrices are sparse if the problem is large and the Hessian is exact. Otherwise they are dense."""

    def __init__(self, context: Context) -> None:
        self._scaled = scaled = context.problem
        self.n, self.stop = scaled.n, context.stop
        scaled.scale_at(context.x)
        lower, upper = scaled.lower, scaled.upper
        below = np.flatnonzero(np.isfinite(lower))
        above = np.flatnonzero(np.isfinite(upper) & (lower < upper))
        self._index = np.concatenate([below, above])
        self._sign = np.repeat([1.0, -1.0], [len(below), len(above)])
        self._bound = np.concatenate([lower[below], upper[above]])
        self.equality = (lower == upper)[self._index]
        self.is_bound = self._index < self.n  # on a variable, as opposed to a row
        self.m = len(self._index)

        (small_n, small_m), (max_n, max_m) = PROJECTED.max_small_size, PROJECTED.max_dense_size
        kind = _hessian_kind(context)
        self.sparse = kind == "exact" and (self.n > small_n or self.m > small_m)
        if not self.sparse and (self.n > max_n or self.m > max_m):
            raise InputError(
                f"method {context.options.method!r} is dense with hessian {kind!r}, and takes at most "
                f"{max_n:,} variables and {max_m:,} finite bounds on variables and rows, not {self.n:,} and "
                f"{self.m:,}; use 'barrier'"
            )
        self.hessian = working_set_hessian(kind, scaled, self.stop, sparse=self.sparse)

    def values(self, x: Floats) -> Values:
        rows = np.empty(self._scaled.m)
        f = self._scaled.values(x, rows)
        return Values(x, f, self._sign * (np.concatenate([x, rows])[self._index] - self._bound))

    def linearize(self, values: Values) -> Linearization | None:
        """Add the derivatives. None if a function or a derivative is undefined."""
        pattern = self._scaled.jacobian_pattern
        g, jacobian = np.empty(self.n), np.empty(pattern.nnz)
        if math.isnan(values.f) or not self._scaled.derivatives(values.x, g, jacobian):
            return None
        J = as_matrix(pattern, jacobian, sparse=self.sparse)
        if self.sparse:
            stacked: Matrix = sp.vstack([sp.eye_array(self.n), J], format="csr")
            A = sp.diags_array(self._sign) @ stacked[self._index]
        else:
            A = self._sign[:, None] * np.vstack([np.eye(self.n), J])[self._index]
        return Linearization(*values, g, A, row_norms(A), jacobian)

    def start(self, x: Floats) -> Linearization:
        point = self.linearize(self.values(x))
        assert point is not None  # the driver's start is defined
        return point

    def update_hessian(self, point: Linearization, lam: Floats) -> None:
        self.hessian.update(point.x, 1.0, -self._sum_by_entry(lam)[self.n :], point.g, point.jacobian)

    def violation(self, c: Floats) -> Floats:
        """The signed violation of each constraint."""
        return np.where(self.equality, c, np.minimum(c, 0))

    def project_multipliers(self, lam: Floats) -> Floats:
        """Replace negative multipliers of inequalities with zero."""
        return np.where(self.equality, lam, np.maximum(lam, 0))

    def step(self, point: Linearization, lam: Floats, mu: float = math.nan, length: float = 0.0) -> Step:
        """Convert an iterate for the driver."""
        multipliers = self._sum_by_entry(self.project_multipliers(lam))
        return Step(point.x, -multipliers[self.n :], multipliers[: self.n], mu, length)

    def multipliers_of(self, y: Floats, z: Floats) -> Floats:
        """The inverse of `step`."""
        return self.project_multipliers(self._sign * np.concatenate([z, -y])[self._index])

    def _sum_by_entry(self, lam: Floats) -> Floats:
        return np.bincount(self._index, self._sign * lam, self.n + self._scaled.m).astype(float)


def is_sparse(A: Matrix) -> bool:
    return not isinstance(A, np.ndarray)


def row_norms(A: Matrix) -> Floats:
    """A zero row has norm 1 here, so that dividing by the norms is safe."""
    norms = np.sqrt((A * A).sum(axis=1))
    return np.where(norms > 0, norms, 1.0)


def norm(vector: Floats) -> float:
    return math.sqrt(vector @ vector)


def max_abs(array: Matrix) -> float:
    return float(np.abs(array.data if is_sparse(array) else array).max(initial=0))


def _hessian_kind(context: Context) -> str:
    kind, has_exact = context.options.hessian, context.problem.hessian_pattern is not None
    if kind == "exact" and not has_exact:
        raise InputError("hessian 'exact' needs a hessian callback; use 'finite-difference', 'bfgs' or 'psb'")
    return kind if kind != "auto" else "exact" if has_exact else "bfgs"
