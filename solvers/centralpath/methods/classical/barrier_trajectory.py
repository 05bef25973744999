"""Murray and Wright's barrier trajectory method (section 3.3).

The minimisers of `f - r sum(log c)` form a trajectory on which `c = r / lam`. Each step targets a point on
it, by minimising a quadratic model of the Lagrangian subject to `A p = r / lam - c` on the constraints
predicted to be active. Every iterate is strictly inside the inequalities, and equations must be linear.
"""

import math
from collections.abc import Iterator

import numpy as np

from centralpath.methods.classical.interface import Context, Step
from centralpath.methods.classical.interior import move_inside
from centralpath.methods.classical.merit import log_barrier, merit_search
from centralpath.methods.classical.problem import InequalityForm, Linearization
from centralpath.methods.classical.saddle_point import convexify, dual_regularization, saddle_solver
from centralpath.methods.classical.settings import PROJECTED
from centralpath.methods.classical.step_control import StepStallDetector, TrustRegion
from centralpath.methods.classical.subspace import Subspace, subspace
from centralpath.methods.components.hessians import HessianModel
from centralpath.methods.components.stall import StallDetector
from centralpath.model.arrays import Floats, Mask


def barrier_trajectory(context: Context) -> Iterator[Step]:
    yield from move_inside(context)
    problem, stall = InequalityForm(context), StepStallDetector()
    S, point, inequality = problem.hessian, problem.start(context.x), ~problem.equality
    active, kept = problem.equality.copy(), problem.equality
    r, length, region = math.nan, 0.0, TrustRegion(point)
    short_steps = StallDetector(PROJECTED.max_short_steps)
    while stall.is_moving(point):
        # 1. Predict the active set, and estimate its multipliers.
        space = _drop_constraints(point, active, kept, region.radius)
        yield problem.step(point, space.lam, r, length)

        # 2. Choose r and compute the step to the trajectory, adding any constraint that it crosses (5.2).
        problem.update_hessian(point, problem.project_multipliers(space.lam))
        min_r = float(np.fmin(PROJECTED.min_r * context.options.tolerance * (1 + abs(point.f)), r))
        max_r = PROJECTED.parameter_factor * r if short_steps.count else r  # the boundary may be too near
        while True:
            problem.stop.check()
            tangent = region.clip(space.newton_step(S))
            r = max(float(np.fmin(_target_r(point, space.lam, active & inequality, tangent), max_r)), min_r)
            gradient = point.g - np.where(inequality, r / point.c, 0) @ point.A
            lam = np.maximum(space.lam, r / (PROJECTED.max_constraint_growth * point.c))
            target = np.where(inequality, r / lam, 0)
            p = region.trajectory_step(space, S, space.normal_step(target - point.c), gradient)
            boundary, nearest = point.step_to_boundary(p, ~active)
            if boundary >= point.max_step(p) or active.sum() >= problem.n:
                break
            active[nearest] = True
            space = subspace(point, active)

        # 3. If that step is poor, take the safeguard step.
        is_blocked = boundary < PROJECTED.short_step * point.max_step(p)
        if gradient @ p >= 0 or short_steps.is_stalled or is_blocked:
            p = _barrier_step(problem, point, S, r, gradient)
            boundary = point.step_to_boundary(p, inequality)[0]

        # 4. Line search on the barrier function.
        first, before = min(point.max_step(p), PROJECTED.boundary_fraction * boundary), point.c
        found = merit_search(problem, point, p, log_barrier(problem, r), float(gradient @ p), first, active)
        point, length = found or (point, 0.0)
        region.update(point, p, length)
        short_steps.record(has_progressed=length >= PROJECTED.short_step * first)

        # 5. Reduce r if the point is on the trajectory, and keep the constraints that shortened the step.
        if -gradient @ p < PROJECTED.barrier_minimum_ratio * r:
            r /= PROJECTED.parameter_factor
        kept = problem.equality | (~active & (length < 1) & (point.c < PROJECTED.blocking_fraction * before))
        active |= kept


def _drop_constraints(point: Linearization, active: Mask, kept: Mask, radius: float) -> Subspace:
    """Drop constraints that are outside the trust region, exceed n in number, or have lam < 0."""
    active &= kept | (point.c <= radius * point.norms)
    while active.sum() > len(point.x) and (active & ~kept).any():
        active[np.where(active & ~kept, point.c / point.norms, -1).argmax()] = False
    space = subspace(point, active)
    while (multipliers := np.where(kept, 0, space.lam * point.norms)).min(initial=0) < 0:
        active[multipliers.argmin()] = False
        space = subspace(point, active)
    return space


def _target_r(point: Linearization, lam: Floats, active: Mask, tangent: Floats) -> float:
    """On the trajectory each `lam c` equals r. With this r, their sum falls quadratically near the end."""
    gap = float(np.abs(lam * point.c)[active].sum())
    decrease = -float(point.g @ tangent) * point.max_step(tangent)
    target = gap * min(PROJECTED.target_fraction, gap / (1 + abs(point.f)))
    return (target + PROJECTED.decrease_fraction * decrease) / max(int(active.sum()), 1)


def _barrier_step(
    problem: InequalityForm, point: Linearization, S: HessianModel, r: float, gradient: Floats
) -> Floats:
    """The safeguard: Newton's step for the barrier function itself, which needs no active set."""
    problem.update_hessian(point, np.where(problem.equality, 0, r / point.c))
    H = convexify(S.matrix(), point, problem.equality)[0]
    regularization = dual_regularization(H, point.A) + np.where(problem.equality, 0, point.c**2 / r)
    return saddle_solver(H, point.A, regularization)(gradient, np.where(problem.equality, -point.c, 0))[0]
