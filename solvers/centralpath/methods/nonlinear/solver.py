"""The main loop of the barrier method. `_iterate.pyx` defines the symbols.

It follows Wächter and Biegler (2006), "On the implementation of an interior-point filter line-search
algorithm for large-scale nonlinear programming".
"""

import math
from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from centralpath.methods.components.problem import ScaledProblem
from centralpath.methods.components.settings import COMPONENTS
from centralpath.methods.components.stall import StallDetector
from centralpath.methods.components.termination import Terminated, Termination
from centralpath.methods.nonlinear._iterate import BarrierDirection
from centralpath.methods.nonlinear.barrier_update import AdaptiveUpdate, MonotoneUpdate
from centralpath.methods.nonlinear.curvature import CurvatureSearch
from centralpath.methods.nonlinear.line_search import FilterLineSearch
from centralpath.methods.nonlinear.newton import BarrierKktSolver
from centralpath.methods.nonlinear.progress import RunProgress
from centralpath.methods.nonlinear.restoration import Restoration
from centralpath.methods.nonlinear.settings import BarrierSettings
from centralpath.model.arrays import Floats
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.smooth import Estimate
from centralpath.verify.point import CheckedPoint


class BarrierSolver:
    """One run from x, which must be strictly inside its bounds and in the domain of the functions."""

    def __init__(
        self, problem: ScaledProblem, x: Floats, settings: BarrierSettings, options: Options, monitor: Monitor
    ) -> None:
        self._problem, self._settings, self._monitor = problem, settings, monitor
        self._tolerance = options.tolerance
        self.kkt = BarrierKktSolver(problem, x, settings, options, monitor)
        self._it = it = self.kkt.iterate
        self._search, self._d = FilterLineSearch(self.kkt), BarrierDirection(it)
        update = AdaptiveUpdate if settings.adaptive and it.bounds else MonotoneUpdate
        self._update = update(self.kkt, options.tolerance)
        self._curvature = CurvatureSearch(self.kkt)
        self._has_multipliers, self._tightenings = False, 0
        self._progress = RunProgress(self.kkt, options.tolerance)
        self._failures = StallDetector(settings.max_failures)  # tiny steps and failed line searches
        self._blocked = StallDetector(settings.jammed_steps)
        self._iterations, self._step = 0, 0.0
        self._flat_steps, self._flat_shift = 0, 0.0
        self._recent_steps: deque[float] = deque(maxlen=settings.short_step_window)

    def solve(
        self, verify: Callable[[Estimate], CheckedPoint], max_iterations: int, on_saddle: Callable[[], None]
    ) -> Termination:
        """Iterate until `verify` accepts a point or the run fails. The caller's limits raise `Stopped`.

        `on_saddle` is called if the point that `verify` has just accepted turns out not to be a minimum.
        """
        it, kkt, settings = self._it, self.kkt, self._settings
        limit, lowest_rejected = COMPONENTS.diverging_iterate, math.inf
        rejections = next_check = 0
        if not self._has_multipliers:
            kkt.estimate_multipliers(self._d)
        while True:
            # 1. Compute the optimality error, report it, and keep the best point.
            it.measure()
            error = max(it.primal_error, it.dual_error, it.gap_error)
            self._report(self._update.mu)
            self._progress.record(error)
            stall = self._progress.stall

            # 2. Test for convergence. Once progress slows, nearly optimal points are verified too.
            is_near = error <= COMPONENTS.nearly_optimal
            if (is_near if stall.count else error <= self._tolerance) and self._iterations >= next_check:
                if (checked := verify(self.current())).status:
                    if self._leave_saddle(on_saddle):
                        continue
                    return Termination.CONVERGED
                rejections += 1
                next_check = self._iterations + min(rejections // 2, settings.max_check_interval)
                is_slow = stall.count >= settings.pivoting_trigger
                if (it.gap_error if is_slow else error) <= self._tolerance:
                    self._tighten(checked)
                if self._tightenings and checked.error < lowest_rejected / 2:
                    lowest_rejected = checked.error
                    stall.reset()
            if is_near and stall.count >= settings.pivoting_trigger and kkt.inertia.shift > 0:
                kkt.system.force_pivoting(settings.stall_iterations)

            # 3. Test for divergence, a stall and the iteration limit.
            is_unbounded = it.point.objective < -limit * self._problem.objective_unit and it.primal_error < 1
            if it.x_norm > limit or is_unbounded:
                return Termination.DIVERGED
            if self._failures.is_stalled or (is_near and stall.is_stalled):
                return Termination.STALLED
            if stall.count == settings.stall_iterations and verify(self.best()).status:
                return Termination.STALLED  # the scale factors hide that it is a solution
            if self._iterations >= max_iterations:
                return Termination.ITERATION_LIMIT

            try:
                self._take_step(max_iterations)  # steps 4 to 7
            except Terminated as ended:
                if not self._search.watchdog.is_active:
                    return ended.termination
                self._search.watchdog.roll_back()

    def _tighten(self, rejected: CheckedPoint) -> None:
        """Ask for the accuracy that the verifier found lacking in a point that meets our own tests."""
        self._tightenings += 1
        if self._tightenings > self._settings.max_tightenings:
            return
        self.kkt.tighten()
        if self._it.bounds:
            excess = min(max(rejected.error / self._tolerance, 1.0), self._settings.max_mu_reduction)
            self._update.lower_final_mu(self._settings.final_product / excess)
        is_inexact = rejected.residuals.gap > self._tolerance or not rejected.feasible
        if is_inexact and rejected.violation.amount > 0:
            self.kkt.reduce_relaxation()
            self._search.reset()
            self._it.measure()

    def _take_step(self, max_iterations: int) -> None:
        it, d, settings, search, update = self._it, self._d, self._settings, self._search, self._update
        self._begin_iteration()

        # 4. Factor the KKT matrix, correcting its inertia.
        if not search.watchdog.is_active:
            self.kkt.reset_if_shift_is_huge(d)
        self.kkt.factor(update.mu, self._min_shift())

        # 5. Update mu, and compute the search direction. The watchdog needs mu to stay fixed.
        previous_mu = update.mu
        if search.watchdog.is_active:
            self.kkt.direction(d, update.mu, it.point.c)
        else:
            update.direction(d, search.was_tiny)
        if update.mu != previous_mu:
            search.reset()
            if search.was_tiny:
                self._failures.reset()

        # 6. Step along negative curvature if the shift is slowing progress. Otherwise search along d.
        is_due = not search.watchdog.is_active and self._curvature.is_due(d)
        if is_due and (step := self._curvature.step(d, update.mu)) is not None:
            search.reset()
            search.was_tiny = False
        else:
            step = search.search(d, update.mu)
        self._step = step or 0.0

        # 7. Restore feasibility if the line search failed, or if the steps have long been very short.
        if step is not None:
            self._failures.record(has_progressed=not search.was_tiny)
            if step and not search.watchdog.is_active and self._steps_are_too_short(step):
                last_iteration = min(self._iterations + settings.short_step_restoration_steps, max_iterations)
                self._restore(settings.short_step_reduction, last_iteration)
            elif step and not search.watchdog.is_active and self._is_jammed():
                update.raise_mu()
                search.reset()
            return
        update.switch_to_monotone()
        if it.primal_error > self._tolerance:
            self._restore(settings.restoration_reduction, max_iterations)
        else:
            self._failures.record(has_progressed=False)
            search.reset()

    def _min_shift(self) -> float:
        """Damp the step after a failed line search, and now and then in a flat curved valley.

        There, full steps gain nothing but keep the iterate off the valley's floor, and the gradient large.
        """
        it, settings = self._it, self._settings
        if self._failures.count and not self._search.was_tiny:
            return settings.shift_after_failure * settings.shift_after_failure_growth**self._failures.count
        size = self._problem.objective_unit + abs(it.point.objective)
        is_flat = abs(self._step * self._d.slope) < settings.flat_change * size
        is_flat = is_flat and it.primal_error < COMPONENTS.nearly_optimal
        self._flat_steps = self._flat_steps + 1 if is_flat else 0
        if self._flat_steps % settings.flat_period < settings.flat_period - settings.damped_steps:
            self._flat_shift = 0.0
        elif not self._flat_shift:
            self._flat_shift = it.dual_residual / max(1.0, it.x_norm) * settings.flat_shift_factor
        return self._flat_shift

    def _steps_are_too_short(self, step: float) -> bool:
        """An infeasible point near its bounds can take short steps that pass the filter indefinitely."""
        steps = self._recent_steps
        steps.append(step)
        is_infeasible = not self._it.primal_error <= COMPONENTS.nearly_optimal
        are_short = len(steps) == steps.maxlen and sum(steps) < self._settings.short_step_sum
        return is_infeasible and (are_short or self._search.was_tiny)

    def _is_jammed(self) -> bool:
        """With too small a mu, the bounds cut every step short long before the solution is reached."""
        it, settings = self._it, self._settings
        is_blocked = self._d.max_primal_step < settings.jammed_step and it.dual_error > settings.jammed_error
        self._blocked.record(has_progressed=not is_blocked)
        if is_jammed := self._blocked.is_stalled:
            self._blocked.reset()
        return is_jammed

    def _restore(self, reduction: float, last_iteration: int) -> None:
        """Run feasibility restoration until the violation has fallen by the factor `reduction`."""
        self._recent_steps.clear()
        it, acceptance, target = self._it, self._search.acceptance, reduction * self._it.point.theta
        with Restoration(self.kkt, self._d, self._update.mu, acceptance) as restoration:
            while (step := restoration.step()) is not None:
                self._step = step
                must_return = it.primal_error <= self._tolerance or self._iterations >= last_iteration
                if restoration.is_finished(target, must_return):
                    break
                self._report(restoration.mu)
                self._begin_iteration()
        if step is None and self._it.primal_error > self._tolerance:
            raise Terminated(Termination.INFEASIBLE)
        self.kkt.estimate_multipliers(self._d)

    def polish(self) -> Iterator[Estimate]:
        """After convergence, yield further iterates that reduce the sum of the complementarity products.

        That sum estimates the error in the objective. Polishing stops once it is within the tolerance.
        """
        it = self._it
        self._update.start_polishing()
        for _ in range(self._settings.polish_steps):
            before, size = it.mean_product, self._problem.objective_unit + abs(it.point.objective)
            if before * it.bounds <= self._tolerance * size:
                return
            try:
                self._take_step(self._iterations + 1)
            except Terminated:
                return
            it.measure()
            self._report(self._update.mu)
            if it.mean_product < before:
                yield self.current()

    def set_multipliers(self, y: Floats, z: Floats) -> None:
        """Warm start from multipliers that `ScaledProblem.reduce` has converted."""
        it = self._it
        it.y[:] = y
        np.maximum(it.sign * np.concatenate([z, -y])[it.index], self._update.mu / it.point.gap, out=it.z)
        self._has_multipliers = True

    def current(self) -> Estimate:
        it = self._it
        return self._problem.restore(it.point.x, it.y, it.signed_z()[: it.n])

    def best(self) -> Estimate:
        it, (x, y, z) = self._it, self._progress.best
        return self._problem.restore(x, y, np.bincount(it.index, it.sign * z, it.n)[: it.n].astype(float))

    def lower_feasible_point(self) -> Estimate | None:
        """An earlier iterate that was feasible and noticeably better than the current one."""
        (objective, x), current = self._progress.lowest, self._it.point.objective
        margin = COMPONENTS.nearly_optimal * (self._problem.objective_unit + abs(current))
        if not objective < current - margin:
            return None
        return self._problem.restore(x, np.zeros(self._it.m), np.zeros(self._it.n))

    def _leave_saddle(self, on_saddle: Callable[[], None]) -> bool:
        """A symmetric start can lead to a saddle or a maximum, where first-order conditions also hold."""
        kkt, mu = self.kkt, self._update.mu
        # If the last factorisation needed no shift, it has already shown that the point is a minimum.
        if self._iterations and kkt.inertia.shift == 0:
            return False
        try:
            step = self._curvature.leave_saddle(self._d, mu)
        except Terminated:
            return False
        if step is not None:
            on_saddle()
            self._step = step
            self._progress.restart()
            self._search.reset()
            self._failures.reset()
            self._begin_iteration()
        return step is not None

    def _begin_iteration(self) -> None:
        self._monitor.begin_iteration()
        self._iterations += 1

    def _report(self, mu: float) -> None:
        it, objective = self._it, self._problem.unscaled_objective(self._it.point.objective)
        mu /= self._problem.objective_scale
        self._monitor.report(objective, it.primal_error, it.dual_error, it.gap_error, mu, self._step)
        self._monitor.record(objective, mu, lambda: self.current().x)
