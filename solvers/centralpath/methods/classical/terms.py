"""Barrier and penalty terms. Each is a separable function of v = (x, g(x)) that is added to the objective."""

import math
from typing import Protocol

import numpy as np

from centralpath.methods.classical.settings import SEQUENTIAL
from centralpath.methods.components.problem import ScaledProblem
from centralpath.model.arrays import Floats


class ObjectiveTerms(Protocol):
    def value(self, v: Floats) -> float:
        """A barrier is infinite outside the inequalities."""

    def derivatives(self, v: Floats) -> tuple[Floats, Floats]:
        """The gradient and the diagonal of the Hessian, with respect to v."""

    def first_step(self, v: Floats, dv: Floats, slope: float) -> float:
        """The first trial step along a Newton direction, on which the merit function has this slope."""


class Bounds:
    """The finite bounds of all inequalities, as `slack = sign * (v[index] - bound) >= 0`.

    With `with_equations`, each equation is listed too, as a lower bound.
    """

    def __init__(self, problem: ScaledProblem, with_equations: bool = False) -> None:
        lower, upper = problem.lower, problem.upper
        below = np.flatnonzero(np.isfinite(lower) & ((lower < upper) | with_equations))
        above = np.flatnonzero(np.isfinite(upper) & (lower < upper))
        self.index, self.bound = np.append(below, above), np.append(lower[below], upper[above])
        self.sign = np.append(np.ones(len(below)), -np.ones(len(above)))
        self.is_one_sided = np.isinf(upper - lower)[self.index]
        self._size = len(lower)

    def slacks(self, v: Floats) -> Floats:
        return self.sign * (v[self.index] - self.bound)

    def sum_by_entry(self, values: Floats) -> Floats:
        return np.bincount(self.index, values, self._size).astype(float)


class Barrier:
    """`-mu sum(log(slack))` for power 1, `mu sum(1 / slack)` for power 2.

    On the central path, a bound's multiplier is `mu / slack ** power`.
    """

    def __init__(self, problem: ScaledProblem, power: int = 1, mu: float = SEQUENTIAL.initial_mu) -> None:
        self.bounds, self.power, self.mu = Bounds(problem), power, mu

    def value(self, v: Floats) -> float:
        slacks = self.bounds.slacks(v)
        if not (slacks > 0).all():
            return math.inf
        terms = -np.log(slacks) if self.power == 1 else 1 / slacks
        return self.mu * float(terms.sum() + SEQUENTIAL.damping * (slacks @ self.bounds.is_one_sided))

    def derivatives(self, v: Floats) -> tuple[Floats, Floats]:
        bounds, slacks = self.bounds, self.bounds.slacks(v)
        multipliers = self.mu / slacks**self.power
        gradient = bounds.sign * (self.mu * SEQUENTIAL.damping * bounds.is_one_sided - multipliers)
        return bounds.sum_by_entry(gradient), bounds.sum_by_entry(self.power * multipliers / slacks)

    def first_step(self, v: Floats, dv: Floats, slope: float) -> float:
        rates = -self.bounds.sign * dv[self.bounds.index] / self.bounds.slacks(v)
        return SEQUENTIAL.boundary_fraction / float(rates.max(initial=SEQUENTIAL.boundary_fraction))

    def gap(self, v: Floats) -> float:
        """At a central point of a convex problem, the objective is within this of the optimum."""
        return self.mu * float((self.bounds.slacks(v) ** (1 - self.power)).sum())


class BarrierWithPenalty:
    """A barrier, plus `weight * sum(residual ** 2)` in place of the equations."""

    def __init__(self, barrier: Barrier, problem: ScaledProblem, weight: float) -> None:
        self._barrier, self._equations, self.weight = barrier, problem.lower == problem.upper, weight
        self._targets, self.first_step = problem.lower, barrier.first_step

    def residual(self, v: Floats) -> Floats:
        return np.where(self._equations, v - self._targets, 0.0)

    def value(self, v: Floats) -> float:
        return self._barrier.value(v) + self.weight * float((self.residual(v) ** 2).sum())

    def derivatives(self, v: Floats) -> tuple[Floats, Floats]:
        gradient, curvatures = self._barrier.derivatives(v)
        return gradient + 2 * self.weight * self.residual(v), curvatures + 2 * self.weight * self._equations


class Penalty:
    """`weight * sum(excess ** 2)`, where `excess` is how far `v + multipliers / (2 weight)` is out of bounds.

    With zero multipliers this is the quadratic penalty. Otherwise it is the augmented Lagrangian, up to a
    constant.
    """

    def __init__(self, problem: ScaledProblem, weight: float) -> None:
        self._lower, self._upper, self.weight = problem.lower, problem.upper, weight
        self.multipliers = np.zeros(len(problem.lower))

    def violation(self, v: Floats) -> float:
        return float(np.abs(v - np.clip(v, self._lower, self._upper)).max(initial=0))

    def excess(self, v: Floats) -> Floats:
        shift = self.multipliers / (2 * self.weight)
        return np.maximum(v - self._upper + shift, 0) + np.minimum(v - self._lower + shift, 0)

    def value(self, v: Floats) -> float:
        excess = self.excess(v)
        return self.weight * float(excess @ excess)

    def derivatives(self, v: Floats) -> tuple[Floats, Floats]:
        excess = self.excess(v)
        return 2 * self.weight * excess, 2 * self.weight * ((excess != 0) | (self._lower == self._upper))

    def first_step(self, v: Floats, dv: Floats, slope: float) -> float:
        """Minimise the quadratic model along dv, with the penalties of the bounds that it crosses."""
        is_inactive, step = self.derivatives(v)[1] == 0, 1.0
        if slope >= 0:
            return step
        for _ in range(SEQUENTIAL.max_breakpoint_steps):
            gradient, curvatures = (part * is_inactive for part in self.derivatives(v + step * dv))
            shorter = step - float((slope * (1 - step) + gradient @ dv) / (curvatures @ dv**2 - slope))
            if not 0 < shorter < step:
                break
            step = shorter
        return step
