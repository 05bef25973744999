"""Limits on the steps of the working-set methods: the trust region and stall detection."""

import math

import numpy as np

from centralpath.methods.classical.problem import Linearization, max_abs, norm
from centralpath.methods.classical.settings import PROJECTED
from centralpath.methods.classical.subspace import Subspace
from centralpath.methods.components.hessians import HessianModel
from centralpath.methods.components.stall import StallDetector
from centralpath.model.arrays import Floats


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

    def trajectory_step(self, space: Subspace, S: HessianModel, normal: Floats, gradient: Floats) -> Floats:
        """Add a null-space step to the normal step (Murray and Wright, step 8).

        The sum solves their quadratic program. If it is not a descent direction for `gradient`, the
        null-space step is computed independently of the normal step.
        """
        p = normal + self.clip(space.newton_step(S, normal))
        return p if gradient @ p < 0 else normal + self.clip(space.newton_step(S))


class StepStallDetector(StallDetector):
    """Detects that x has stopped changing."""

    def __init__(self) -> None:
        super().__init__(PROJECTED.stall_steps)
        self._x = np.array(math.inf)

    def is_moving(self, point: Linearization) -> bool:
        self.record(max_abs(point.x - self._x) > PROJECTED.stall_step_length * max_abs(point.x))
        self._x = point.x
        return not self.is_stalled
