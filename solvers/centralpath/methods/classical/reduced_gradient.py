"""The reduced-gradient method (Karasözen and Weber, 4.5), with a working set for inequalities.

Each iteration takes a Newton step in the null space of the working constraints, and then restores them by a
move in their range space. The iterates are feasible, so f itself is the merit function.
"""

import math
from collections.abc import Iterator

import numpy as np

from centralpath.methods.classical.interface import Context, Step
from centralpath.methods.classical.merit import is_sufficient_decrease
from centralpath.methods.classical.problem import InequalityForm, Linearization, Values, max_abs, norm
from centralpath.methods.classical.settings import PROJECTED
from centralpath.methods.classical.step_control import StepStallDetector
from centralpath.methods.classical.subspace import Subspace, subspace
from centralpath.methods.classical.working_set import WorkingSet, restore_feasibility
from centralpath.methods.components.line_search import backtrack
from centralpath.model.arrays import Floats, Mask


def reduced_gradient(context: Context) -> Iterator[Step]:
    problem, stall = InequalityForm(context), StepStallDetector()
    S, working, point, length = problem.hessian, WorkingSet(problem), problem.start(context.x), 0.0
    if max_abs(problem.violation(point.c) / point.norms) > PROJECTED.nearly_feasible * (1 + max_abs(point.x)):
        point = yield from restore_feasibility(problem, point)
    while stall.is_moving(point):
        # 1. Estimate the multipliers, and drop constraints from the working set.
        space = working.subspace_at(point)
        yield problem.step(point, space.lam, length=length)

        # 2. Compute the null-space Newton step.
        problem.update_hessian(point, problem.project_multipliers(space.lam))
        p, space = working.direction(point, space, S)

        # 3. Search along the arc of restored points.
        if found := _search_arc(problem, point, p, working, space):
            point, length = found
        elif problem.is_feasible(point, point.c):
            return
        else:
            point = yield from restore_feasibility(problem, point)


def _search_arc(
    problem: InequalityForm, point: Linearization, p: Floats, working: WorkingSet, space: Subspace
) -> tuple[Linearization, float] | None:
    """Backtrack until the restored point is feasible and lower, adding any blocking constraint."""
    tolerance = point.active_tolerance
    ahead = working.approached(point, p) & (point.c > tolerance)
    # The Lagrangian equals f on the constraints, and is insensitive to the residual left by restoration.
    before = point.f - float(space.lam @ point.c) if problem.is_feasible(point, point.c) else math.inf

    def try_step(length: float) -> Linearization | None:
        held = working.members
        trial = _restored(problem, problem.values(point.x + length * p), held, space)
        if (crossed := ~held & (trial.c < -tolerance)).any():
            held = held.copy()
            held[np.where(crossed, point.c / (point.c - trial.c), math.inf).argmin()] = True
            trial = _restored(problem, trial, held, subspace(point, held))
        after, predicted = trial.f - float(space.lam @ trial.c), length * float(point.g @ p)
        is_restored = problem.is_feasible(point, trial.c) and (np.abs(trial.c) <= tolerance)[held].all()
        is_acceptable = is_restored and is_sufficient_decrease(before, after, predicted)
        if reached := problem.linearize(trial) if is_acceptable else None:
            working.members = held | (ahead & (trial.c <= tolerance))
        return reached

    first = min(point.max_step(p), point.step_to_boundary(p, ahead)[0])
    return backtrack(try_step, first, max_trials=PROJECTED.max_trials)


def _restored(problem: InequalityForm, trial: Values, held: Mask, space: Subspace) -> Values:
    """Solve `c = 0` in the range space by Newton's method, with the Jacobian fixed at the iterate."""
    for _ in range(PROJECTED.max_restoration_steps):
        problem.stop.check()
        if not 0 < (violation := norm(trial.c[held])) < math.inf:
            break
        moved = problem.values(trial.x - space.normal_step(trial.c))
        if not norm(moved.c[held]) < PROJECTED.restoration_contraction * violation:
            break
        trial = moved
    return trial
