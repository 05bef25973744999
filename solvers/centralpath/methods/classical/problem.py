"""The problem in the form that the working-set methods use: minimise f(x) subject to c(x) >= 0 or c(x) = 0.

Each finite bound on a variable or a row is one constraint. The rows of A are the constraints' gradients, and
g is the objective's gradient, so `g = A'lam` at a solution.
S models the Hessian of the Lagrangian `f - lam'c`.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from centralpath.methods.classical.interface import Context, Step
from centralpath.methods.classical.settings import PROJECTED
from centralpath.methods.classical.terms import Bounds
from centralpath.methods.components.hessians import Matrix, as_matrix, working_set_hessian
from centralpath.methods.components.termination import Terminated, Termination
from centralpath.model.arrays import Floats, Mask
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

    @property
    def active_tolerance(self) -> Floats:
        """Each constraint counts as zero within this distance."""
        return PROJECTED.active_tolerance * (1 + max_abs(self.x)) * self.norms

    @property
    def reference_curvature(self) -> float:
        """The curvature at which Newton's step is about as long as x."""
        return (max_abs(self.g) or 1.0) / (1 + max_abs(self.x))

    def max_step(self, p: Floats) -> float:
        """The full step along p, unless that is very long."""
        longest = PROJECTED.step_length_range[1] * (1 + max_abs(self.x))
        return min(1.0, longest / max_abs(p)) if p.any() else 1.0

    def step_to_boundary(self, p: Floats, candidates: Mask) -> tuple[float, int]:
        """The ratio test on the linearised constraints: the step to the first candidate, and its index."""
        rates = self.A @ p
        steps = np.append(np.where(candidates & (rates < 0), np.maximum(self.c, 0) / -rates, np.inf), np.inf)
        first = int(steps.argmin())
        return float(steps[first]), first


class InequalityForm:
    """Matrices are sparse if the problem is large and the Hessian is exact. Otherwise they are dense."""

    def __init__(self, context: Context) -> None:
        self._scaled = scaled = context.problem
        self.n, self.stop = scaled.n, context.stop
        scaled.scale_at(context.x)
        self._bounds = bounds = Bounds(scaled, with_equations=True)
        self.equality = (scaled.lower == scaled.upper)[bounds.index]
        self.is_bound = bounds.index < self.n  # on a variable, as opposed to a row
        self.m = len(bounds.index)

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
        return Values(x, f, self._bounds.slacks(np.concatenate([x, rows])))

    def linearize(self, values: Values) -> Linearization | None:
        """Add the derivatives. None if a function or a derivative is undefined."""
        pattern = self._scaled.jacobian_pattern
        g, jacobian = np.empty(self.n), np.empty(pattern.nnz)
        if math.isnan(values.f) or not self._scaled.derivatives(values.x, g, jacobian):
            return None
        J = as_matrix(pattern, jacobian, sparse=self.sparse)
        if self.sparse:
            stacked: Matrix = sp.vstack([sp.eye_array(self.n), J], format="csr")
            A = sp.diags_array(self._bounds.sign) @ stacked[self._bounds.index]
        else:
            A = self._bounds.sign[:, None] * np.vstack([np.eye(self.n), J])[self._bounds.index]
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

    def violation_norm(self, c: Floats) -> float:
        return norm(self.violation(c))

    def is_feasible(self, point: Linearization, c: Floats) -> bool:
        """Whether these constraint values, at `point` or near it, are within its tolerance."""
        return bool((np.abs(self.violation(c)) <= point.active_tolerance).all())

    def stop_if_infeasible(self, point: Linearization) -> None:
        """For a run that has stalled: raise `Terminated` if the violation is at a positive local minimum."""
        violation, tolerance = self.violation_norm(point.c), PROJECTED.infeasibility_tolerance
        slope = self.violation(point.c) @ point.A
        is_blocking = self.is_bound & (point.c <= tolerance) & (point.A @ slope > 0)
        slope = slope * (abs(point.A[is_blocking]).sum(axis=0) == 0)
        if violation > tolerance and norm(slope) < tolerance * violation * float(point.norms.max(initial=1)):
            raise Terminated(Termination.INFEASIBLE)

    def project_multipliers(self, lam: Floats) -> Floats:
        """Replace negative multipliers of inequalities with zero."""
        return np.where(self.equality, lam, np.maximum(lam, 0))

    def step(self, point: Linearization, lam: Floats, mu: float = math.nan, length: float = 0.0) -> Step:
        """Convert an iterate for the driver."""
        multipliers = self._sum_by_entry(self.project_multipliers(lam))
        return Step(point.x, -multipliers[self.n :], multipliers[: self.n], mu, length)

    def multipliers_of(self, y: Floats, z: Floats) -> Floats:
        """The inverse of `step`."""
        return self.project_multipliers(self._bounds.sign * np.concatenate([z, -y])[self._bounds.index])

    def _sum_by_entry(self, lam: Floats) -> Floats:
        return self._bounds.sum_by_entry(self._bounds.sign * lam)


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
