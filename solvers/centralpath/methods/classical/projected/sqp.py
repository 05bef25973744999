"""Sequential quadratic programming with a merit function (Karasözen and Weber, 4.4).

Each step p minimises `g'p + p'Sp/2` subject to the linearised constraints, and that program's multipliers
are the next ones. The step's length lowers the exact penalty `f + weight |violation|`.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from centralpath.methods.classical.projected.curvature import curvature_for
from centralpath.methods.classical.projected.problem import Matrix, Point, Problem, norm
from centralpath.methods.classical.projected.search import (
    Headway,
    Reach,
    corrected,
    exact_penalty,
    line_search,
)
from centralpath.methods.classical.projected.subproblem import (
    give_up_if_infeasible,
    least_violation_step,
    solve_quadratic,
)
from centralpath.methods.classical.projected.subspace import subspace
from centralpath.methods.classical.projected.systems import convexified, identity_like
from centralpath.methods.components.steps import Run, Step
from centralpath.model.arrays import Floats

# The penalty is exact if its weight is above the multipliers' norm, and is kept this much above it.
MARGIN = 1.5
# The linearised constraints conflict if the step leaves this share of the violation, and more than rounding.
LEFT_OVER, NEGLIGIBLE = 1e-3, 1e-9
# Of the curvature at which a steepest-descent step is just within reach: the least shift of a model that is
# not convex, and those tried on a step that is too long.
LEAST_SHIFT, SHIFTS = 0.01, (0.0, 0.01, 0.1, 1.0, 10.0)


def sqp(run: Run) -> Iterator[Step]:
    problem, headway = Problem(run), Headway()
    S, point = curvature_for(problem), problem.start(run.x)
    lam = (
        np.zeros(problem.m) if run.warm is None else problem.multipliers_of(*run.problem.reduce(run.warm)[1:])
    )
    if not lam.any():
        lam = subspace(point, problem.equality).lam
    weight, length, reach = 0.0, 0.0, Reach(point)
    while headway.continues(point):
        yield problem.step(point, lam, length=length)

        S.move_to(point, lam)
        p, new_lam = _subproblem(problem, point, S.matrix(), lam, reach.length)
        removed = _violation(problem, point.c) - _violation(problem, point.c + point.A @ p)
        needed = MARGIN * max(norm(new_lam), float(point.g @ p) / removed if removed > 0 else 0)
        weight = max(needed, (weight + needed) / 2)  # Powell's rule forgets a large weight slowly
        merit, slope = exact_penalty(problem, weight), min(float(point.g @ p) - weight * removed, 0)
        correct = partial(corrected, problem, point, p, problem.equality | (new_lam > 0))
        found = line_search(problem, point, p, merit, slope, 1.0, correct)
        (point, length), lam = found or (point, 0.0), new_lam
        reach.learn(point, p, length)
    give_up_if_infeasible(problem, point)


def _subproblem(
    problem: Problem, point: Point, S: Matrix, lam: Floats, reach: float
) -> tuple[Floats, Floats]:
    """The quadratic program, tamed if its constraints conflict or its step is out of reach.

    The constraints are then asked only for what a Gauss-Newton step within reach gives, and S is shifted.
    """
    working = problem.equality | (lam > 0)
    H, weights = convexified(S, point, working, LEAST_SHIFT * norm(point.g) / reach)

    def solve(H: Matrix, c: Floats, guess: Floats) -> tuple[Floats, Floats]:
        return solve_quadratic(
            problem, H, point.g + (weights * c[working]) @ point.A[working], point, c, guess
        )

    p, new_lam = solve(H, point.c, lam)
    violation, left = _violation(problem, point.c), _violation(problem, point.c + point.A @ p)
    if norm(p) <= reach and left <= LEFT_OVER * violation + NEGLIGIBLE:
        return p, new_lam
    normal = least_violation_step(problem, point)
    normal *= reach / max(2 * norm(normal), reach)
    c = point.c - problem.violation(point.c + point.A @ normal)
    new_lam = lam
    for shift in SHIFTS:
        p, new_lam = solve(H + shift * norm(point.g) / reach * identity_like(H), c, new_lam)
        if norm(p) <= reach:
            break
    return p * reach / max(norm(p), reach), new_lam


def _violation(problem: Problem, c: Floats) -> float:
    return norm(problem.violation(c))
