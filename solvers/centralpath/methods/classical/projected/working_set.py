"""The working set of a method whose iterates are feasible, and the way to a feasible start."""

from collections.abc import Generator

import numpy as np

from centralpath.methods.classical.projected.curvature import Curvature
from centralpath.methods.classical.projected.problem import Matrix, Point, Problem, Values, largest, norm
from centralpath.methods.classical.projected.search import Headway, line_search
from centralpath.methods.classical.projected.subproblem import (
    give_up_if_infeasible,
    least_violation_step,
    solve_quadratic,
)
from centralpath.methods.classical.projected.subspace import Subspace, subspace
from centralpath.methods.classical.projected.systems import convexified, identity_like
from centralpath.methods.components.steps import GaveUp, Step
from centralpath.model.arrays import Floats, Mask
from centralpath.model.result import Status

# Relative to x. A point this near a constraint is on it.
ON_CONSTRAINT = 1e-10
# Relative to the step. A constraint that it nears more slowly is parallel to it.
PARALLEL = 1e-10
# A constraint leaves once the reduced gradient is below this share of its negative multiplier: no zigzags.
RELEASE = 0.5
# The violation is stationary if no step removes this share of it.
STATIONARY = 1e-13


def slack(point: Point) -> Floats:
    """How far from zero each constraint may be, and still count as zero."""
    return ON_CONSTRAINT * (1 + largest(point.x)) * point.norms


def is_feasible(problem: Problem, point: Point, values: Values | Point) -> bool:
    return bool((np.abs(problem.violation(values.c)) <= slack(point)).all())


def feasible_point(problem: Problem, point: Point) -> Generator[Step, None, Point]:
    """Gauss-Newton steps on the violations. Yields each point that it leaves, and returns the last."""
    headway, length = Headway(), 0.0
    while not is_feasible(problem, point, point):
        yield problem.step(point, np.zeros(problem.m), length=length)
        p, violation = least_violation_step(problem, point), norm(problem.violation(point.c))
        removed = 1 - norm(problem.violation(point.c + point.A @ p)) / violation

        def merit(f: Floats | float, c: Floats, unit: float = violation) -> Floats:
            return np.asarray(0 * f + np.linalg.norm(problem.violation(c), axis=-1) / unit)

        found = removed > STATIONARY and line_search(problem, point, p, merit, -removed, 1.0)
        if not (found and headway.continues(point)):
            give_up_if_infeasible(problem, point)
            raise GaveUp(Status.INACCURATE, "no feasible point was found; use 'barrier'")
        point, length = found
    return point


class WorkingSet:
    """The constraints that are held as equations."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self.members = problem, problem.equality.copy()

    def subspace_at(self, point: Point) -> Subspace:
        """Keeps the set until f is nearly least on it, and a negative multiplier shows a way off it.

        The set is then chosen anew by projecting the gradient on the cone of feasible directions. That drops
        the constraints that hold f up, and cannot cycle at a degenerate vertex.
        """
        problem = self._problem
        space = subspace(point, self.members)
        most_negative = np.where(problem.equality, 0, space.lam * point.norms).min(initial=0)
        if norm(point.g - space.lam @ point.A) < -RELEASE * most_negative:
            self.members = problem.equality | (self._steepest_descent(point)[1] > 0)
            space = subspace(point, self.members)
        return space

    def direction(self, point: Point, space: Subspace, S: Curvature) -> tuple[Floats, Subspace]:
        """Newton's step in the null space, after taking in the constraints that it would cross at once."""
        touching = point.c <= slack(point)
        p = space.newton_step(S)
        if not self._blocks(point, p, touching):
            return p, space
        # Newton's step over the whole cone leads downhill wherever any direction does.
        H = convexified(S.matrix(), point, self._problem.equality)[0]
        p, lam = self._over_cone(point, H)
        self.members = self._problem.equality | (lam > 0)
        space = subspace(point, self.members)
        newton = space.newton_step(S)
        return (p if self._blocks(point, newton, touching) else newton), space

    def watched(self, point: Point, p: Floats) -> Mask:
        """The other constraints that a step along p approaches."""
        return np.asarray(~self.members & (point.A @ p < -PARALLEL * norm(p) * point.norms))

    def _blocks(self, point: Point, p: Floats, touching: Mask) -> bool:
        return bool((touching & self.watched(point, p)).any())

    def _steepest_descent(self, point: Point) -> tuple[Floats, Floats]:
        return self._over_cone(point, identity_like(point.A))

    def _over_cone(self, point: Point, H: Matrix) -> tuple[Floats, Floats]:
        room = np.where(self._problem.equality | self.members | (point.c <= slack(point)), 0, np.inf)
        guess = np.where(self.members, np.finfo(float).tiny, 0)
        return solve_quadratic(self._problem, H, point.g, point, room, guess)
