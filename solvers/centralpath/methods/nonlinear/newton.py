"""Newton directions at an iterate, and the points along them."""

import math

from centralpath.kkt.indefinite import Curvature, IndefiniteSystem
from centralpath.methods.components.hessians import hessian_model
from centralpath.methods.components.inertia import InertiaCorrection
from centralpath.methods.components.problem import ScaledProblem
from centralpath.methods.nonlinear._iterate import Direction, Iterate
from centralpath.model.arrays import Floats
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options

# A step covers at most this share of the way to a bound, or 1 - mu if that is more.
BOUNDARY_FRACTION, MOST_BOUNDARY_FRACTION = 0.99, 1 - 1e-12
# Dependent rows are shifted by this times the fourth root of mu (Waechter and Biegler, 3.1).
ROW_SHIFT = 1e-8
# A linear solve may leave this share of the residuals that the step is to remove, or of the tolerance.
RESIDUAL_SHARE, TOLERANCE_SHARE = 1e-4, 1e-3
# Least-squares multipliers above this come from nearly dependent rows, and zero is the better guess.
LARGEST_ESTIMATE = 1e3
# Negative curvature smaller than this, in the scaled problem, is taken for rounding.
SADDLE_CURVATURE = 1e-5


class Breakdown(Exception):
    """No finite direction could be found."""


class Newton:
    def __init__(self, problem: ScaledProblem, iterate: Iterate, options: Options, monitor: Monitor) -> None:
        self.problem, self.iterate, self._monitor = problem, iterate, monitor
        self._hessian = hessian_model(problem)
        self.system = IndefiniteSystem(
            self._hessian.pattern, problem.jacobian_pattern, iterate.inequality, options, monitor.stop
        )
        self.inertia = InertiaCorrection()
        self._negligible = TOLERANCE_SHARE * options.tolerance
        self._row_shift = ROW_SHIFT

    def try_step(self, d: Direction, step: float) -> bool:
        """Make the trial point. False if a function is undefined there."""
        self.iterate.move_trial(d, step)
        return self.evaluate_trial()

    def evaluate_trial(self) -> bool:
        trial = self.iterate.trial
        objective = self.problem.values(trial.x, trial.g)
        if math.isnan(objective):
            return False
        self.iterate.assess_trial(objective)
        return True

    def take_trial(self) -> bool:
        """Move to the trial point, unless a derivative is undefined there."""
        it = self.iterate
        if self.problem.derivatives(it.trial.x, it.gradient, it.jacobian):
            it.swap()
            return True
        self.problem.derivatives(it.point.x, it.gradient, it.jacobian)
        return False

    def linearise(self) -> None:
        it, hessian = self.iterate, self._hessian
        hessian.update(it.point.x, it.weight, it.y, it.gradient, it.jacobian)
        self.system.set_values(hessian.entries, it.jacobian, hessian.low_rank)

    def factor(self, mu: float, least_shift: float = 0.0) -> None:
        self._row_shift, self._least_shift = ROW_SHIFT * mu**0.25, least_shift
        self._factor()

    def _factor(self) -> None:
        self._monitor.lap("iterate")
        factored = self.inertia.factor(self._attempt, self._row_shift, self._least_shift)
        self._monitor.lap("factor")
        if not factored:
            raise Breakdown

    def _attempt(self, shift: float, row_shift: float) -> Curvature:
        self.iterate.write_diagonal(shift, row_shift)
        return self.system.factor(self.iterate.diagonal)

    def direction(self, d: Direction, mu: float, c: Floats, predictor: Direction | None = None) -> None:
        """The step towards the central point of mu that removes the residual c."""
        it = self.iterate
        dual_allowed = max(
            RESIDUAL_SHARE * max(it.dual_residual, mu), self._negligible * self.problem.objective_scale
        )
        primal_allowed = max(RESIDUAL_SHARE * max(it.point.largest_residual, mu), self._negligible)
        it.aim(d, mu, predictor)
        it.write_rhs(d, c, dual_allowed, primal_allowed)
        while not self.system.solve(d.rhs, d.solution, d.allowed):
            self._factor()
            it.write_rhs(d, c, dual_allowed, primal_allowed)
        if not it.complete(d, c, mu, min(max(BOUNDARY_FRACTION, 1 - mu), MOST_BOUNDARY_FRACTION)):
            raise Breakdown

    def predict(self, d: Direction) -> bool:
        """The affine-scaling direction, roughly. Returns whether it is finite."""
        it = self.iterate
        it.aim(d, 0.0)
        it.write_rhs(d, it.point.c, 0.0, 0.0)
        self.system.solve(d.rhs, d.solution, None)
        return it.complete(d, it.point.c, 0.0, 1.0)

    def estimate_multipliers(self, d: Direction) -> None:
        """Set y to what leaves the least dual residual. `d` is used as work space."""
        it, n = self.iterate, self.iterate.n
        it.y[:] = 0
        if it.m == 0:
            return
        it.diagonal[:n], it.diagonal[n:] = 1.0, -ROW_SHIFT - it.inequality
        self.system.set_values(0 * self._hessian.pattern.data, it.jacobian)
        self.system.factor(it.diagonal)
        rhs = it.bound_forces()
        rhs[:n] -= it.gradient
        self.system.solve(rhs, d.solution, None)
        if abs(d.solution[n:]).max() <= LARGEST_ESTIMATE:
            it.y[:] = d.solution[n:]

    def is_at_saddle(self) -> bool:
        """Whether the exact Hessian curves down along a direction that the constraints leave open."""
        if self.problem.hessian_pattern is None:
            return False
        self.linearise()
        return self._attempt(SADDLE_CURVATURE, self._row_shift) is Curvature.NEGATIVE
