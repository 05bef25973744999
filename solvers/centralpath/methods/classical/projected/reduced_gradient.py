"""The reduced-gradient method (Karasözen and Weber, 4.5), with a working set for inequalities.

Each step is Newton's in the null space of the working constraints, followed by a move in their range that
restores them. So the iterates are feasible, and f itself measures progress.
"""

import math
from collections.abc import Iterator

import numpy as np

from centralpath.methods.classical.projected.curvature import curvature_for
from centralpath.methods.classical.projected.problem import Point, Problem, Values, largest, norm
from centralpath.methods.classical.projected.search import (
    MOST_TRIALS,
    Found,
    Headway,
    is_sufficient,
    longest_step,
    step_to_boundary,
)
from centralpath.methods.classical.projected.subspace import Subspace, subspace
from centralpath.methods.classical.projected.working_set import WorkingSet, feasible_point, is_feasible, slack
from centralpath.methods.components.steps import Run, Step
from centralpath.model.arrays import Floats, Mask

# Restoration ends when a move fails to shrink the violation by this factor, as it does at rounding.
CONTRACTION = 0.7
MOST_RESTORATION_MOVES = 50
# A start this near its constraints, relative to x, is restored by the first step, with no phase I.
NEARLY_FEASIBLE = 0.01


def reduced_gradient(run: Run) -> Iterator[Step]:
    problem, headway = Problem(run), Headway()
    S, working, point, length = curvature_for(problem), WorkingSet(problem), problem.start(run.x), 0.0
    if largest(problem.violation(point.c) / point.norms) > NEARLY_FEASIBLE * (1 + largest(point.x)):
        point = yield from feasible_point(problem, point)
    while headway.continues(point):
        space = working.subspace_at(point)
        yield problem.step(point, space.lam, length=length)

        S.move_to(point, problem.admissible(space.lam))
        p, space = working.direction(point, space, S)
        if found := _search_arc(problem, point, p, working, space):
            point, length = found
        elif is_feasible(problem, point, point):
            return
        else:
            point = yield from feasible_point(problem, point)


def _search_arc(
    problem: Problem, point: Point, p: Floats, working: WorkingSet, space: Subspace
) -> Found | None:
    """Halve the step until its restored end is feasible and lower. A constraint in the way joins the set."""
    ahead = working.watched(point, p) & (point.c > slack(point))
    length = min(longest_step(point, p), step_to_boundary(point, p, ahead)[0])
    # The Lagrangian is f on the constraints, and is not disturbed by what restoration leaves.
    before = point.f - float(space.lam @ point.c) if is_feasible(problem, point, point) else math.inf
    for _ in range(MOST_TRIALS):
        held = working.members
        trial = _restored(problem, problem.values(point.x + length * p), held, space)
        if (crossed := ~held & (trial.c < -slack(point))).any():
            held = held.copy()
            held[np.where(crossed, point.c / (point.c - trial.c), math.inf).argmin()] = True
            trial = _restored(problem, trial, held, subspace(point, held))
        after = trial.f - float(space.lam @ trial.c)
        if (
            is_feasible(problem, point, trial)
            and (np.abs(trial.c) <= slack(point))[held].all()
            and is_sufficient(before, after, length * float(point.g @ p))
            and (reached := problem.point(trial))
        ):
            working.members = held | (ahead & (trial.c <= slack(point)))
            return Found(reached, length)
        length /= 2
    return None


def _restored(problem: Problem, trial: Values, held: Mask, space: Subspace) -> Values:
    """Newton's iteration for `c = 0` within the range space, with the Jacobian kept from the iterate."""
    for _ in range(MOST_RESTORATION_MOVES):
        problem.stop.check()
        if not 0 < (violation := norm(trial.c[held])) < math.inf:
            break
        moved = problem.values(trial.x - space.normal_step(trial.c))
        if not norm(moved.c[held]) < CONTRACTION * violation:
            break
        trial = moved
    return trial
