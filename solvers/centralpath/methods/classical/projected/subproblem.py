"""Quadratic programs over the linearised constraints, by a dual active-set method."""

import numpy as np

from centralpath.methods.classical.projected.problem import Matrix, Point, Problem, largest, norm
from centralpath.methods.classical.projected.systems import (
    SOFTNESS,
    identity_like,
    saddle_solver,
    softness_for,
)
from centralpath.methods.components.steps import GaveUp
from centralpath.model.arrays import Floats
from centralpath.model.result import Status

# Relative to the step. A constraint that is crossed by less is held to be met.
CROSSING = 1e-11
# For each constraint. Only rounding can take the method past this, or make it cycle; its latest step serves.
MOST_CHANGES = 5
# Limits on the Levenberg-Marquardt weight of a step's length, relative to the gradients' squares.
LEAST_DAMPING, MOST_DAMPING = 1e-10, 1e-2
# A violation counts if it is above this, and is stationary if its relative gradient is below it.
STATIONARY = 1e-5


def solve_quadratic(
    problem: Problem,
    H: Matrix,
    g: Floats,
    point: Point,
    c: Floats,
    lam: Floats,
    softness: Floats | None = None,
) -> tuple[Floats, Floats]:
    """Minimise `g'p + p'Hp/2` with `c + A p >= 0`, for a positive definite H. Returns p and its multipliers.

    `lam` is a guess, and gives the first working set. A constraint gives way by its `softness` times the
    change in its multiplier, so there is always a solution. The multipliers stay nonnegative.
    """
    A, inequality = point.A, ~problem.equality
    softness = softness_for(H, A) if softness is None else softness
    c, working, p = c - softness * lam, problem.equality | (lam > 0), np.zeros(problem.n)
    seen: set[bytes] = set()
    for _ in range(MOST_CHANGES * (problem.m + 1)):
        problem.stop.check()
        wanted = np.zeros(problem.m)
        p, wanted[working] = saddle_solver(H, A[working], softness[working])(g, -c[working])
        if len(negative := np.flatnonzero(inequality & (wanted < 0))):
            shares = lam[negative] / (lam[negative] - wanted[negative])
            lam = lam + shares.min() * (wanted - lam)
            working[negative[shares == shares.min()]] = False
            lam = np.where(inequality, np.maximum(lam, 0) * working, lam)
            continue
        lam, room = wanted, np.where(working, 0, (c + A @ p) / point.norms)
        crossed = np.flatnonzero(room < -CROSSING * largest(p))
        if not len(crossed) or working.tobytes() in seen:
            break
        seen.add(working.tobytes())
        free = max(problem.n - int(working.sum()), 1)
        working[crossed[np.argsort(room[crossed])[:free]]] = True
    return p, lam


def least_violation_step(problem: Problem, point: Point) -> Floats:
    """The damped Gauss-Newton step on the squared violations: near feasibility, the shortest way there."""
    distance = norm(problem.violation(point.c) / point.norms) / (1 + norm(point.x))
    damping = np.clip(distance**2, LEAST_DAMPING, MOST_DAMPING) * float(point.norms.min(initial=1)) ** 2
    softness = np.where(problem.is_bound, SOFTNESS * min(damping, 1), damping)
    identity, zeros = identity_like(point.A), np.zeros(problem.m)
    return solve_quadratic(problem, identity, np.zeros(problem.n), point, point.c, zeros, softness)[0]


def give_up_if_infeasible(problem: Problem, point: Point) -> None:
    """For a run that has stopped moving: say so if no nearby point violates the constraints less."""
    violation = norm(problem.violation(point.c))
    slope = problem.violation(point.c) @ point.A
    in_the_way = problem.is_bound & (point.c <= STATIONARY) & (point.A @ slope > 0)
    slope = slope * (abs(point.A[in_the_way]).sum(axis=0) == 0)
    if violation > STATIONARY and norm(slope) < STATIONARY * violation * float(point.norms.max(initial=1)):
        raise GaveUp(Status.LOCALLY_INFEASIBLE)
