"""The active-set method for linear constraints (Karasözen and Weber, 4.1 to 4.3).

From a feasible point, it takes Newton steps in the null space of a working set of constraints. A constraint
that blocks a step is added to the set, and one with a negative multiplier is dropped.
"""

from collections.abc import Iterator

import numpy as np

from centralpath.methods.classical.interface import Context, Step
from centralpath.methods.classical.merit import exact_penalty, merit_search
from centralpath.methods.classical.problem import InequalityForm
from centralpath.methods.classical.step_control import StepStallDetector
from centralpath.methods.classical.working_set import WorkingSet, restore_feasibility


def active_set(context: Context) -> Iterator[Step]:
    problem, stall = InequalityForm(context), StepStallDetector()
    S, working, objective = problem.hessian, WorkingSet(problem), exact_penalty(problem, 0.0)
    point, length = (yield from restore_feasibility(problem, problem.start(context.x))), 0.0
    while stall.is_moving(point):
        # 1. Estimate the multipliers, and drop constraints from the working set.
        space = working.subspace_at(point)
        yield problem.step(point, space.lam, length=length)

        # 2. Compute the null-space Newton step, and the ratio test.
        problem.update_hessian(point, np.zeros(problem.m))
        p, space = working.direction(point, space, S)
        ahead = working.approached(point, p) & (point.c > point.active_tolerance)
        boundary, nearest = point.step_to_boundary(p, ahead)
        first = min(point.max_step(p), boundary)

        # 3. Remove the drift from the working constraints that rounding causes, and search along the step.
        drift = space.normal_step(-point.c)
        point = point._replace(f=point.f + float(point.g @ drift), x=point.x + drift)
        found = merit_search(problem, point, p, objective, float(point.g @ p), first)
        if found is None:
            return
        point, length = found

        # 4. Add the blocking constraint.
        if length == boundary:
            working.members[nearest] = True
