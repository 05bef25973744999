"""The classical barrier methods (Boyd and Vandenberghe, "Convex Optimization", chapter 11)."""

from collections.abc import Iterator

from centralpath.methods.classical.central_path import follow_central_path
from centralpath.methods.classical.interface import Context, Step
from centralpath.methods.classical.newton import SubproblemSolver
from centralpath.methods.classical.phase_one import find_interior_point
from centralpath.methods.classical.terms import Barrier


def log_barrier(context: Context) -> Iterator[Step]:
    return _barrier_method(context, power=1)


def inverse_barrier(context: Context) -> Iterator[Step]:
    return _barrier_method(context, power=2)


def _barrier_method(context: Context, power: int) -> Iterator[Step]:
    # 1. Phase I: find a point strictly inside the inequalities.
    problem = context.problem
    yield from find_interior_point(context)

    # 2. Phase II: minimise `f + mu * barrier` for decreasing mu, until the duality gap is small enough.
    problem.scale_at(context.x)
    solver, barrier = SubproblemSolver(context, keeps_equations=True), Barrier(problem, power)
    for step in follow_central_path(solver, barrier):
        objective, v = solver.point
        max_gap = context.options.tolerance * (problem.objective_unit + abs(objective))
        yield step._replace(mu=step.mu / problem.objective_scale, may_be_last=barrier.gap(v) <= max_gap)
