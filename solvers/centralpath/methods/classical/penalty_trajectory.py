"""Murray and Wright's penalty trajectory method (section 2.3).

The minimisers of `f + rho |violation|^2 / 2` form a trajectory on which `c = -lam / rho`. Each step targets a
point on it, by minimising a quadratic model of the Lagrangian subject to `A p = -c - lam / rho` on the
violated constraints. No matrix contains rho, so the systems do not become ill-conditioned as rho grows.
"""

from collections.abc import Iterator

import numpy as np

from centralpath.methods.classical.interface import Context, Step
from centralpath.methods.classical.merit import merit_search, quadratic_penalty
from centralpath.methods.classical.problem import InequalityForm, Linearization, norm
from centralpath.methods.classical.quadratic_step import solve_quadratic
from centralpath.methods.classical.saddle_point import convexify
from centralpath.methods.classical.settings import PROJECTED
from centralpath.methods.classical.step_control import StepStallDetector, TrustRegion
from centralpath.methods.classical.subspace import Subspace, subspace
from centralpath.methods.components.hessians import HessianModel
from centralpath.methods.components.stall import StallDetector
from centralpath.model.arrays import Floats, Mask


def penalty_trajectory(context: Context) -> Iterator[Step]:
    problem, stall = InequalityForm(context), StepStallDetector()
    S, point = problem.hessian, problem.start(context.x)
    rho, region, length = _PenaltyParameter(problem, point), TrustRegion(point), 0.0
    short_steps = StallDetector(PROJECTED.max_short_steps)
    while stall.is_moving(point):
        # 1. Take the violated constraints as the working set, and estimate their multipliers.
        active = problem.equality | (point.c < PROJECTED.active_distance * point.norms)
        space = subspace(point, active)
        yield problem.step(point, space.lam, rho.value, length)

        # 2. Update rho, and compute the step to the trajectory, or the safeguard step if that is poor.
        problem.update_hessian(point, problem.project_multipliers(space.lam))
        weights = rho.weights(point, space, space.newton_step(S))
        gradient = point.g + (weights * problem.violation(point.c)) @ point.A
        p = region.trajectory_step(space, S, space.normal_step(-point.c - space.lam / weights), gradient)
        if gradient @ p >= 0 or short_steps.is_stalled or active.sum() > problem.n:
            p = _penalty_step(problem, point, S, active, weights)

        # 3. Line search on the penalty function.
        merit, first, before = quadratic_penalty(problem, weights), point.max_step(p), point
        found = merit_search(problem, point, p, merit, min(float(gradient @ p), 0), first, active)
        point, length = found or (point, 0.0)
        short_steps.record(has_progressed=length >= PROJECTED.short_step * first)

        # 4. Update the trust region. A step shortened by a new constraint does not show a poor model.
        region.update(point, p, 1.0 if (~active & (point.c < 0)).any() else length)
        rho.update(before, p, point)
    problem.stop_if_infeasible(point)


class _PenaltyParameter:
    """The penalty parameter (section 5.3), for constraints scaled to gradients of unit length (5.5)."""

    def __init__(self, problem: InequalityForm, point: Linearization) -> None:
        self._problem, self._scales = problem, point.norms
        self.value = self._minimum = PROJECTED.rho_range[0]

    def weights(self, point: Linearization, space: Subspace, tangent: Floats) -> Floats:
        """Update rho, and return the constraints' weights. In the end `lam / rho` falls quadratically."""
        self._scales = np.maximum(point.norms, PROJECTED.max_scale_decrease * self._scales)
        size, lam = 1 + norm(point.x), space.lam
        wrong_sign = norm((self._problem.project_multipliers(lam) - lam) * point.norms) / (1 + norm(point.g))
        distance = min(norm(tangent) + norm(space.normal_step(point.c)) + wrong_sign * size, size)
        target = distance * min(PROJECTED.target_fraction, distance / size)
        target = max(target, PROJECTED.min_target_distance * size)
        needed = norm(lam * self._scales**2 / point.norms) / target
        factor = PROJECTED.parameter_factor
        rho = self.value / factor if self.value > factor**2 * needed > 0 else max(self.value, needed)
        self.value = min(max(rho, self._minimum), PROJECTED.rho_range[1])
        return self.value / self._scales**2

    def update(self, before: Linearization, p: Floats, after: Linearization) -> None:
        old, new = (norm(self._problem.violation(point.c) / point.norms) for point in (before, after))
        if norm(p) < PROJECTED.penalty_minimum_ratio * old:  # an infeasible minimum needs a larger rho
            self._minimum = PROJECTED.parameter_factor * self.value
        elif new > max(old, PROJECTED.target_fraction * (1 + norm(after.x))):  # it may be unbounded (5.4)
            self.value *= PROJECTED.parameter_factor


def _penalty_step(
    problem: InequalityForm, point: Linearization, S: HessianModel, active: Mask, weights: Floats
) -> Floats:
    """The safeguard: minimise the penalty function's model over all constraints, violated or not."""
    H = convexify(S.matrix(), point, np.zeros_like(active))[0]
    guess = np.where(active, np.finfo(float).tiny, 0)
    return solve_quadratic(problem, H, point, guess, 1 / weights)[0]
