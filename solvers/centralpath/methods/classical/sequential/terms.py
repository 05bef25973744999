"""What a barrier or a penalty adds to the objective: a sum of functions of the entries of v = (x, g(x))."""

import math
from typing import Protocol

import numpy as np

from centralpath.methods.components.problem import ScaledProblem
from centralpath.model.arrays import Floats

# A step covers at most this share of the way to a bound.
BOUNDARY_FRACTION = 0.99
# A lone bound pushes its slack out for ever. This share of mu pulls back, too weakly to show near the bound.
DAMPING = 1e-6
# Newton steps on the piecewise linear slope along a direction. Each passes at least one kink.
KINK_STEPS = 10


class Terms(Protocol):
    def value(self, v: Floats) -> float:
        """Infinite outside a barrier."""

    def derivatives(self, v: Floats) -> tuple[Floats, Floats]:
        """The first and the second, by each entry of v."""

    def first_step(self, v: Floats, dv: Floats, slope: float) -> float:
        """The length to try first along a Newton direction, on which the merit function has this slope."""


class Inequalities:
    """Each finite bound that is not half of an equation, as `slack = sign * (v[node] - limit) >= 0`."""

    def __init__(self, problem: ScaledProblem) -> None:
        lower, upper = problem.lower, problem.upper
        below, above = (np.flatnonzero(np.isfinite(side) & (lower < upper)) for side in (lower, upper))
        self.node, self.limit = np.append(below, above), np.append(lower[below], upper[above])
        self.sign = np.append(np.ones(len(below)), -np.ones(len(above)))
        self.alone = np.isinf(upper - lower)[self.node]
        self._nodes = len(lower)

    def slacks(self, v: Floats) -> Floats:
        return self.sign * (v[self.node] - self.limit)

    def by_node(self, values: Floats) -> Floats:
        return np.bincount(self.node, values, self._nodes).astype(float)


class Barrier:
    """`-mu sum(log(slack))` for power 1, `mu sum(1 / slack)` for power 2.

    Either way a bound's multiplier on the central path is `mu / slack ** power`.
    """

    def __init__(self, bounds: Inequalities, power: int, mu: float) -> None:
        self.bounds, self.power, self.mu = bounds, power, mu

    def value(self, v: Floats) -> float:
        slacks = self.bounds.slacks(v)
        if not (slacks > 0).all():
            return math.inf
        walls = -np.log(slacks) if self.power == 1 else 1 / slacks
        return self.mu * float(walls.sum() + DAMPING * (slacks @ self.bounds.alone))

    def derivatives(self, v: Floats) -> tuple[Floats, Floats]:
        bounds, slacks = self.bounds, self.bounds.slacks(v)
        multipliers = self.mu / slacks**self.power
        forces = bounds.sign * (self.mu * DAMPING * bounds.alone - multipliers)
        return bounds.by_node(forces), bounds.by_node(self.power * multipliers / slacks)

    def first_step(self, v: Floats, dv: Floats, slope: float) -> float:
        rates = -self.bounds.sign * dv[self.bounds.node] / self.bounds.slacks(v)
        return BOUNDARY_FRACTION / float(rates.max(initial=BOUNDARY_FRACTION))

    def gap(self, v: Floats) -> float:
        """At a central point of a convex problem, the objective is within this of the optimum."""
        return self.mu * float((self.bounds.slacks(v) ** (1 - self.power)).sum())


class Softened:
    """A barrier, plus `weight * sum(residual ** 2)` in place of the equations."""

    def __init__(self, barrier: Barrier, problem: ScaledProblem, weight: float) -> None:
        self._barrier, self._equations, self.weight = barrier, problem.lower == problem.upper, weight
        self._targets, self.first_step = problem.lower, barrier.first_step

    def residual(self, v: Floats) -> Floats:
        return np.where(self._equations, v - self._targets, 0.0)

    def value(self, v: Floats) -> float:
        return self._barrier.value(v) + self.weight * float((self.residual(v) ** 2).sum())

    def derivatives(self, v: Floats) -> tuple[Floats, Floats]:
        forces, curvatures = self._barrier.derivatives(v)
        return forces + 2 * self.weight * self.residual(v), curvatures + 2 * self.weight * self._equations


class Penalty:
    """`weight * sum(excess ** 2)`, where `excess` is how far `v + multipliers / (2 weight)` is out of bounds.

    With no multipliers it is the quadratic penalty, and with them the augmented Lagrangian less a constant.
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
        """The least of the quadratic model, once it knows of the bounds that the step runs into."""
        unseen, step = self.derivatives(v)[1] == 0, 1.0
        if slope >= 0:
            return step
        for _ in range(KINK_STEPS):
            forces, curvatures = (part * unseen for part in self.derivatives(v + step * dv))
            shorter = step - float((slope * (1 - step) + forces @ dv) / (curvatures @ dv**2 - slope))
            if not 0 < shorter < step:
                break
            step = shorter
        return step
