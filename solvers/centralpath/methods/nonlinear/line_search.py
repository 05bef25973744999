"""The filter line search of the barrier method (Wächter and Biegler, sections 2.3, 2.4 and 3.2)."""

from operator import attrgetter

from centralpath.methods.components.filter import FilterAcceptance
from centralpath.methods.components.line_search import backtrack, second_order_correction
from centralpath.methods.components.settings import COMPONENTS
from centralpath.methods.components.stall import StallDetector
from centralpath.methods.nonlinear._iterate import BarrierDirection, PrimalPoint
from centralpath.methods.nonlinear.newton import BarrierKktSolver
from centralpath.methods.nonlinear.watchdog import Watchdog


class FilterLineSearch:
    def __init__(self, kkt: BarrierKktSolver) -> None:
        self._kkt, self._it, self._settings = kkt, kkt.iterate, kkt.settings
        self.acceptance, self.watchdog = FilterAcceptance(self._it.point.theta), Watchdog(kkt)
        self._correction = BarrierDirection(self._it)
        self._shortened = StallDetector(kkt.settings.watchdog_trigger)
        self._rejected_by_filter = StallDetector(kkt.settings.filter_reset_trigger)
        self._filter_resets = 0
        self.was_tiny = False  # whether the last step was too small to change the point

    def reset(self) -> None:
        """Start a new barrier problem, to which the filter's entries do not apply."""
        self.acceptance.filter.clear()
        self.watchdog.is_active = False

    def search(self, d: BarrierDirection, mu: float) -> float | None:
        """Move the iterate along d and return the step length, or None if no step is acceptable."""
        if self.watchdog.is_active:
            return self._watchdog_step(d, mu)
        it, point, step = self._it, self._it.point, d.max_primal_step
        self.acceptance.begin(point.theta, point.phi(mu), d.slope)
        self.was_tiny = d.relative_size < self._settings.tiny_step
        if self.was_tiny:
            return step if self._kkt.evaluate_step(d, step) and self._move(d, step, mu) else None

        if self._kkt.evaluate_step(d, step):
            # 1. The full step.
            if (self._is_acceptable(step, mu) or self._is_within_noise(d, mu)) and self._move(d, step, mu):
                return self._finish(step, mu, shortened=False)

            # 2. After many shortened steps, start the watchdog and take the full step anyway.
            if self._shortened.is_stalled:
                self.watchdog.save(step)
                if self._move(d, step, mu):
                    self.watchdog.is_active = True
                    self._shortened.reset()
                    return step

            # 3. Second-order corrections, if the step did not reduce the violation.
            if it.trial.theta >= point.theta and it.trial.theta > 0 and self._correct(step, mu):
                return self._finish(step, mu, shortened=False)

        # 4. Backtracking.
        return self._backtrack(d, mu)

    def _backtrack(self, d: BarrierDirection, mu: float) -> float | None:
        def try_step(step: float) -> bool | None:
            """If the step is taken, returns whether only the filter rejected the one before."""
            by_filter = self.acceptance.rejected_by_filter
            is_acceptable = self._kkt.evaluate_step(d, step) and self._is_acceptable(step, mu)
            return by_filter if is_acceptable and self._move(d, step, mu) else None

        min_step = max(self.acceptance.min_step(), self._settings.tiny_step / d.relative_size)
        found = backtrack(try_step, d.max_primal_step * COMPONENTS.backtrack_factor, min_step=min_step)
        return found and self._finish(found[1], mu, shortened=True, by_filter=found[0])

    def _correct(self, first_step: float, mu: float) -> bool:
        it, d, step, residual = self._it, self._correction, first_step, self._it.point.c

        def correct(trial: PrimalPoint) -> PrimalPoint | None:
            nonlocal step, residual
            residual = step * residual + trial.c
            self._kkt.direction(d, mu, residual)
            step = d.max_primal_step
            return it.trial if self._kkt.evaluate_step(d, step) else None

        def is_acceptable(_: PrimalPoint) -> bool:
            return self._is_acceptable(first_step, mu)

        limit = self._settings.max_corrections
        corrected = second_order_correction(it.trial, correct, is_acceptable, limit, attrgetter("theta"))
        return corrected is not None and self._move(d, step, mu)

    def _watchdog_step(self, d: BarrierDirection, mu: float) -> float:
        watchdog, step = self.watchdog, d.max_primal_step
        watchdog.steps += 1
        if self._kkt.evaluate_step(d, step):
            if self._is_acceptable(watchdog.first_step, mu) and self._move(d, step, mu):
                watchdog.is_active = False
                self._finish(watchdog.first_step, mu, shortened=False)
                return step
            if watchdog.steps < self._settings.watchdog_steps and self._move(d, step, mu):
                return step
        watchdog.roll_back()
        return 0.0

    def _is_acceptable(self, step: float, mu: float) -> bool:
        return self.acceptance.accepts(step, self._it.trial.theta, self._it.trial.phi(mu))

    def _is_within_noise(self, d: BarrierDirection, mu: float) -> bool:
        """Whether the trial point is feasible, and the predicted and actual changes are both negligible."""
        point, trial, noise = self._it.point, self._it.trial, self._settings.objective_noise
        size, change = self._kkt.problem.objective_unit + abs(point.objective), trial.phi(mu) - point.phi(mu)
        return max(abs(d.slope), change) <= noise * size and trial.max_residual <= noise

    def _move(self, d: BarrierDirection, step: float, mu: float) -> bool:
        if not self._kkt.accept_trial():
            return False
        self._it.move_multipliers(d, step, d.max_dual_step, mu)
        return True

    def _finish(self, step: float, mu: float, *, shortened: bool, by_filter: bool = False) -> float:
        """Update the filter after a step, and empty it if its old entries keep shortening the steps."""
        self.acceptance.record_step(step, self._it.point.phi(mu))
        self._shortened.record(has_progressed=not shortened)
        self._rejected_by_filter.record(has_progressed=not by_filter)
        if self._rejected_by_filter.is_stalled and self._filter_resets < self._settings.max_filter_resets:
            self.acceptance.filter.clear()
            self._rejected_by_filter.reset()
            self._filter_resets += 1
        return step
