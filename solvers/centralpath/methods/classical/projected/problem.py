"""The problem as the texts state it: minimise f(x) with c(x) >= 0, or = 0, so that `g = A'lam` at a solution.

Each finite bound on a variable or a row is one constraint. The rows of A are the constraints' gradients.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp

from centralpath.methods.components.steps import Run, Step
from centralpath.model.arrays import Csr, Floats
from centralpath.model.errors import InputError

# Dense, or scipy's sparse array. The methods use only what the two have in common.
Matrix: TypeAlias = Any

# Up to this many variables and constraints, dense factorisations are the faster.
SMALL_VARIABLES, SMALL_CONSTRAINTS = 120, 500
# A dense system over all of these takes 128 MB, and seconds to factor.
MOST_DENSE_VARIABLES, MOST_DENSE_CONSTRAINTS = 1000, 3000


class Values(NamedTuple):
    x: Floats
    f: float  # NaN where a function is undefined
    c: Floats


class Point(NamedTuple):
    x: Floats
    f: float
    c: Floats
    g: Floats
    A: Matrix
    norms: Floats  # of the rows of A, and never zero


class Problem:
    """Its matrices are sparse if it is large and the Hessian is exact. The other Hessians are dense."""

    def __init__(self, run: Run) -> None:
        self._scaled = scaled = run.problem
        self.n, self.stop = scaled.n, run.stop
        self.hessian_kind = _hessian_kind(run)
        scaled.scale_at(run.x)
        lower, upper = scaled.lower, scaled.upper
        below, above = (
            np.flatnonzero(np.isfinite(lower)),
            np.flatnonzero(np.isfinite(upper) & (lower < upper)),
        )
        self._index = np.concatenate([below, above])
        self._sign = np.repeat([1.0, -1.0], [len(below), len(above)])
        self._bound = np.concatenate([lower[below], upper[above]])
        self.equality = (lower == upper)[self._index]
        self.is_bound = self._index < self.n  # on a variable, as opposed to a row
        self.m = len(self._index)

        small = self.n <= SMALL_VARIABLES and self.m <= SMALL_CONSTRAINTS
        self.sparse = self.hessian_kind == "exact" and not small
        if not self.sparse and (self.n > MOST_DENSE_VARIABLES or self.m > MOST_DENSE_CONSTRAINTS):
            raise InputError(
                f"method {run.options.method!r} is dense with hessian {self.hessian_kind!r}, and takes "
                f"at most {MOST_DENSE_VARIABLES:,} variables and {MOST_DENSE_CONSTRAINTS:,} finite bounds on "
                f"variables and rows, not {self.n:,} and {self.m:,}; use 'barrier'"
            )

    def values(self, x: Floats) -> Values:
        rows = np.empty(self._scaled.m)
        f = self._scaled.values(x, rows)
        return Values(x, f, self._sign * (np.concatenate([x, rows])[self._index] - self._bound))

    def derivatives(self, x: Floats) -> tuple[Floats, Matrix] | None:
        """g and A, if they exist."""
        pattern = self._scaled.jacobian_pattern
        g, entries = np.empty(self.n), np.empty(pattern.nnz)
        if not self._scaled.derivatives(x, g, entries):
            return None
        J = self._matrix(pattern, entries)
        if self.sparse:
            stacked: Matrix = sp.vstack([sp.eye_array(self.n), J], format="csr")
            return g, sp.diags_array(self._sign) @ stacked[self._index]
        return g, self._sign[:, None] * np.vstack([np.eye(self.n), J])[self._index]

    def point(self, values: Values) -> Point | None:
        derivatives = None if math.isnan(values.f) else self.derivatives(values.x)
        if derivatives is None:
            return None
        g, A = derivatives
        return Point(*values, g, A, row_norms(A))

    def start(self, x: Floats) -> Point:
        point = self.point(self.values(x))
        assert point is not None  # the driver's start is defined
        return point

    def hessian(self, x: Floats, lam: Floats) -> Matrix:
        """Of the Lagrangian `f - lam'c`."""
        pattern = self._scaled.hessian_pattern
        assert pattern is not None
        entries = np.empty(pattern.nnz)
        self._scaled.hessian(x, 1.0, -self._by_bound(lam)[self.n :], entries)
        return self._matrix(pattern, entries)

    def violation(self, c: Floats) -> Floats:
        """The part of c that breaks its constraints, with its sign."""
        return np.where(self.equality, c, np.minimum(c, 0))

    def admissible(self, lam: Floats) -> Floats:
        """With zero for each inequality's negative multiplier."""
        return np.where(self.equality, lam, np.maximum(lam, 0))

    def step(self, point: Point, lam: Floats, mu: float = math.nan, length: float = 0.0) -> Step:
        """The iterate as the driver takes it."""
        prices = self._by_bound(self.admissible(lam))
        return Step(point.x, -prices[self.n :], prices[: self.n], mu, length)

    def multipliers_of(self, y: Floats, z: Floats) -> Floats:
        """The inverse of `step`."""
        return self.admissible(self._sign * np.concatenate([z, -y])[self._index])

    def _by_bound(self, lam: Floats) -> Floats:
        return np.bincount(self._index, self._sign * lam, self.n + self._scaled.m).astype(float)

    def _matrix(self, pattern: Csr, entries: Floats) -> Matrix:
        if self.sparse:
            return sp.csr_array((entries, pattern.indices, pattern.indptr), shape=pattern.shape)
        dense = np.zeros(pattern.shape)
        dense[np.repeat(np.arange(pattern.shape[0]), np.diff(pattern.indptr)), pattern.indices] = entries
        return dense


def is_sparse(A: Matrix) -> bool:
    return not isinstance(A, np.ndarray)


def row_norms(A: Matrix) -> Floats:
    """One for a row of zeros, so that it can be divided by."""
    norms = np.sqrt((A * A).sum(axis=1))
    return np.where(norms > 0, norms, 1.0)


def norm(vector: Floats) -> float:
    return math.sqrt(vector @ vector)


def largest(array: Matrix) -> float:
    return float(np.abs(array.data if is_sparse(array) else array).max(initial=0))


def _hessian_kind(run: Run) -> str:
    kind, has_exact = run.options.hessian, run.problem.hessian_pattern is not None
    if kind == "exact" and not has_exact:
        raise InputError("hessian 'exact' needs a hessian callback; use 'finite-difference', 'bfgs' or 'psb'")
    return kind if kind != "auto" else "exact" if has_exact else "bfgs"
