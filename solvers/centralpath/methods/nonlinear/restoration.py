"""Feasibility restoration: Newton's method on the sum of the squared residuals, within the bounds.

It minimises `c'c / (2 delta) - mu * sum(log gap)`, where delta is the iterate's `dual_regularization`. The
Newton system has the same pattern as the main problem's, with `-delta` on the rows' diagonal. There are no
constraints, so dependent rows do no harm, and a descent step exists until the violation is at a local
minimum.
"""

import math
import sys
from typing import Self

import numpy as np

from centralpath.methods.components.filter import FilterAcceptance
from centralpath.methods.components.line_search import armijo, backtrack
from centralpath.methods.components.stall import StallDetector
from centralpath.methods.nonlinear._iterate import BarrierDirection, PrimalPoint
from centralpath.methods.nonlinear.barrier_update import next_mu
from centralpath.methods.nonlinear.curvature import CurvatureSearch
from centralpath.methods.nonlinear.newton import BarrierKktSolver


class Restoration:
    """Within this context manager, the iterate's multipliers are those of the restoration problem."""

    def __init__(
        self, kkt: BarrierKktSolver, d: BarrierDirection, mu: float, acceptance: FilterAcceptance
    ) -> None:
        """`mu` and `acceptance` are the main problem's, and `d` is used as work space."""
        self._kkt, self._it, self._settings, self._d = kkt, kkt.iterate, kkt.settings, d
        point, fraction = self._it.point, kkt.settings.restoration_mu_fraction
        self._main_mu, self._acceptance = mu, acceptance
        self.mu = fraction * min(max(mu, point.max_residual), 1 / fraction)
        self._stall, self._is_solved = StallDetector(kkt.settings.restoration_stall_steps), False
        self._curvature = CurvatureSearch(kkt, self._merit)

    def __enter__(self) -> Self:
        it = self._it
        self._acceptance.augment(it.point.theta, it.point.phi(self._main_mu))
        it.objective_weight, it.dual_regularization, it.slack_reset_fraction = 0.0, it.point.max_residual, 1.0
        np.divide(self.mu, it.point.gap, out=it.z)
        self._kkt.inertia.reset()  # the two problems have different Hessians
        return self

    def __exit__(self, *exception: object) -> None:
        it = self._it
        it.objective_weight, it.dual_regularization = 1.0, 0.0
        it.slack_reset_fraction = self._settings.slack_reset_fraction
        it.y[:] = 0
        self._kkt.inertia.reset()
        np.minimum(self._main_mu / it.point.gap, self._settings.max_restored_z, out=it.z)

    def is_finished(self, target_theta: float, must_return: bool) -> bool:
        """Whether to return to the main problem. A forced return empties the filter."""
        point, main_filter = self._it.point, self._acceptance.filter
        if point.theta <= target_theta and main_filter.accepts(point.theta, point.phi(self._main_mu)):
            return True
        if must_return:
            main_filter.clear()
        return must_return

    def step(self) -> float | None:
        """Take a step and return its length, or None if the violation is at a local minimum."""
        it, d, kkt, settings = self._it, self._d, self._kkt, self._settings
        if it.point.max_residual == 0:
            return None

        # 1. Reduce mu once its barrier problem is solved.
        it.dual_regularization = min(it.dual_regularization, it.point.max_residual)
        np.divide(it.point.c, it.dual_regularization, out=it.y)
        it.measure()
        min_mu = settings.restoration_tolerance * min(it.dual_regularization, 1.0)
        tolerance = max(settings.barrier_tolerance_factor * self.mu, settings.restoration_tolerance)
        if self._is_solved or it.barrier_error(self.mu) <= tolerance:
            if self.mu <= min_mu:
                self._is_solved = False
                return self._curvature.leave_saddle(d, self.mu)
            self.mu = max(next_mu(self.mu, settings), min_mu)
            self._stall.reset()

        # 2. Compute the Newton direction.
        kkt.factor(self.mu, settings.restoration_proximity * math.sqrt(self.mu) / max(1.0, it.x_norm) ** 2)
        kkt.direction(d, self.mu, it.point.c)

        # 3. Leave a saddle point, or else backtrack on the restoration objective.
        if self._curvature.is_due(d) and (length := self._curvature.step(d, self.mu)) is not None:
            self._is_solved = False
            return length
        merit, squares = self._merit(it.point, self.mu), it.point.squares

        def try_step(step: float) -> PrimalPoint | None:
            is_defined = kkt.evaluate_step(d, step)
            is_lower = is_defined and armijo(merit, self._merit(it.trial, self.mu), step * d.slope)
            return it.point if is_lower and kkt.accept_trial() else None

        min_step = settings.tiny_step / max(d.relative_size, sys.float_info.min)
        if (found := backtrack(try_step, d.max_primal_step, min_step=min_step)) is None:
            self._is_solved = True
            return 0.0
        it.move_multipliers(d, 0.0, d.max_dual_step, self.mu)
        self._stall.record(not it.point.squares > (1 - settings.restoration_stall_decrease) * squares)
        is_central = self.mu > min_mu and -d.slope < settings.restoration_centrality * self.mu * it.bounds
        self._is_solved = is_central or self._stall.is_stalled
        return found[1]

    def _merit(self, point: PrimalPoint, mu: float) -> float:
        return point.squares / (2 * self._it.dual_regularization) + mu * point.barrier
