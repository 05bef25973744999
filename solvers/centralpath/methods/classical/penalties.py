"""The quadratic penalty and augmented Lagrangian methods (Nocedal and Wright, chapter 17).

Both solve a sequence of unconstrained subproblems, and approach the solution from outside the feasible set.
The penalty method needs a weight that tends to infinity. The augmented Lagrangian shifts the bounds by its
multiplier estimates, and increases the weight only when the violation falls too slowly.
"""

import math
from collections.abc import Generator, Iterator

import numpy as np

from centralpath.methods.classical.interface import Context, Step
from centralpath.methods.classical.newton import SubproblemSolver
from centralpath.methods.classical.settings import SEQUENTIAL
from centralpath.methods.classical.terms import Penalty
from centralpath.methods.components.termination import Terminated, Termination


def penalty(context: Context) -> Iterator[Step]:
    solver, terms = _set_up(context, SEQUENTIAL.initial_penalty_weight)
    while terms.weight <= SEQUENTIAL.max_weight:
        yield from _solve_subproblem(context, solver, terms)
        terms.weight *= SEQUENTIAL.weight_growth


def augmented_lagrangian(context: Context) -> Iterator[Step]:
    solver, terms = _set_up(context, SEQUENTIAL.initial_lagrangian_weight)
    before = math.inf
    for _ in range(SEQUENTIAL.max_subproblems):
        # 1. Minimise the augmented Lagrangian.
        is_solved = yield from _solve_subproblem(context, solver, terms)

        # 2. Update the multipliers. Their change measures both the violation and the complementarity error.
        error = float(np.abs(solver.multipliers - terms.multipliers).max()) / terms.weight
        if is_solved:
            terms.multipliers = solver.multipliers

        # 3. Increase the weight if that error fell too slowly.
        if not is_solved or error > SEQUENTIAL.required_reduction * before:
            terms.weight *= SEQUENTIAL.weight_growth
        if terms.weight > SEQUENTIAL.max_weight:
            return
        before = error


def _set_up(context: Context, weight: float) -> tuple[SubproblemSolver, Penalty]:
    context.problem.scale_at(context.x)
    return SubproblemSolver(context, keeps_equations=False), Penalty(context.problem, weight)


def _solve_subproblem(
    context: Context, solver: SubproblemSolver, terms: Penalty
) -> Generator[Step, None, bool]:
    """Returns whether it was solved. If it appears unbounded, the point is reset to where it started."""
    x, v = solver.x, solver.point.v
    before, unscaled_weight = terms.violation(v), terms.weight / context.problem.objective_scale
    for step in solver.minimize(terms, unscaled_weight, SEQUENTIAL.penalty_tolerance * terms.value(v)):
        if terms.violation(solver.point.v) > SEQUENTIAL.unbounded_violation * max(before, 1):
            solver.restart(x)
            return False
        yield step
    threshold = max(SEQUENTIAL.no_progress * before, math.sqrt(context.options.tolerance))
    is_stalled = solver.is_solved and terms.violation(solver.point.v) > threshold
    if is_stalled and terms.weight >= SEQUENTIAL.infeasible_weight:
        raise Terminated(Termination.INFEASIBLE)
    return solver.is_solved
