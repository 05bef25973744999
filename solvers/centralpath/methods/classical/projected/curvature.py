"""Models S of the Hessian of the Lagrangian `f - lam'c` (Murray and Wright, section 4)."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from centralpath.methods.classical.projected.problem import Matrix, Point, Problem, largest, norm
from centralpath.methods.components.hessians import LEAST_CURVATURE_SHARE
from centralpath.model.arrays import Floats

# Relative to x. The root of the machine precision; then backward, and shorter, to stay in the domain.
DIFFERENCE_STEPS = (1.5e-8, -1.5e-8, 1e-10, -1e-10, 1e-12, -1e-12)
# A direction this close to those already differenced needs no gradient of its own.
KNOWN_DIRECTION = 1e-6
# Relative to x. Over a shorter step, the change in the gradient is mostly rounding.
SHORTEST_SECANT = 1e-13


class Curvature(Protocol):
    def move_to(self, point: Point, lam: Floats) -> None: ...

    def times(self, directions: Floats) -> Floats:
        """S times a matrix."""

    def matrix(self) -> Matrix: ...


def curvature_for(problem: Problem) -> Curvature:
    models: dict[str, Callable[[Problem], Curvature]] = {
        "exact": Exact,
        "finite-difference": FiniteDifference,
        "bfgs": Bfgs,
        "psb": Psb,
    }
    return models[problem.hessian_kind](problem)


class _Stored:
    _S: Matrix

    def times(self, directions: Floats) -> Floats:
        return np.asarray(self._S @ directions)

    def matrix(self) -> Matrix:
        return self._S


class Exact(_Stored):
    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def move_to(self, point: Point, lam: Floats) -> None:
        self._S = self._problem.hessian(point.x, lam)


class FiniteDifference:
    """Differences the gradient only along the directions asked for, so S Z costs one for each column of Z."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def move_to(self, point: Point, lam: Floats) -> None:
        self._x, self._lam, self._gradient = point.x, lam, point.g - lam @ point.A
        self._known = self._products = np.zeros((len(point.x), 0))

    def times(self, directions: Floats) -> Floats:
        for direction in directions.T:
            new = direction - self._known @ (direction @ self._known)
            if norm(new) > KNOWN_DIRECTION * norm(direction):
                new /= norm(new)
                self._known = np.column_stack([self._known, new])
                self._products = np.column_stack([self._products, self._difference(new)])
        return self._products @ (self._known.T @ directions)

    def matrix(self) -> Matrix:
        S = self.times(np.eye(len(self._x)))
        return (S + S.T) / 2

    def _difference(self, direction: Floats) -> Floats:
        self._problem.stop.check()
        for step in DIFFERENCE_STEPS:
            h = step * (1 + float(np.abs(self._x) @ np.abs(direction)))
            if (derivatives := self._problem.derivatives(self._x + h * direction)) is not None:
                g, A = derivatives
                return np.asarray((g - self._lam @ A - self._gradient) / h)
        return np.zeros(len(direction))  # undefined curvature counts as none


class _QuasiNewton(_Stored):
    """Starts from the identity, and learns from each step s and the change y in the Lagrangian's gradient."""

    def __init__(self, problem: Problem) -> None:
        self._S = np.eye(problem.n)
        self._last: Point | None = None

    def move_to(self, point: Point, lam: Floats) -> None:
        last, self._last = self._last, point
        if last is not None and largest(s := point.x - last.x) > SHORTEST_SECANT * largest(point.x):
            updated = self._updated(s, point.g - last.g - lam @ (point.A - last.A))
            if np.isfinite(updated).all():
                self._S = updated

    def _updated(self, s: Floats, y: Floats) -> Floats:
        raise NotImplementedError


class Bfgs(_QuasiNewton):
    """With Powell's damping, which keeps S positive definite where the Lagrangian is not convex."""

    def _updated(self, s: Floats, y: Floats) -> Floats:
        Ss = self._S @ s
        modelled, seen = s @ Ss, s @ y
        if seen < LEAST_CURVATURE_SHARE * modelled:
            share = (1 - LEAST_CURVATURE_SHARE) * modelled / (modelled - seen)
            y = share * y + (1 - share) * Ss
        return np.asarray(self._S + np.outer(y, y) / (s @ y) - np.outer(Ss, Ss) / modelled)


class Psb(_QuasiNewton):
    """Powell's symmetric Broyden update: the least change to S, which may leave it indefinite."""

    def _updated(self, s: Floats, y: Floats) -> Floats:
        error, u = y - self._S @ s, s / (s @ s)
        return np.asarray(self._S + np.outer(error, u) + np.outer(u, error) - (error @ s) * np.outer(u, u))
