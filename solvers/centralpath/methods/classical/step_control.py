"""Limits on the steps of the working-set methods: the ratio test, the trust region and stall detection."""

import math

import numpy as np

from centralpath.methods.classical.problem import Linearization, max_abs, norm
from centralpath.methods.classical.settings import PROJECTED
from centralpath.methods.classical.subspace import Subspace
from centralpath.methods.components.hessians import HessianModel
from centralpath.methods.components.stall import StallDetector
from centralpath.model.arrays import Floats, Mask


def max_step(point: Linearization, p: Floats) -> float:
    """The full step, unless that is very long."""
    return min(1.0, PROJECTED.step_length_range[1] * (1 + max_abs(point.x)) / max_abs(p)) if p.any() else 1.0


def step_to_boundary(point: Linearization, p: Floats, candidates: Mask) -> tuple[float, int]:
    """The ratio test on the linearised constraints: the step to the first candidate, and its index."""
    rates = point.A @ p
    steps = np.append(np.where(candidates & (rates < 0), np.maximum(point.c, 0) / -rates, math.inf), math.inf)
    first = int(steps.argmin())
    return float(steps[first]), first


class TrustRegion:
    """Limits the length of a step. The radius grows after full steps, and follows shortened ones."""

    def __init__(self, point: Linearization) -> None:
        self.radius = PROJECTED.initial_radius * (1 + norm(point.x))

    def clip(self, p: Floats) -> Floats:
        return p * (self.radius / max(norm(p), self.radius))

    def update(self, point: Linearization, p: Floats, length: float) -> None:
        """Call this after a step of `length * p` has led to `point`."""
        size, (low, high) = 1 + norm(point.x), PROJECTED.radius_range
        radius = self.radius if length == 1 else max(length, PROJECTED.reduction_range[0]) * norm(p)
        self.radius = min(max(PROJECTED.radius_growth * radius, low * size), high * size)


def trajectory_step(
    space: Subspace, S: HessianModel, normal: Floats, gradient: Floats, region: TrustRegion
) -> Floats:
    """Add a null-space step to the normal step (Murray and Wright, step 8).

    The sum solves their quadratic program. If it is not a descent direction for `gradient`, the null-space
    step is computed independently of the normal step.
    """
    p = normal + region.clip(space.newton_step(S, normal))
    return p if gradient @ p < 0 else normal + region.clip(space.newton_step(S))


class StepStallDetector(StallDetector):
    """Detects that x has stopped changing."""

    def __init__(self) -> None:
        super().__init__(PROJECTED.stall_steps)
        self._x = np.array(math.inf)

    def is_moving(self, point: Linearization) -> bool:
        self.record(max_abs(point.x - self._x) > PROJECTED.stall_step_length * max_abs(point.x))
        self._x = point.x
        return not self.is_stalled
