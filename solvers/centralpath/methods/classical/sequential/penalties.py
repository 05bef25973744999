"""The quadratic penalty and the augmented Lagrangian (Nocedal and Wright, chapter 17).

Both minimise without constraints, again and again, and reach the solution from outside. The penalty needs a
weight that grows without limit. The augmented Lagrangian shifts the bounds by its multiplier estimates
instead, and raises the weight only when the violation falls too slowly.
"""

import math
from collections.abc import Generator, Iterator

import numpy as np

from centralpath.methods.classical.sequential.centring import Centring
from centralpath.methods.classical.sequential.terms import Penalty
from centralpath.methods.components.steps import GaveUp, Run, Step
from centralpath.model.result import Status

FIRST_PENALTY_WEIGHT, FIRST_LAGRANGIAN_WEIGHT, GROWTH = 0.1, 10.0, 10.0
# Beyond this weight the objective is lost in the rounding of the penalty.
MOST_WEIGHT = 1e20
# The weight stays while each subproblem leaves no more than this share of the violation.
ENOUGH_PROGRESS = 0.1
# A subproblem is solved once Newton's decrement, squared, is this share of the penalty at its start.
ACCURACY_SHARE = 1e-10
# A weight too small leaves the subproblem unbounded. That shows as this many times the first violation, or 1.
RUNAWAY = 1e3
# A violation that a minimisation with this weight leaves above this share of itself is there to stay.
TELLING_WEIGHT, STUCK_SHARE = 1e12, 0.99
# A run whose violation is lost in rounding never raises its weight, so the subproblems are counted too.
MOST_SUBPROBLEMS = 100


def penalty(run: Run) -> Iterator[Step]:
    centring, terms = _prepared(run, FIRST_PENALTY_WEIGHT)
    while terms.weight <= MOST_WEIGHT:
        yield from _minimise(run, centring, terms)
        terms.weight *= GROWTH


def augmented_lagrangian(run: Run) -> Iterator[Step]:
    centring, terms = _prepared(run, FIRST_LAGRANGIAN_WEIGHT)
    before = math.inf
    for _ in range(MOST_SUBPROBLEMS):
        is_solved = yield from _minimise(run, centring, terms)
        # The change in the multipliers measures both the violation and the lack of complementarity.
        error = float(np.abs(centring.multipliers - terms.multipliers).max()) / terms.weight
        if is_solved:
            terms.multipliers = centring.multipliers
        if not is_solved or error > ENOUGH_PROGRESS * before:
            terms.weight *= GROWTH
        if terms.weight > MOST_WEIGHT:
            return
        before = error


def _prepared(run: Run, weight: float) -> tuple[Centring, Penalty]:
    run.problem.scale_at(run.x)
    return Centring(run, keeps_equations=False), Penalty(run.problem, weight)


def _minimise(run: Run, centring: Centring, terms: Penalty) -> Generator[Step, None, bool]:
    """One subproblem. Returns whether it was solved; if it runs away, the point goes back to where it was."""
    x, v = centring.x, centring.point.v
    before, stated_weight = terms.violation(v), terms.weight / run.problem.objective_scale
    for step in centring.minimise(terms, stated_weight, ACCURACY_SHARE * terms.value(v)):
        if terms.violation(centring.point.v) > RUNAWAY * max(before, 1):
            centring.restart(x)
            return False
        yield step
    is_stuck = terms.violation(centring.point.v) > max(STUCK_SHARE * before, math.sqrt(run.options.tolerance))
    if is_stuck and centring.is_centred and terms.weight >= TELLING_WEIGHT:
        raise GaveUp(Status.LOCALLY_INFEASIBLE)
    return centring.is_centred
