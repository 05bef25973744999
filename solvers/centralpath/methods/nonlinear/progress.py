"""Follows a run of the barrier method: its best iterates, and whether it still makes progress."""

import math

from centralpath.methods.components.settings import COMPONENTS
from centralpath.methods.components.stall import StallDetector
from centralpath.methods.components.termination import point_rank
from centralpath.methods.nonlinear.newton import BarrierKktSolver


class RunProgress:
    def __init__(self, kkt: BarrierKktSolver, tolerance: float) -> None:
        self._it = it = kkt.iterate
        self._problem, self._settings, self._tolerance = kkt.problem, kkt.settings, tolerance
        self.best = it.point.x.copy(), it.y.copy(), it.z.copy()
        self.lowest = math.inf, it.point.x.copy()  # the best objective at a feasible iterate, and its x
        self._last_objective = math.inf  # at the last iteration that made progress
        self.restart()

    def restart(self) -> None:
        """Forget the errors so far, which belong to a point that has been left behind."""
        self.stall = StallDetector(self._settings.stall_iterations)
        self._best_rank = (math.inf, math.inf, math.inf)

    def record(self, error: float) -> None:
        """An iteration makes progress if it halves the error, or lowers the objective at a feasible point."""
        it, objective = self._it, self._it.point.objective
        if self._is_lower_than(self._last_objective, self._settings.objective_progress):
            self._last_objective = objective
            self.stall.reset()
        if self._is_lower_than(self._best_rank[2], COMPONENTS.nearly_optimal):
            self.restart()
        self.stall.record_errors(max(error, self._tolerance))
        if not self.stall.count:
            self._last_objective = objective

        if it.primal_error <= self._tolerance and objective < self.lowest[0]:
            self.lowest = objective, it.point.x.copy()
        if (rank := point_rank(error, it.primal_error, objective)) < self._best_rank:
            self._best_rank = rank
            x, y, z = self.best
            x[:], y[:], z[:] = it.point.x, it.y, it.z

    def _is_lower_than(self, objective: float, fraction: float) -> bool:
        it = self._it
        margin = fraction * (self._problem.objective_unit + abs(it.point.objective))
        return it.primal_error <= COMPONENTS.nearly_optimal and it.point.objective < objective - margin
