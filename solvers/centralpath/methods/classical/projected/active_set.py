"""The active-set method for linear constraints (Karasözen and Weber, 4.1 to 4.3).

From a feasible point, it takes Newton steps in the null space of a working set of constraints. A constraint
that stops a step joins the set, and one with a negative multiplier leaves it.
"""

from collections.abc import Iterator

import numpy as np

from centralpath.methods.classical.projected.curvature import curvature_for
from centralpath.methods.classical.projected.problem import Problem
from centralpath.methods.classical.projected.search import (
    Headway,
    exact_penalty,
    line_search,
    longest_step,
    step_to_boundary,
)
from centralpath.methods.classical.projected.working_set import WorkingSet, feasible_point, slack
from centralpath.methods.components.steps import Run, Step


def active_set(run: Run) -> Iterator[Step]:
    problem, headway = Problem(run), Headway()
    S, working, objective = curvature_for(problem), WorkingSet(problem), exact_penalty(problem, 0.0)
    point, length = (yield from feasible_point(problem, problem.start(run.x))), 0.0
    while headway.continues(point):
        space = working.subspace_at(point)
        yield problem.step(point, space.lam, length=length)

        S.move_to(point, np.zeros(problem.m))
        p, space = working.direction(point, space, S)
        boundary, nearest = step_to_boundary(point, p, working.watched(point, p) & (point.c > slack(point)))
        first = min(longest_step(point, p), boundary)
        # Rounding must not carry the iterates off the working constraints.
        drift = space.normal_step(-point.c)
        point = point._replace(f=point.f + float(point.g @ drift), x=point.x + drift)
        found = line_search(problem, point, p, objective, float(point.g @ p), first)
        if found is None:
            return
        point, length = found
        if length == boundary:
            working.members[nearest] = True
