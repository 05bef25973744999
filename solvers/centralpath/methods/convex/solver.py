"""The main loop of the primal-dual method. `_iterate.pyx` defines the symbols.

The loop is the same for every way of computing a step: Mehrotra's predictor-corrector, the homogeneous
embedding, and short-step and long-step path following.
"""

import math
from typing import Protocol

from centralpath.kkt.system import KktSystem
from centralpath.linalg._vectors import norm_inf
from centralpath.methods.components.stall import StallDetector
from centralpath.methods.convex._iterate import ConvexIterate
from centralpath.methods.convex.newton import ConvexKktSolver
from centralpath.methods.convex.settings import CONVEX
from centralpath.methods.convex.start import least_squares_start, warm_start
from centralpath.model.arrays import Floats
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticData
from centralpath.model.start import Start
from centralpath.verify.point import ENTRYWISE_FACTOR, SUM_ROUNDING, CheckedPoint, Tolerances


class Stepper(Protocol):
    iteration_factor: int  # about how many of its steps equal one predictor-corrector step
    allows_inexact_steps: bool

    def __init__(self, data: QuadraticData, point: ConvexIterate, kkt: ConvexKktSolver) -> None: ...

    def step(self, min_mu: float) -> float:
        """Move the iterate, with a target for mu of at least `min_mu`, and return the step length."""


class PreprocessedProblem(Protocol):
    """See `driver/preprocessing.py`."""

    data: QuadraticData
    scaled: QuadraticData

    def units(self) -> Floats: ...
    def exceeds_dropped_bounds(self, x: Floats) -> bool: ...
    def undo_solution(self, x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats, Floats]: ...


class Verifier(Protocol):
    """See `driver/certificates.py`. It checks the method's scaled vectors on the caller's data."""

    data: QuadraticData
    tolerances: Tolerances
    monitor: Monitor

    @property
    def proof(self) -> object: ...
    def check_point(self, x: Floats, y: Floats, z: Floats) -> object: ...
    def check_optimal(self, x: Floats, y: Floats, z: Floats, is_distant: bool) -> CheckedPoint: ...
    def check_feasible(self, x: Floats, y: Floats, z: Floats) -> CheckedPoint: ...
    def check_farkas(self, y: Floats, may_improve: bool) -> bool: ...
    def check_ray(self, x: Floats, may_improve: bool) -> bool: ...


class ConvexSolver:
    """One attempt. If `problem.data` is not `verifier.data`, it only seeks a feasible point."""

    def __init__(
        self, problem: PreprocessedProblem, system: KktSystem, verifier: Verifier, options: Options
    ) -> None:
        self._problem, self._verifier, self._monitor = problem, verifier, verifier.monitor
        self.suspects_infeasibility, self._residual, self._diverging_steps = False, math.inf, 0
        self._seeks_optimum = problem.data is verifier.data
        self._point = ConvexIterate(problem.scaled, system.matrix, problem.units())
        self.kkt = ConvexKktSolver(problem.scaled, system, self._point, options, self._monitor)

    def solve(self, stepper: type[Stepper], start: Start | None, sense: float) -> bool:
        """Returns whether a solution or a certificate was verified. If not, the verifier gets the best point.

        `sense` converts the objective to the caller's. It is NaN for an auxiliary problem.
        """
        point, scaled = self._point, self._problem.scaled
        if start is None:
            if stepper.allows_inexact_steps and point.bounds:
                self.kkt.begin_iteratively()
            least_squares_start(scaled, point, self.kkt)
        else:
            warm_start(point, *start)
        point.measure()
        steps = stepper(scaled, point, self.kkt)
        self._min_primal_size = CONVEX.min_size_fraction * point.primal_size
        self._min_dual_size = CONVEX.min_size_fraction * point.dual_size
        self._cost_norm = norm_inf(scaled.c)
        self._bound_norm = max(norm_inf(point.b), float(point.bound.max(initial=0)))
        self._lowest_mu, self._best_error, self._best = point.mu, math.inf, self._xyz()
        is_verified = False
        try:
            is_verified = self._iterate(steps, sense)
        finally:
            if not is_verified:
                self._verifier.check_point(*self._best)
        return is_verified

    def _iterate(self, stepper: Stepper, sense: float) -> bool:
        point, problem, verifier, monitor = self._point, self._problem, self._verifier, self._monitor
        tolerance, offset = verifier.tolerances.relative, problem.data.offset
        stall = StallDetector(CONVEX.stall_iterations * stepper.iteration_factor, CONVEX.stall_reduction)
        step, gap_fraction = 0.0, CONVEX.min_gap_fraction
        # An objective below this counts as zero. The verifier asks for more accuracy if that is too lax.
        small_objective = min(1.0, self._min_primal_size * self._min_dual_size / CONVEX.min_size_fraction)

        for _ in range(CONVEX.max_iterations * stepper.iteration_factor):
            # 1. Compute the relative gap and residuals.
            objective = point.primal_objective + problem.scaled.offset
            # A constant or an offset in x must not loosen the test, and cancellation must not defeat it.
            sizes = abs(objective - offset), abs(objective) + SUM_ROUNDING * abs(offset) / tolerance
            size = small_objective + min(*sizes, abs(point.primal_objective) / CONVEX.min_objective_fraction)
            gap = abs(point.primal_objective - point.dual_objective) / size
            if not math.isfinite(gap + point.mu):
                return False
            primal = point.primal_residual / max(point.primal_size, self._min_primal_size)
            dual = point.dual_residual / max(point.dual_size, self._min_dual_size)
            error = self._error(gap, primal, dual)

            # 2. Report progress.
            monitor.report(sense * objective, point.primal_error, point.dual_error, gap, point.mu, step)
            if not math.isnan(sense):
                monitor.record(sense * objective, point.mu, lambda: problem.undo_solution(*self._copy())[0])

            # 3. Test for convergence. Rounding can keep the estimated error above the tolerance, so once
            # progress slows, nearly optimal points are verified too.
            checked, is_near = None, max(primal, dual) <= CONVEX.near_residual and gap <= CONVEX.near_gap
            if error <= tolerance or (is_near and stall.count):
                if self._seeks_optimum:
                    is_distant = 0 < self._bound_norm < CONVEX.distant_fraction * point.primal_size
                    checked = verifier.check_optimal(*self._xyz(), is_distant)
                else:
                    checked = verifier.check_feasible(*self._xyz())
                if checked.status if self._seeks_optimum else checked.feasible:
                    return True
            elif error < self._best_error:
                self._best_error, self._best = error, self._copy()

            # 4. Test a diverging iterate as a certificate of infeasibility or unboundedness.
            dual_diverges, primal_diverges = self._divergence()
            if dual_diverges and verifier.check_farkas(point.y, may_improve=True):
                return True
            if self._seeks_optimum and self._ignores_equations(dual_diverges, primal):
                self.suspects_infeasibility = verifier.proof is None
                return False
            if primal_diverges and verifier.check_ray(point.x, may_improve=True):
                return True
            if primal_diverges and problem.exceeds_dropped_bounds(point.x):
                return False

            # 5. Near the solution, or after the verifier has rejected a point, ask for more accuracy.
            if checked is not None:
                gap_fraction *= CONVEX.min_gap_fraction
            small_gap = tolerance * size * math.sqrt(CONVEX.min_gap_fraction)
            if error <= tolerance or point.complementarity <= small_gap:
                self.kkt.tighten()
            min_mu = gap_fraction * tolerance * size / max(point.bounds, 1)

            # 6. Test for a stall. An objective that grows towards a distant solution or a certificate is
            # progress.
            stall.record_errors(
                error if error > tolerance else math.inf,
                math.inf if checked is None else checked.error,
                max(point.mu, min_mu) if checked is None else math.inf,
                point.primal_residual if primal > CONVEX.converged_residual * tolerance else 0,
                point.dual_residual if dual > CONVEX.converged_residual * tolerance else 0,
                1 / point.dual_objective if point.dual_objective > 0 else math.inf,
                -1 / point.primal_objective if point.primal_objective < 0 else math.inf,
            )
            # While complementarity explains the gap, the cause is short steps, which pivoting cannot cure.
            small_product = size * max(CONVEX.explained_gap_fraction * gap, ENTRYWISE_FACTOR * tolerance)
            is_inaccurate = is_near and point.complementarity <= small_product
            if is_inaccurate and stall.count >= CONVEX.pivoting_trigger and self.kkt.start_pivoting():
                stall.reset()
            if stall.is_stalled:
                return False

            # 7. Factor the KKT system, compute a direction, and step along it.
            monitor.begin_iteration()
            step = stepper.step(min_mu)
            point.measure()
        return False

    def _ignores_equations(self, dual_diverges: bool, primal: float) -> bool:
        """If equations contradict each other, mu keeps falling while the residual stays.

        Their multipliers then diverge, but with an objective they are too inexact to be a certificate.
        """
        point = self._point
        is_falling = point.primal_residual < CONVEX.stall_reduction * self._residual
        if is_falling or not (
            dual_diverges and point.mu <= self._lowest_mu and primal > CONVEX.near_residual
        ):
            self._residual, self._diverging_steps = point.primal_residual, 0
            return False
        self._diverging_steps += 1
        return self._diverging_steps >= CONVEX.inconsistent_steps

    def _error(self, gap: float, primal: float, dual: float) -> float:
        """The method's own error, in the scaled problem and in the caller's units."""
        point = self._point
        if self._seeks_optimum:
            return max(point.primal_error, point.dual_error, gap, max(primal, dual) / ENTRYWISE_FACTOR)
        # With no objective the point can drift far out, so measure it relative to the start.
        residual = point.primal_residual * CONVEX.min_size_fraction / self._min_primal_size
        return max(point.primal_error, residual)

    def _divergence(self) -> tuple[bool, bool]:
        """Whether the multipliers, and whether the variables, are so large that they may be a certificate."""
        point = self._point
        dual_gain = point.dual_objective + point.xQx / 2
        primal_gain = point.xQx / 2 - point.primal_objective
        self._lowest_mu = min(self._lowest_mu, point.mu)
        both_diverge = point.mu > CONVEX.mu_growth * self._lowest_mu
        return (
            self._cost_norm + point.dual_residual < CONVEX.divergence_fraction * point.dual_size
            and dual_gain > (0 if both_diverge else abs(primal_gain) + point.xQx),
            self._bound_norm + point.primal_residual < CONVEX.divergence_fraction * point.primal_size
            and primal_gain > (0 if both_diverge else abs(dual_gain) + point.xQx),
        )

    def _xyz(self) -> tuple[Floats, Floats, Floats]:
        return self._point.x, self._point.y, self._point.signed_z[: self._point.n]

    def _copy(self) -> tuple[Floats, Floats, Floats]:
        x, y, z = self._xyz()
        return x.copy(), y.copy(), z.copy()
