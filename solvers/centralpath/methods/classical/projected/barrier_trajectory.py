"""Murray and Wright's barrier trajectory method (section 3.3).

The minimisers of `f - r sum(log c)` form a trajectory on which `c = r / lam`. Each step aims at it: it
minimises a quadratic model of the Lagrangian subject to `A p = r / lam - c` on the constraints that look
active. The start and every iterate are strictly inside the inequalities, and equations must be linear.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from centralpath.methods.classical.projected.curvature import Curvature, curvature_for
from centralpath.methods.classical.projected.interior import move_inside
from centralpath.methods.classical.projected.problem import Point, Problem
from centralpath.methods.classical.projected.search import (
    MOST_SHORT_STEPS,
    SHORT_STEP,
    Headway,
    Reach,
    corrected,
    downhill,
    line_search,
    log_barrier,
    longest_step,
    step_to_boundary,
)
from centralpath.methods.classical.projected.subspace import Subspace, subspace
from centralpath.methods.classical.projected.systems import convexified, saddle_solver, softness_for
from centralpath.methods.components.steps import Run, Step
from centralpath.model.arrays import Floats, Mask

# r is at most this share of the mean of `lam c`, plus the other share of the decrease along the constraints.
AIM, ROOM = 0.1, 0.1
# A step aims to multiply no active constraint by more than this (the paper's beta + 1).
MOST_RETREAT = 11.0
# The paper's factor for a change of r.
GROWTH = 10.0
# Relative to r. A step that promises less starts at the barrier function's minimum.
CENTRED = 0.1
# A constraint that falls to this share of itself in a shortened step is what shortened it.
IN_THE_WAY = 0.5
# Of the way to the nearest linearised constraint.
TO_BOUNDARY = 0.9
# Relative to f and to the tolerance. A smaller r loses c to rounding, and is tried only from the trajectory.
LEAST_R = 1e-3


def barrier_trajectory(run: Run) -> Iterator[Step]:
    yield from move_inside(run)
    problem, headway = Problem(run), Headway()
    S, point, inequality = curvature_for(problem), problem.start(run.x), ~problem.equality
    active, kept = problem.equality.copy(), problem.equality
    r, length, short_steps, reach = math.nan, 0.0, 0, Reach(point)
    while headway.continues(point):
        space = _release(point, active, kept, reach.length)
        yield problem.step(point, space.lam, r, length)

        S.move_to(point, problem.admissible(space.lam))
        least = float(np.fmin(LEAST_R * run.options.tolerance * (1 + abs(point.f)), r))
        most = GROWTH * r if short_steps else r  # short steps mean that the boundary is too near
        while True:  # take in the constraints that the step would cross (section 5.2)
            problem.stop.check()
            tangent = reach.within(space.newton_step(S))
            r = max(float(np.fmin(_wanted_r(point, space.lam, active & inequality, tangent), most)), least)
            gradient = point.g - np.where(inequality, r / point.c, 0) @ point.A
            aim = np.where(inequality, r / np.maximum(space.lam, r / (MOST_RETREAT * point.c)), 0)
            p = downhill(space, S, space.normal_step(aim - point.c), gradient, reach)
            boundary, nearest = step_to_boundary(point, p, ~active)
            if boundary >= longest_step(point, p) or active.sum() >= problem.n:
                break
            active[nearest] = True
            space = subspace(point, active)
        if (
            gradient @ p >= 0
            or short_steps >= MOST_SHORT_STEPS
            or boundary < SHORT_STEP * longest_step(point, p)
        ):
            p = _barrier_step(problem, point, S, r, gradient)
            boundary = step_to_boundary(point, p, inequality)[0]

        first = min(longest_step(point, p), TO_BOUNDARY * boundary)
        correct, before = partial(corrected, problem, point, p, active), point.c
        found = line_search(problem, point, p, log_barrier(problem, r), float(gradient @ p), first, correct)
        point, length = found or (point, 0.0)
        reach.learn(point, p, length)
        short_steps = short_steps + 1 if length < SHORT_STEP * first else 0
        if -gradient @ p < CENTRED * r:  # on the trajectory, whatever the guess of the active set says
            r /= GROWTH
        kept = problem.equality | (~active & (length < 1) & (point.c < IN_THE_WAY * before))
        active |= kept


def _release(point: Point, active: Mask, kept: Mask, reach: float) -> Subspace:
    """Drop constraints that are out of reach, are more than n, or have negative multipliers."""
    active &= kept | (point.c <= reach * point.norms)
    while active.sum() > len(point.x) and (active & ~kept).any():
        active[np.where(active & ~kept, point.c / point.norms, -1).argmax()] = False
    space = subspace(point, active)
    while (prices := np.where(kept, 0, space.lam * point.norms)).min(initial=0) < 0:
        active[prices.argmin()] = False
        space = subspace(point, active)
    return space


def _wanted_r(point: Point, lam: Floats, active: Mask, tangent: Floats) -> float:
    """On the trajectory each `lam c` is r. Near a solution, their sum falls quadratically."""
    gap = float(np.abs(lam * point.c)[active].sum())
    fall = -float(point.g @ tangent) * longest_step(point, tangent)
    return (gap * min(AIM, gap / (1 + abs(point.f))) + ROOM * fall) / max(int(active.sum()), 1)


def _barrier_step(problem: Problem, point: Point, S: Curvature, r: float, gradient: Floats) -> Floats:
    """The safeguard: Newton's step for the barrier function itself, which needs no active set."""
    S.move_to(point, np.where(problem.equality, 0, r / point.c))
    H = convexified(S.matrix(), point, problem.equality)[0]
    softness = softness_for(H, point.A) + np.where(problem.equality, 0, point.c**2 / r)
    return saddle_solver(H, point.A, softness)(gradient, np.where(problem.equality, -point.c, 0))[0]
