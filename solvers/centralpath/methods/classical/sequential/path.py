"""Following a barrier's central path from a point inside the inequalities: centre, lower mu, and again."""

from collections.abc import Iterator

import numpy as np

from centralpath.methods.classical.sequential.centring import NEARLY_FEASIBLE, Centring
from centralpath.methods.classical.sequential.terms import Barrier, Softened
from centralpath.methods.components.steps import GaveUp, Step
from centralpath.model.result import Status

FIRST_MU = 1.0
# From one central point to the next, the slack of a binding bound and the duality gap fall by this factor.
SHRINK = 0.1
# A point is central once Newton's decrement, squared, is this share of the mean product on the path.
CENTRED_SHARE = 1e-8
# By then the slacks of binding bounds are lost in rounding.
MOST_CENTRINGS = 20
# The weights of the equations on the way out of a jam.
UNJAMMING_WEIGHTS = tuple(10.0**power for power in range(0, 14, 2))
# A residual that keeps this share of itself under a pull this far above any scaled gradient is there to stay.
STUCK_SHARE, TELLING_PULL = 0.99, 1e6


def follow(centring: Centring, barrier: Barrier) -> Iterator[Step]:
    ratio, stiffness = SHRINK**barrier.power, 1.0
    for _ in range(MOST_CENTRINGS):
        accuracy = CENTRED_SHARE * barrier.gap(centring.point.v) / max(len(barrier.bounds.node), 1)
        yield from centring.minimise(barrier, barrier.mu, accuracy, stiffness)
        if centring.is_jammed:
            yield from _approach_equations(centring, barrier)
            yield from centring.minimise(barrier, barrier.mu, accuracy)
        barrier.mu *= ratio
        # A plain Newton step would now overshoot the binding bounds. This curvature lands on the new path.
        stiffness = (1 - ratio) / (barrier.power * ratio * (1 - SHRINK))


def _approach_equations(centring: Centring, barrier: Barrier) -> Iterator[Step]:
    """Far from the equations, their linear model can point out of the bounds. A penalty cannot jam."""
    centring.restart(centring.x)
    centring.keep_equations(False)
    before = np.inf
    for weight in UNJAMMING_WEIGHTS:
        terms = Softened(barrier, centring.problem, weight)
        yield from centring.minimise(terms, barrier.mu, barrier.mu * CENTRED_SHARE)
        residual = float(np.linalg.norm(terms.residual(centring.point.v)))
        if residual <= NEARLY_FEASIBLE:
            break
        if centring.is_centred and residual > STUCK_SHARE * before and weight * residual >= TELLING_PULL:
            raise GaveUp(Status.LOCALLY_INFEASIBLE)
        before = residual
    centring.keep_equations(True)
