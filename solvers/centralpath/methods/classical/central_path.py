"""Follows the central path of a barrier function, from a point strictly inside the inequalities."""

from collections.abc import Iterator

import numpy as np

from centralpath.methods.classical.interface import Step
from centralpath.methods.classical.newton import SubproblemSolver
from centralpath.methods.classical.settings import SEQUENTIAL
from centralpath.methods.classical.terms import Barrier, BarrierWithPenalty
from centralpath.methods.components.termination import Terminated, Termination


def follow_central_path(solver: SubproblemSolver, barrier: Barrier) -> Iterator[Step]:
    ratio, curvature_factor = SEQUENTIAL.gap_reduction**barrier.power, 1.0
    for _ in range(SEQUENTIAL.max_centering_steps):
        # 1. Centring: minimise the barrier function subject to the equations.
        count = max(len(barrier.bounds.index), 1)
        tolerance = SEQUENTIAL.centering_tolerance * barrier.gap(solver.point.v) / count
        yield from solver.minimize(barrier, barrier.mu, tolerance, curvature_factor)

        # 2. If the bounds blocked the steps, approach the equations by a penalty, and centre again.
        if solver.is_blocked:
            yield from _approach_equations(solver, barrier)
            yield from solver.minimize(barrier, barrier.mu, tolerance)

        # 3. Reduce mu. A plain Newton step would overshoot the active bounds, so scale the curvature
        # to make the first step follow the path.
        barrier.mu *= ratio
        curvature_factor = (1 - ratio) / (barrier.power * ratio * (1 - SEQUENTIAL.gap_reduction))


def _approach_equations(solver: SubproblemSolver, barrier: Barrier) -> Iterator[Step]:
    """Far from the equations, their linearisation may have no solution in the bounds, so penalise them."""
    solver.restart(solver.x)
    solver.keep_equations(False)
    before = np.inf
    for weight in SEQUENTIAL.equation_weights:
        terms = BarrierWithPenalty(barrier, solver.problem, weight)
        yield from solver.minimize(terms, barrier.mu, barrier.mu * SEQUENTIAL.centering_tolerance)
        residual = float(np.linalg.norm(terms.residual(solver.point.v)))
        if residual <= SEQUENTIAL.nearly_feasible:
            break
        is_stalled = solver.is_solved and residual > SEQUENTIAL.no_progress * before
        if is_stalled and weight * residual >= SEQUENTIAL.infeasible_multiplier:
            raise Terminated(Termination.INFEASIBLE)
        before = residual
    solver.keep_equations(True)
