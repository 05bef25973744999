"""Models of the Hessian of the Lagrangian `weight * f + y'g`.

The interior-point and penalty methods use the two sparse models, through the KKT system. The working-set
methods use the exact model or a dense one, through `times` and `matrix`.
"""

import math
from abc import ABC, abstractmethod
from collections import deque
from typing import Any, TypeAlias

import numpy as np

from centralpath.kkt.indefinite import LowRank
from centralpath.linalg._vectors import norm_inf
from centralpath.linalg.threads import library_threads
from centralpath.methods.components.problem import ScaledProblem
from centralpath.methods.components.settings import COMPONENTS
from centralpath.model.arrays import Csr, Floats
from centralpath.model.stop import Stop

# A numpy array or a scipy sparse array. Code that takes one uses only what the two have in common.
Matrix: TypeAlias = Any


def as_matrix(pattern: Csr, entries: Floats, *, sparse: bool) -> Matrix:
    if sparse:
        return pattern._replace(data=entries).to_scipy()
    dense = np.zeros(pattern.shape)
    dense[np.repeat(np.arange(pattern.shape[0]), np.diff(pattern.indptr)), pattern.indices] = entries
    return dense


class HessianModel(ABC):
    @abstractmethod
    def update(self, x: Floats, weight: float, y: Floats, gradient: Floats, jacobian: Floats) -> None:
        """Move to the point x, where f has this gradient and the Jacobian of g has these entries."""

    def times(self, directions: Floats) -> Floats:
        """The product with a vector, or with the columns of a matrix."""
        return np.asarray(self.matrix() @ directions)

    @abstractmethod
    def matrix(self) -> Matrix: ...


class ExactHessian(HessianModel):
    low_rank: LowRank | None = None

    def __init__(self, problem: ScaledProblem, *, sparse: bool = True) -> None:
        assert problem.hessian_pattern is not None
        self._problem, self._sparse, self.pattern = problem, sparse, problem.hessian_pattern
        self.entries = np.zeros(self.pattern.nnz)

    def update(self, x: Floats, weight: float, y: Floats, gradient: Floats, jacobian: Floats) -> None:
        self._problem.hessian(x, weight, y, self.entries)

    def matrix(self) -> Matrix:
        return as_matrix(self.pattern, self.entries, sparse=self._sparse)


class _FromGradients(HessianModel):
    """A model built from differences of the Lagrangian's gradient."""

    def __init__(self, problem: ScaledProblem) -> None:
        self._problem, pattern = problem, problem.jacobian_pattern
        self._jacobian_change = as_matrix(pattern, np.zeros(pattern.nnz), sparse=True)
        self._weight = math.nan

    def _store(self, x: Floats, weight: float, gradient: Floats, jacobian: Floats) -> None:
        self._x, self._weight = x.copy(), weight
        self._gradient, self._jacobian = gradient.copy(), jacobian.copy()

    def _gradient_change(self, y: Floats, gradient: Floats, jacobian: Floats) -> Floats:
        """From the stored point to one with these derivatives."""
        np.subtract(jacobian, self._jacobian, out=self._jacobian_change.data)
        return np.asarray(self._weight * (gradient - self._gradient) + self._jacobian_change.T @ y)


class FiniteDifferenceHessian(_FromGradients):
    """Takes differences only along the requested directions. Each costs one evaluation of the gradient."""

    def __init__(self, problem: ScaledProblem, stop: Stop) -> None:
        super().__init__(problem)
        self._stop = stop

    def update(self, x: Floats, weight: float, y: Floats, gradient: Floats, jacobian: Floats) -> None:
        self._store(x, weight, gradient, jacobian)
        self._y = y.copy()
        self._basis = self._products = np.zeros((len(x), 0))  # orthonormal directions, and H times them

    def times(self, directions: Floats) -> Floats:
        for direction in directions.T:
            new = direction - self._basis @ (direction @ self._basis)
            length = np.linalg.norm(new)
            if length > COMPONENTS.difference_span_tolerance * np.linalg.norm(direction):
                self._basis = np.column_stack([self._basis, new / length])
                self._products = np.column_stack([self._products, self._difference(new / length)])
        return self._products @ (self._basis.T @ directions)

    def matrix(self) -> Matrix:
        H = self.times(np.eye(len(self._x)))
        return (H + H.T) / 2

    def _difference(self, direction: Floats) -> Floats:
        self._stop.check()
        gradient, jacobian = np.empty_like(self._gradient), np.empty_like(self._jacobian)
        for step in COMPONENTS.difference_steps:
            h = step * (1 + float(np.abs(self._x) @ np.abs(direction)))
            if self._problem.derivatives(self._x + h * direction, gradient, jacobian):
                return self._gradient_change(self._y, gradient, jacobian) / h
        return np.zeros(len(direction))  # undefined curvature is taken as zero


class _QuasiNewton(_FromGradients):
    """Starts from the identity, and is updated with each step and the change in the gradient over it."""

    def update(self, x: Floats, weight: float, y: Floats, gradient: Floats, jacobian: Floats) -> None:
        if weight != self._weight:  # the first call, or the method has changed its objective
            self._reset()
        else:
            with library_threads(1):
                self._add_pair(x - self._x, self._gradient_change(y, gradient, jacobian))
        self._store(x, weight, gradient, jacobian)

    @abstractmethod
    def _reset(self) -> None: ...

    @abstractmethod
    def _add_pair(self, step: Floats, change: Floats) -> None: ...


def _powell_damped(step: Floats, change: Floats, predicted: Floats) -> Floats:
    """Blend the change in the gradient with its prediction, to keep a BFGS update positive definite."""
    modelled, observed = float(step @ predicted), float(step @ change)
    if not observed < COMPONENTS.powell_damping * modelled:
        return change
    fraction = (1 - COMPONENTS.powell_damping) * modelled / (modelled - observed)
    return fraction * change + (1 - fraction) * predicted


class LimitedMemoryBfgs(_QuasiNewton):
    """A multiple of the identity, `entries`, plus the latest damped BFGS updates, `low_rank`."""

    def __init__(self, problem: ScaledProblem) -> None:
        super().__init__(problem)
        n, self.entries = problem.n, np.ones(problem.n)
        self.pattern = Csr(np.arange(n + 1, dtype=np.int32), np.arange(n, dtype=np.int32), np.ones(n), (n, n))
        self.low_rank: LowRank | None = None
        self._pairs: deque[tuple[Floats, Floats]] = deque(maxlen=COMPONENTS.lbfgs_memory)

    def times(self, directions: Floats) -> Floats:
        product: Floats = self.entries * directions.T
        if self.low_rank is not None:
            vectors, signs = self.low_rank
            product += (signs * (vectors @ directions).T) @ vectors
        return product.T

    def matrix(self) -> Matrix:
        return self.times(np.eye(len(self.entries)))

    def _reset(self) -> None:
        self._pairs.clear()
        self.entries[:], self.low_rank = 1.0, None

    def _add_pair(self, step: Floats, change: Floats) -> None:
        predicted, observed = self.times(step), float(step @ change)
        if not (0 < step @ predicted < math.inf and math.isfinite(observed)):
            return
        if self._pairs or observed <= 0:  # the initial identity has no scale, so it is no reason to damp
            change = _powell_damped(step, change, predicted)
        self._pairs.append((step, change))
        curvature = math.sqrt((change @ change) / (step @ step))
        self.entries[:] = np.clip(curvature, *COMPONENTS.lbfgs_diagonal_range)
        self._unroll()

    def _unroll(self) -> None:
        """Write the updates as a sum of rank-one terms (Nocedal and Wright, procedure 7.6)."""
        vectors = np.empty((2 * len(self._pairs), len(self.entries)))
        signs = np.tile([-1.0, 1.0], len(self._pairs))
        self.low_rank = None
        for k, (step, change) in enumerate(self._pairs):
            predicted = self.times(step)
            vectors[2 * k] = predicted / np.sqrt(step @ predicted)
            vectors[2 * k + 1] = change / np.sqrt(step @ change)
            self.low_rank = LowRank(vectors[: 2 * k + 2], signs[: 2 * k + 2])
        if not np.isfinite(vectors).all():
            self._reset()


class _DenseQuasiNewton(_QuasiNewton):
    def matrix(self) -> Matrix:
        return self._B

    def _reset(self) -> None:
        self._B: Floats = np.eye(self._problem.n)

    def _add_pair(self, step: Floats, change: Floats) -> None:
        if norm_inf(step) > COMPONENTS.min_secant_step * norm_inf(self._x + step):
            updated = self._updated(self._B, step, change)
            if np.isfinite(updated).all():
                self._B = updated

    @abstractmethod
    def _updated(self, B: Floats, s: Floats, y: Floats) -> Floats: ...


class DenseBfgs(_DenseQuasiNewton):
    """BFGS with Powell's damping, so it is always positive definite."""

    def _updated(self, B: Floats, s: Floats, y: Floats) -> Floats:
        Bs = B @ s
        y = _powell_damped(s, y, Bs)
        return np.asarray(B + np.outer(y, y) / (s @ y) - np.outer(Bs, Bs) / (s @ Bs))


class PowellSymmetricBroyden(_DenseQuasiNewton):
    """The smallest symmetric change that meets the secant equation. It may become indefinite."""

    def _updated(self, B: Floats, s: Floats, y: Floats) -> Floats:
        error, u = y - B @ s, s / (s @ s)
        return np.asarray(B + np.outer(error, u) + np.outer(u, error) - (error @ s) * np.outer(u, u))


def working_set_hessian(kind: str, problem: ScaledProblem, stop: Stop, *, sparse: bool) -> HessianModel:
    """The model for a value of the option `hessian`. Only the exact one can be sparse."""
    if kind == "exact":
        return ExactHessian(problem, sparse=sparse)
    if kind == "finite-difference":
        return FiniteDifferenceHessian(problem, stop)
    return DenseBfgs(problem) if kind == "bfgs" else PowellSymmetricBroyden(problem)


def sparse_hessian(problem: ScaledProblem) -> ExactHessian | LimitedMemoryBfgs:
    """The exact Hessian if the problem has second derivatives, and otherwise limited-memory BFGS."""
    return LimitedMemoryBfgs(problem) if problem.hessian_pattern is None else ExactHessian(problem)
