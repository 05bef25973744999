"""Following a barrier's central path from a point inside the inequalities: centre, lower mu, and again."""

from collections.abc import Iterator

from centralpath.methods.nonlinear.steps import Step
from centralpath.methods.sequential.centring import Centring
from centralpath.methods.sequential.terms import Barrier

FIRST_MU = 1.0
# From one central point to the next, the slack of a binding bound and the duality gap fall by this factor.
SHRINK = 0.1
# A point is central once Newton's decrement, squared, is this share of the mean product on the path.
CENTRED_SHARE = 1e-8
# By then the slacks of binding bounds are lost in rounding.
MOST_CENTRINGS = 20


def follow(centring: Centring, barrier: Barrier) -> Iterator[Step]:
    ratio, stiffness = SHRINK**barrier.power, 1.0
    for _ in range(MOST_CENTRINGS):
        accuracy = CENTRED_SHARE * barrier.gap(centring.point.v) / max(len(barrier.bounds.node), 1)
        yield from centring.minimise(barrier, barrier.mu, accuracy, stiffness)
        barrier.mu *= ratio
        # A plain Newton step would now overshoot the binding bounds. This curvature lands on the new path.
        stiffness = (1 - ratio) / (barrier.power * ratio * (1 - SHRINK))
