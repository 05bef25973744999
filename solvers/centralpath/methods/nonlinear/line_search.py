"""The filter line search, with second-order corrections and a watchdog (Waechter and Biegler, 2 and 3.2)."""

from typing import NamedTuple

from centralpath.methods.components.acceptance import FilterAcceptance
from centralpath.methods.nonlinear._iterate import Direction
from centralpath.methods.nonlinear.newton import Newton
from centralpath.model.arrays import Floats

BACKTRACK = 0.5
# Corrections go on while each leaves less than this share of the infeasibility.
MOST_CORRECTIONS, CORRECTION_PROGRESS = 4, 0.99
# A step this small beside the point changes it only by rounding, so no test could judge it.
TINY_STEP = 1e-14
# Changes in the objective below this share of it may be noise from the cancellation of its terms.
OBJECTIVE_NOISE = 1e-10
# The filter is emptied when its old entries alone have cut this many steps in a row, but not for ever.
BLOCKED_STEPS, MOST_FILTER_RESETS = 5, 5
# After this many shortened steps in a row, a few full ones are taken on trust.
WATCHDOG_TRIGGER, WATCHDOG_STEPS = 10, 3


class Checkpoint(NamedTuple):
    v: Floats
    y: Floats
    z: Floats
    first_step: float


class FilterLineSearch:
    def __init__(self, newton: Newton) -> None:
        self._newton, self._it = newton, newton.iterate
        self.acceptance = FilterAcceptance(self._it.point.theta)
        self._correction = Direction(self._it)
        self._checkpoint: Checkpoint | None = None
        self._shortened = self._trusted = self._blocked = self._resets = 0
        self.was_tiny = False

    @property
    def is_on_trust(self) -> bool:
        """While it is, mu must not change."""
        return self._checkpoint is not None

    def reset(self) -> None:
        """For a new barrier problem, whose objective the filter's entries say nothing about."""
        self.acceptance.filter.clear()
        self._checkpoint = None

    def search(self, d: Direction, mu: float) -> float | None:
        """Move the iterate along d and return the step's length, or None if no step is acceptable."""
        if self._checkpoint is not None:
            return self._continue_on_trust(self._checkpoint, d, mu)
        it, point, step = self._it, self._it.point, d.primal_limit
        self.acceptance.begin(point.theta, point.phi(mu), d.slope)
        self.was_tiny = d.relative_size < TINY_STEP
        if self.was_tiny:
            return step if self._newton.try_step(d, step) and self._take(d, step, mu) else None
        if self._newton.try_step(d, step):
            if (self._is_acceptable(step, mu) or self._is_within_noise(d, mu)) and self._take(d, step, mu):
                return self._finish(step, mu, shortened=False)
            if self._shortened >= WATCHDOG_TRIGGER:
                checkpoint = Checkpoint(point.v.copy(), it.y.copy(), it.z.copy(), step)
                if self._take(d, step, mu):
                    self._checkpoint, self._trusted, self._shortened = checkpoint, 0, 0
                    return step
            if it.trial.theta >= point.theta and it.trial.theta > 0 and self._correct(step, mu):
                return self._finish(step, mu, shortened=False)
        return self._backtrack(d, mu)

    def _backtrack(self, d: Direction, mu: float) -> float | None:
        step, least = d.primal_limit, max(self.acceptance.least_step(), TINY_STEP / d.relative_size)
        blocked = self.acceptance.blocked_by_filter
        while (step := step * BACKTRACK) >= least:
            if self._newton.try_step(d, step) and self._is_acceptable(step, mu) and self._take(d, step, mu):
                return self._finish(step, mu, shortened=True, blocked=blocked)
            blocked = self.acceptance.blocked_by_filter
        return None

    def _is_acceptable(self, step: float, mu: float) -> bool:
        return self.acceptance.accepts(step, self._it.trial.theta, self._it.trial.phi(mu))

    def _is_within_noise(self, d: Direction, mu: float) -> bool:
        point, trial = self._it.point, self._it.trial
        noise = OBJECTIVE_NOISE * (self._newton.problem.objective_scale + abs(point.objective))
        change = trial.phi(mu) - point.phi(mu)
        return max(abs(d.slope), change) <= noise and trial.largest_residual <= OBJECTIVE_NOISE

    def _take(self, d: Direction, step: float, mu: float) -> bool:
        if not self._newton.take_trial():
            return False
        self._it.move_multipliers(d, step, d.dual_limit, mu)
        return True

    def _finish(self, step: float, mu: float, *, shortened: bool, blocked: bool = False) -> float:
        self.acceptance.record(step, self._it.point.phi(mu))
        self._shortened = self._shortened + 1 if shortened else 0
        self._blocked = self._blocked + 1 if blocked else 0
        if self._blocked >= BLOCKED_STEPS and self._resets < MOST_FILTER_RESETS:
            self.acceptance.filter.clear()
            self._blocked, self._resets = 0, self._resets + 1
        return step

    def _correct(self, first_step: float, mu: float) -> bool:
        """Bend a refused step back towards the rows, whose curvature can spoil even a very good one."""
        it, d, step = self._it, self._correction, first_step
        residual = it.point.c
        for _ in range(MOST_CORRECTIONS):
            residual, theta = step * residual + it.trial.c, it.trial.theta
            self._newton.direction(d, mu, residual)
            step = d.primal_limit
            if not self._newton.try_step(d, step):
                return False
            if self._is_acceptable(first_step, mu):
                return self._take(d, step, mu)
            if it.trial.theta > CORRECTION_PROGRESS * theta:
                return False
        return False

    def _continue_on_trust(self, checkpoint: Checkpoint, d: Direction, mu: float) -> float:
        """Another full step. If none is acceptable from where the trust began, return there."""
        step, self._trusted = d.primal_limit, self._trusted + 1
        if self._newton.try_step(d, step):
            if self._is_acceptable(checkpoint.first_step, mu) and self._take(d, step, mu):
                self._checkpoint = None
                self._finish(checkpoint.first_step, mu, shortened=False)
                return step
            if self._trusted < WATCHDOG_STEPS and self._take(d, step, mu):
                return step
        self.abandon_trust()
        return 0.0

    def abandon_trust(self) -> None:
        assert self._checkpoint is not None
        self._it.trial.v[:], self._it.y[:], self._it.z[:], _ = self._checkpoint
        self._newton.evaluate_trial()
        self._newton.take_trial()
        self._checkpoint = None
