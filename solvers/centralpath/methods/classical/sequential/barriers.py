"""The classical barrier methods (Boyd and Vandenberghe, "Convex Optimization", chapter 11).

Phase I finds a point strictly inside the inequalities. Phase II minimises `f + mu * barrier` subject to the
equations, for ever smaller mu, until the duality gap of the central point is within the tolerance.
"""

from collections.abc import Iterator

from centralpath.methods.classical.sequential.centring import Centring
from centralpath.methods.classical.sequential.path import FIRST_MU, follow
from centralpath.methods.classical.sequential.phase_one import enter_interior
from centralpath.methods.classical.sequential.terms import Barrier, Inequalities
from centralpath.methods.components.steps import Run, Step


def log_barrier(run: Run) -> Iterator[Step]:
    return _barrier_method(run, power=1)


def inverse_barrier(run: Run) -> Iterator[Step]:
    return _barrier_method(run, power=2)


def _barrier_method(run: Run, power: int) -> Iterator[Step]:
    problem = run.problem
    yield from enter_interior(run)
    problem.scale_at(run.x)
    centring, barrier = Centring(run, keeps_equations=True), Barrier(Inequalities(problem), power, FIRST_MU)
    for step in follow(centring, barrier):
        objective, v = centring.point
        gap_is_closed = barrier.gap(v) <= run.options.tolerance * (problem.objective_scale + abs(objective))
        yield step._replace(mu=step.mu / problem.objective_scale, may_be_last=gap_is_closed)
