"""Computes Newton directions at an iterate, and evaluates trial points along them."""

import math

import numpy as np

from centralpath.kkt.indefinite import IndefiniteSystem, InertiaStatus
from centralpath.linalg._vectors import norm_inf
from centralpath.methods.components.hessians import sparse_hessian
from centralpath.methods.components.inertia import InertiaCorrection
from centralpath.methods.components.problem import ScaledProblem
from centralpath.methods.components.termination import Terminated, Termination
from centralpath.methods.nonlinear._iterate import BarrierDirection
from centralpath.methods.nonlinear.settings import BarrierSettings
from centralpath.methods.nonlinear.start import initial_iterate
from centralpath.model.arrays import Floats
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options


class BarrierKktSolver:
    """Its methods raise `Terminated` if no finite direction exists."""

    def __init__(
        self, problem: ScaledProblem, x: Floats, settings: BarrierSettings, options: Options, monitor: Monitor
    ) -> None:
        self.problem, self.settings, self._monitor = problem, settings, monitor
        it, self._relaxation = initial_iterate(problem, x, settings, options.tolerance)
        self.iterate = it
        self._hessian, self.inertia = sparse_hessian(problem), InertiaCorrection()
        patterns = self._hessian.pattern, problem.jacobian_pattern
        self.system = IndefiniteSystem(*patterns, it.inequality, options, monitor.stop)
        self._negligible = settings.tolerance_fraction * options.tolerance
        self._dual_shift, self._min_shift = settings.dual_shift, 0.0
        self._multiplier_size, self._min_row_scale = 1.0, float(problem.row_scale.min(initial=1))

    @property
    def is_indefinite(self) -> bool:
        """Whether the last factorisation needed a larger shift than was asked for."""
        return self.inertia.shift > self._min_shift

    def tighten(self) -> None:
        """Require more accurate directions from now on."""
        self._negligible *= self.settings.tightening

    def reduce_relaxation(self) -> None:
        """Move the rows' bounds most of the way back to their true values."""
        amounts = (1 - self.settings.tightening) * self._relaxation
        if amounts.any():
            self._relaxation -= amounts
            self.iterate.narrow_bounds(amounts)
            self.evaluate_trial()
            self.iterate.swap()

    def evaluate_step(self, d: BarrierDirection, step: float) -> bool:
        """Set the trial point. False if a function is undefined there."""
        self.iterate.move_trial(d, step)
        return self.evaluate_trial()

    def evaluate_trial(self) -> bool:
        trial = self.iterate.trial
        objective = self.problem.values(trial.x, trial.g)
        if math.isnan(objective):
            return False
        self.iterate.complete_trial(objective)
        return True

    def accept_trial(self) -> bool:
        """Move to the trial point. False if a derivative is undefined there."""
        it = self.iterate
        if self.problem.derivatives(it.trial.x, it.gradient, it.jacobian):
            it.swap()
            return True
        self.problem.derivatives(it.point.x, it.gradient, it.jacobian)
        return False

    def reset_if_shift_is_huge(self, work: BarrierDirection) -> None:
        """A large shift inflates the multipliers, which inflate the next Hessian. Break that cycle."""
        it, settings = self.iterate, self.settings
        if it.m and self.inertia.shift > settings.max_stable_shift:
            estimate = self._least_squares_multipliers(work)
            if norm_inf(estimate) < settings.inflation_fraction * norm_inf(it.y):
                it.y[:] = estimate if np.abs(estimate).max() <= settings.max_multiplier_estimate else 0
                self.inertia.reset()

    def factor(self, mu: float, min_shift: float = 0.0) -> None:
        """Evaluate the Hessian at the current iterate, and factor the KKT matrix with the correct inertia."""
        self._load_derivatives()
        # An error in the rows changes the objective by its product with y, so large y need small errors.
        self._multiplier_size = size = max(
            1.0, norm_inf(self.iterate.y) / self.settings.max_unscaled_multiplier
        )
        # With dependent rows y can grow without limit, so that counts only as far as scaling explains it.
        self._dual_shift = self.settings.dual_shift * mu**0.25 * max(1 / size, self._min_row_scale)
        self._min_shift = min_shift
        self._correct_inertia()

    def _load_derivatives(self) -> None:
        it, hessian = self.iterate, self._hessian
        hessian.update(it.point.x, it.objective_weight, it.y, it.gradient, it.jacobian)
        self.system.set_values(hessian.entries, it.jacobian, hessian.low_rank)

    def _correct_inertia(self) -> None:
        self._monitor.lap("iterate")
        self.inertia.factor(self._try_factor, self._dual_shift, self._min_shift)
        self._monitor.lap("factor")

    def _try_factor(self, shift: float, dual_shift: float) -> InertiaStatus:
        self.iterate.set_diagonal(shift, dual_shift)
        return self.system.factor(self.iterate.diagonal)

    def direction(
        self,
        d: BarrierDirection,
        mu: float,
        c: Floats,
        predictor: BarrierDirection | None = None,
        force: Floats | None = None,
    ) -> None:
        """Compute the Newton direction for the barrier parameter mu and the constraint residual c.

        A `force` is subtracted from the gradient.
        """
        it, settings = self.iterate, self.settings
        dual_floor = self._negligible * self.problem.objective_unit
        centring = mu if it.bounds else 0.0
        dual_allowed = max(settings.residual_fraction * max(it.dual_residual, centring), dual_floor)
        primal_floor = max(settings.residual_fraction * centring, self._negligible) / self._multiplier_size
        primal_allowed = max(settings.residual_fraction * it.point.max_residual, primal_floor)
        it.set_target(d, mu, predictor)
        if force is not None:
            d.barrier_gradient[:] -= force
        it.set_rhs(d, c, dual_allowed, primal_allowed)
        while not self.system.solve(d.rhs, d.solution, d.allowed):
            self._correct_inertia()
            it.set_rhs(d, c, dual_allowed, primal_allowed)
        tau = min(max(settings.boundary_fraction, 1 - mu), settings.max_boundary_fraction)
        if not it.recover_direction(d, c, mu, tau):
            raise Terminated(Termination.BREAKDOWN)

    def affine_direction(self, d: BarrierDirection) -> bool:
        """Compute the affine-scaling direction, without refinement. Returns whether it is finite."""
        it = self.iterate
        it.set_target(d, 0.0)
        it.set_rhs(d, it.point.c, 0.0, 0.0)
        self.system.solve(d.rhs, d.solution, None)
        return it.recover_direction(d, it.point.c, 0.0, 1.0)

    def response(self, force: Floats) -> Floats:
        """The change in the step of (x, s) if `force` is subtracted from the gradient. It needs a shift."""
        it, n = self.iterate, self.iterate.n
        compliance = it.inequality / np.where(it.inequality, it.sigma[n:], 1.0)
        rhs, change = force.copy(), np.empty(len(force))
        rhs[n:] *= compliance
        self.system.solve(rhs, change, None)
        change[n:] = compliance * (change[n:] + force[n:])
        return change

    def estimate_multipliers(self, work: BarrierDirection) -> None:
        """Set y to the least-squares multipliers, or to zero if nearly dependent rows make those large."""
        it = self.iterate
        if it.m:
            estimate = self._least_squares_multipliers(work)
            it.y[:] = estimate if np.abs(estimate).max() <= self.settings.max_multiplier_estimate else 0

    def _least_squares_multipliers(self, work: BarrierDirection) -> Floats:
        it, n = self.iterate, self.iterate.n
        it.diagonal[:n], it.diagonal[n:] = 1.0, -self.settings.estimate_dual_shift - it.inequality
        self.system.set_values(0 * self._hessian.pattern.data, it.jacobian)
        rhs = it.signed_z()
        rhs[:n] -= it.gradient
        work.allowed[:] = self._negligible * (norm_inf(rhs) or 1.0)
        self.system.factor(it.diagonal)
        while not self.system.solve(rhs, work.solution, work.allowed):
            self.system.factor(it.diagonal)
        return work.solution[n:]

    def factor_if_indefinite(self, mu: float) -> bool:
        """Whether the exact Hessian has negative curvature in the null space of the active constraints.

        If so, the matrix is factored with a shift of about that curvature's size.
        """
        it, settings, pattern = self.iterate, self.settings, self.problem.hessian_pattern
        if pattern is None:
            return False
        self._load_derivatives()
        abs_sums = pattern._replace(data=np.abs(self._hessian.entries)).times(np.ones(it.n))
        it.set_diagonal(0.0, self._dual_shift)
        it.diagonal[: it.n] += settings.saddle_curvature * abs_sums
        if self.system.factor(it.diagonal) is not InertiaStatus.NEGATIVE_CURVATURE:
            return False
        self.inertia.reset()
        self.factor(mu)
        if self.is_indefinite:
            self.inertia.minimize(self._try_factor, self._dual_shift)
        return self.is_indefinite
