"""The working set of a method with feasible iterates, and the search for a feasible start."""

from collections.abc import Generator

import numpy as np

from centralpath.methods.classical.interface import Step
from centralpath.methods.classical.merit import merit_search
from centralpath.methods.classical.problem import InequalityForm, Linearization, norm
from centralpath.methods.classical.quadratic_step import gauss_newton_step, solve_quadratic
from centralpath.methods.classical.saddle_point import convexify, identity_like
from centralpath.methods.classical.settings import PROJECTED
from centralpath.methods.classical.step_control import StepStallDetector
from centralpath.methods.classical.subspace import Subspace, subspace
from centralpath.methods.components.hessians import HessianModel, Matrix
from centralpath.methods.components.termination import Terminated, Termination
from centralpath.model.arrays import Floats, Mask


def restore_feasibility(
    problem: InequalityForm, point: Linearization
) -> Generator[Step, None, Linearization]:
    """Take Gauss-Newton steps on the violations. Yields infeasible iterates, and returns a feasible one."""
    stall, length = StepStallDetector(), 0.0
    while not problem.is_feasible(point, point.c):
        yield problem.step(point, np.zeros(problem.m), length=length)
        p, violation = gauss_newton_step(problem, point), problem.violation_norm(point.c)
        decrease = 1 - problem.violation_norm(point.c + point.A @ p) / violation

        def merit(f: Floats | float, c: Floats, unit: float = violation) -> Floats:
            return np.asarray(0 * f + np.linalg.norm(problem.violation(c), axis=-1) / unit)

        can_decrease = decrease > PROJECTED.min_violation_decrease
        found = can_decrease and merit_search(problem, point, p, merit, -decrease, 1.0)
        if not (found and stall.is_moving(point)):
            problem.stop_if_infeasible(point)
            raise Terminated(Termination.STALLED, "no feasible point was found; use 'barrier'")
        point, length = found
    return point


class WorkingSet:
    """The constraints that are held as equations."""

    def __init__(self, problem: InequalityForm) -> None:
        self._problem, self.members = problem, problem.equality.copy()

    def subspace_at(self, point: Linearization) -> Subspace:
        """Keep the working set until f is nearly minimal on it and some multiplier is negative.

        Then choose a new set by projecting the gradient onto the cone of feasible directions. This drops the
        constraints that prevent descent, and cannot cycle at a degenerate vertex.
        """
        problem = self._problem
        space = subspace(point, self.members)
        most_negative = np.where(problem.equality, 0, space.lam * point.norms).min(initial=0)
        if norm(point.g - space.lam @ point.A) < -PROJECTED.release_fraction * most_negative:
            lam = self._minimize_over_cone(point, identity_like(point.A))[1]
            self.members = problem.equality | (lam > 0)
            space = subspace(point, self.members)
        return space

    def direction(self, point: Linearization, space: Subspace, S: HessianModel) -> tuple[Floats, Subspace]:
        """The Newton step in the null space, after adding the active constraints that would block it."""
        is_active = point.c <= point.active_tolerance
        p = space.newton_step(S)
        if not self._is_blocked(point, p, is_active):
            return p, space
        # The Newton step over the whole cone is a descent direction if any feasible direction is.
        H = convexify(S.matrix(), point, self._problem.equality)[0]
        p, lam = self._minimize_over_cone(point, H)
        self.members = self._problem.equality | (lam > 0)
        space = subspace(point, self.members)
        newton = space.newton_step(S)
        return (p if self._is_blocked(point, newton, is_active) else newton), space

    def approached(self, point: Linearization, p: Floats) -> Mask:
        """The constraints outside the working set that a step along p approaches."""
        min_rate = PROJECTED.parallel_tolerance * norm(p) * point.norms
        return np.asarray(~self.members & (point.A @ p < -min_rate))

    def _is_blocked(self, point: Linearization, p: Floats, is_active: Mask) -> bool:
        return bool((is_active & self.approached(point, p)).any())

    def _minimize_over_cone(self, point: Linearization, H: Matrix) -> tuple[Floats, Floats]:
        is_active = self._problem.equality | self.members | (point.c <= point.active_tolerance)
        offsets = np.where(is_active, 0, np.inf)
        guess = np.where(self.members, np.finfo(float).tiny, 0)
        return solve_quadratic(self._problem, H, point._replace(c=offsets), guess)
