"""Rules for the barrier parameter mu."""

import math

from centralpath.methods.components.filter import Filter
from centralpath.methods.components.settings import COMPONENTS
from centralpath.methods.nonlinear._iterate import BarrierDirection
from centralpath.methods.nonlinear.newton import BarrierKktSolver
from centralpath.methods.nonlinear.settings import BarrierSettings


def next_mu(mu: float, settings: BarrierSettings) -> float:
    return min(settings.mu_factor * mu, float(mu**settings.mu_power))


class MonotoneUpdate:
    """Fiacco and McCormick's rule: reduce mu each time its barrier problem is approximately solved."""

    def __init__(self, kkt: BarrierKktSolver, tolerance: float) -> None:
        self._kkt, self._it, self._settings, self.mu = kkt, kkt.iterate, kkt.settings, kkt.settings.initial_mu
        settings, bounds = kkt.settings, max(kkt.iterate.bounds, 1)
        self._final_mu = tolerance * min(settings.final_product, settings.final_product_sum / bounds)
        self._polish_mu = min(self._final_mu, tolerance * settings.polish_product_sum / bounds)
        self._is_central = False

    def direction(self, d: BarrierDirection, was_tiny: bool) -> None:
        """Update mu and compute the direction for it. After a tiny step, mu is reduced at least once."""
        min_mu, must_reduce = self._min_mu(), was_tiny or self._is_central
        while self.mu > min_mu and (must_reduce or self._is_solved()):
            self.mu, must_reduce = max(next_mu(self.mu, self._settings), min_mu), False
        self._kkt.direction(d, self.mu, self._it.point.c)
        self._is_central = self._predicts_little(d)

    def switch_to_monotone(self) -> None:
        """Called after a failed line search. This rule is monotone already."""

    def raise_mu(self) -> None:
        """Return to a barrier problem whose solution is further from the bounds."""
        self.switch_to_monotone()
        self.mu = max(self.mu, min(self._settings.jammed_mu_factor * self.mu, self._max_raised_mu()))
        self._is_central = False

    def _max_raised_mu(self) -> float:
        size = self._kkt.problem.objective_unit + abs(self._it.point.objective)
        return self._settings.max_raised_product_sum * size / self._it.bounds

    def start_polishing(self) -> None:
        self._final_mu = min(self._final_mu, self._polish_mu)

    def lower_final_mu(self, factor: float) -> None:
        """Let the mean product fall to this fraction of its current value."""
        self._final_mu *= min(1.0, factor * self._it.mean_product / self._min_mu())

    def _min_mu(self) -> float:
        scale = self._kkt.problem.objective_unit
        objective = min(abs(self._it.point.objective), self._settings.max_mu_scale * scale)
        return self._final_mu * (scale + objective)

    def _predicts_little(self, d: BarrierDirection) -> bool:
        """Newton's decrement shows that a barrier problem is solved, however the gradient is scaled."""
        limit = self._settings.decrement_fraction * self.mu
        return abs(d.slope) < limit and self._it.point.max_residual < limit and d.max_primal_step == 1

    def _is_solved(self) -> bool:
        error = max(self._it.barrier_error(self.mu), self._it.point.max_residual)
        return error <= self._settings.barrier_tolerance_factor * self.mu


class AdaptiveUpdate(MonotoneUpdate):
    """Mehrotra's probing while the iterates make progress (free mode), and otherwise the monotone rule.

    See Nocedal, Wächter and Waltz (2009), "Adaptive barrier update strategies for nonlinear interior
    methods".
    """

    def __init__(self, kkt: BarrierKktSolver, tolerance: float) -> None:
        super().__init__(kkt, tolerance)
        self._predictor, self._history = BarrierDirection(self._it), Filter()
        self._in_free_mode = True

    def direction(self, d: BarrierDirection, was_tiny: bool) -> None:
        it, point, kkt, settings = self._it, self._it.point, self._kkt, self._settings

        # 1. Choose between free mode and the monotone rule.
        has_progressed = self._history.accepts(point.theta, point.objective)
        if self._in_free_mode and (was_tiny or not has_progressed):
            self.switch_to_monotone()
        elif not self._in_free_mode:
            self._in_free_mode = has_progressed and self._is_solved()
        if not (self._in_free_mode and kkt.affine_direction(self._predictor)):
            super().direction(d, was_tiny)
            return
        margin = settings.progress_margin * min(1.0, max(it.barrier_error(0.0), point.max_residual))
        self._history.add(point.theta - margin, point.objective - margin)

        # 2. Probe along the affine-scaling direction for the centring parameter.
        reduction = it.mean_product_after(self._predictor) / it.mean_product
        sigma = min(reduction, math.cbrt(settings.max_sigma)) ** 3
        min_sigma = settings.min_sigma_when_shifted if kkt.inertia.shift > 0 else settings.min_sigma
        self._set_mu(max(sigma, min_sigma) * it.mean_product)

        # 3. Use Mehrotra's corrector if it helps. With a shifted Hessian the predictor is not a Newton step.
        if kkt.inertia.shift == 0:
            kkt.direction(d, self.mu, point.c, self._predictor)
            is_longer = d.max_primal_step >= self._predictor.max_primal_step
            if is_longer and (d.slope < 0 or point.theta > self.mu):
                return
        kkt.direction(d, self.mu, point.c)

    def switch_to_monotone(self) -> None:
        if self._in_free_mode:
            self._in_free_mode = self._is_central = False
            self._set_mu(self._settings.monotone_restart_fraction * self._it.mean_product)

    def _set_mu(self, mu: float) -> None:
        """At a feasible point, a rise is limited. On a fine mesh it could make the barrier dominate."""
        it = self._it
        if mu > self.mu and it.primal_error <= COMPONENTS.nearly_optimal:
            mu = min(mu, max(self.mu, self._max_raised_mu()))
        self.mu = max(mu, self._min_mu())
