"""Models of the Hessian of the Lagrangian `objective_weight * f + y'g`."""

import math
from collections import deque
from typing import Protocol

import numpy as np

from centralpath.kkt.indefinite import LowRank
from centralpath.linalg.threads import library_threads
from centralpath.methods.components.problem import ScaledProblem
from centralpath.model.arrays import Csr, Floats

# Pairs of step and change in gradient that are remembered. Each costs two solves in every iteration.
MEMORY = 12
# Powell's damping: a pair keeps at least this share of the curvature that the model had along its step.
LEAST_CURVATURE_SHARE = 0.2
# Limits on the curvature assumed in the directions that no pair has seen.
LEAST_CURVATURE, MOST_CURVATURE = 1e-8, 1e8


class HessianModel(Protocol):
    """A sparse matrix, plus a term of low rank."""

    pattern: Csr
    entries: Floats
    low_rank: LowRank | None

    def update(
        self, x: Floats, objective_weight: float, y: Floats, gradient: Floats, jacobian: Floats
    ) -> None:
        """Move to this point, where f and g have these derivatives."""


def hessian_model(problem: ScaledProblem) -> HessianModel:
    """Exact where the problem has second derivatives."""
    if problem.hessian_pattern is None:
        return LimitedMemoryBfgs(problem)
    return ExactHessian(problem, problem.hessian_pattern)


class ExactHessian:
    def __init__(self, problem: ScaledProblem, pattern: Csr) -> None:
        self._problem, self.pattern, self.entries = problem, pattern, np.zeros(pattern.nnz)
        self.low_rank: LowRank | None = None

    def update(
        self, x: Floats, objective_weight: float, y: Floats, gradient: Floats, jacobian: Floats
    ) -> None:
        self._problem.hessian(x, objective_weight, y, self.entries)


class LimitedMemoryBfgs:
    """A multiple of the identity with the last few damped BFGS updates: always positive definite."""

    def __init__(self, problem: ScaledProblem) -> None:
        n = problem.n
        self.entries = np.ones(n)
        self.pattern = Csr(np.arange(n + 1, dtype=np.int32), np.arange(n, dtype=np.int32), np.ones(n), (n, n))
        self.low_rank: LowRank | None = None
        self._change = problem.jacobian_pattern._replace(
            data=np.zeros(problem.jacobian_pattern.nnz)
        ).to_scipy()
        self._pairs: deque[tuple[Floats, Floats]] = deque(maxlen=MEMORY)
        self._last: tuple[Floats, Floats, Floats] | None = None
        self._objective_weight = math.nan

    def update(
        self, x: Floats, objective_weight: float, y: Floats, gradient: Floats, jacobian: Floats
    ) -> None:
        if self._last is None or objective_weight != self._objective_weight:
            self._forget()
        else:
            old_x, old_gradient, old_jacobian = self._last
            np.subtract(jacobian, old_jacobian, out=self._change.data)
            with library_threads(1):
                self._learn(x - old_x, objective_weight * (gradient - old_gradient) + self._change.T @ y)
        self._last, self._objective_weight = (x.copy(), gradient.copy(), jacobian.copy()), objective_weight

    def _forget(self) -> None:
        self._pairs.clear()
        self.entries[:], self.low_rank = 1.0, None

    def _learn(self, step: Floats, change: Floats) -> None:
        expected = self._times(step)
        modelled, seen = float(step @ expected), float(step @ change)
        if not (0 < modelled < math.inf and math.isfinite(seen)):
            return
        if seen < LEAST_CURVATURE_SHARE * modelled and (self._pairs or seen <= 0):
            share = (1 - LEAST_CURVATURE_SHARE) * modelled / (modelled - seen)
            change = share * change + (1 - share) * expected
        self._pairs.append((step, change))
        self.entries[:] = np.clip(
            math.sqrt((change @ change) / (step @ step)), LEAST_CURVATURE, MOST_CURVATURE
        )
        self._unroll()

    def _unroll(self) -> None:
        """Write the updates as a sum of squares (Nocedal and Wright, procedure 7.6)."""
        vectors = np.empty((2 * len(self._pairs), len(self.entries)))
        signs = np.tile([-1.0, 1.0], len(self._pairs))
        self.low_rank = None
        for k, (step, change) in enumerate(self._pairs):
            expected = self._times(step)
            vectors[2 * k] = expected / np.sqrt(step @ expected)
            vectors[2 * k + 1] = change / np.sqrt(step @ change)
            self.low_rank = LowRank(vectors[: 2 * k + 2], signs[: 2 * k + 2])
        if not np.isfinite(vectors).all():
            self._forget()

    def _times(self, vector: Floats) -> Floats:
        product: Floats = self.entries * vector
        if self.low_rank is not None:
            vectors, signs = self.low_rank
            product += (signs * (vectors @ vector)) @ vectors
        return product
