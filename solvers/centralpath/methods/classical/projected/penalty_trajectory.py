"""Murray and Wright's penalty trajectory method (section 2.3).

The minimisers of `f + rho |violation|^2 / 2` form a trajectory on which `c = -lam / rho`. Each step aims at
it: it minimises a quadratic model of the Lagrangian subject to `A p = -c - lam / rho` on the violated
constraints. No system holds rho, so none becomes ill-conditioned as rho grows.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from centralpath.methods.classical.projected.curvature import Curvature, curvature_for
from centralpath.methods.classical.projected.problem import Point, Problem, norm
from centralpath.methods.classical.projected.search import (
    MOST_SHORT_STEPS,
    SHORT_STEP,
    Headway,
    Reach,
    corrected,
    downhill,
    line_search,
    longest_step,
    quadratic_penalty,
)
from centralpath.methods.classical.projected.subproblem import give_up_if_infeasible, solve_quadratic
from centralpath.methods.classical.projected.subspace import Subspace, subspace
from centralpath.methods.classical.projected.systems import convexified
from centralpath.methods.components.steps import Run, Step
from centralpath.model.arrays import Floats, Mask

# A constraint this near its boundary counts as violated (section 5.1).
ACTIVE_DISTANCE = 1e-8
# The point aimed at is at most this share as far from the constraints as the iterate is from a solution.
AIM = 0.1
# Relative to x. Any nearer, and rounding would decide which constraints are violated.
NEAREST_AIM = 1e-14
# A step this much shorter than the way to the constraints starts at the penalty function's minimum.
ON_TRAJECTORY = 0.01
# A scale falls by at most this factor in a step, so that a vanishing gradient upsets no weight.
SCALE_MEMORY = 0.5
# The paper's factor for a change of rho.
GROWTH = 10.0
FIRST_RHO, MOST_RHO = 1.0, 1e20


def penalty_trajectory(run: Run) -> Iterator[Step]:
    problem, headway = Problem(run), Headway()
    S, point = curvature_for(problem), problem.start(run.x)
    rho, reach, length, short_steps = _Rho(problem, point), Reach(point), 0.0, 0
    while headway.continues(point):
        active = problem.equality | (point.c < ACTIVE_DISTANCE * point.norms)
        space = subspace(point, active)
        yield problem.step(point, space.lam, rho.value, length)

        S.move_to(point, problem.admissible(space.lam))
        weights = rho.weights(point, space, space.newton_step(S))
        gradient = point.g + (weights * problem.violation(point.c)) @ point.A
        p = downhill(space, S, space.normal_step(-point.c - space.lam / weights), gradient, reach)
        if gradient @ p >= 0 or short_steps >= MOST_SHORT_STEPS or active.sum() > problem.n:
            p = _penalty_step(problem, point, S, active, weights)

        merit, longest = quadratic_penalty(problem, weights), longest_step(point, p)
        correct, before = partial(corrected, problem, point, p, active), point
        found = line_search(problem, point, p, merit, min(float(gradient @ p), 0), longest, correct)
        point, length = found or (point, 0.0)
        short_steps = short_steps + 1 if length < SHORT_STEP * longest else 0
        # A step that met a new constraint was cut short by that, and not by a poor model.
        reach.learn(point, p, 1.0 if (~active & (point.c < 0)).any() else length)
        rho.learn(before, p, point)
    give_up_if_infeasible(problem, point)


class _Rho:
    """The penalty parameter (section 5.3), for constraints scaled to gradients of unit length (5.5)."""

    def __init__(self, problem: Problem, point: Point) -> None:
        self._problem, self._scales = problem, point.norms
        self.value = self._least = FIRST_RHO

    def weights(self, point: Point, space: Subspace, tangent: Floats) -> Floats:
        """For each constraint. Near a solution, the distance `lam / rho` of the aim falls quadratically."""
        self._scales = np.maximum(point.norms, SCALE_MEMORY * self._scales)
        size, lam = 1 + norm(point.x), space.lam
        wrong_sign = norm((self._problem.admissible(lam) - lam) * point.norms) / (1 + norm(point.g))
        distance = min(norm(tangent) + norm(space.normal_step(point.c)) + wrong_sign * size, size)
        aim = max(distance * min(AIM, distance / size), NEAREST_AIM * size)
        wanted = norm(lam * self._scales**2 / point.norms) / aim
        rho = self.value / GROWTH if self.value > GROWTH**2 * wanted > 0 else max(self.value, wanted)
        self.value = min(max(rho, self._least), MOST_RHO)
        return self.value / self._scales**2

    def learn(self, before: Point, p: Floats, after: Point) -> None:
        was, now = (norm(self._problem.violation(point.c) / point.norms) for point in (before, after))
        if norm(p) < ON_TRAJECTORY * was:  # and still infeasible, so only a larger rho helps
            self._least = GROWTH * self.value
        elif now > max(was, AIM * (1 + norm(after.x))):  # the penalty function may be unbounded (5.4)
            self.value *= GROWTH


def _penalty_step(problem: Problem, point: Point, S: Curvature, active: Mask, weights: Floats) -> Floats:
    """The safeguard: minimise the penalty function's model with all constraints, whichever are violated."""
    H, softness = convexified(S.matrix(), point, np.zeros_like(active))[0], 1 / weights
    guess = np.where(active, np.finfo(float).tiny, 0)
    return solve_quadratic(problem, H, point.g, point, point.c, guess, softness)[0]
