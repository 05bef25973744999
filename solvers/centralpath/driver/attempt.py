"""One run of the iterations, to a verdict or a stall."""

import math
from typing import Protocol

from centralpath.driver.certificates import Evidence
from centralpath.driver.preprocessing import Stage
from centralpath.linalg._vectors import largest
from centralpath.methods.convex._iterate import Iterate
from centralpath.methods.convex.newton import NewtonSolver
from centralpath.model.arrays import Floats
from centralpath.model.monitor import Monitor
from centralpath.verify.quadratic import ENTRYWISE_ALLOWANCE, gap_scale

# No run that is going anywhere takes this long.
MOST_ITERATIONS = 300
# A run has stalled after this many iterations in which no error fell to this share of its best.
PATIENCE, PROGRESS_SHARE = 10, 0.7
# A residual this far within the tolerance is done; if it falls further, that is no progress.
DONE_SHARE = 1e-4
# Complementarity is driven no lower than this share of the tolerance: more only spoils the conditioning.
LEAST_GAP_SHARE = 0.01
# The iterate's sizes may tend to zero, so they count as no less than this share of the start's.
LEAST_SIZE_SHARE = 1e-4
# A certificate is looked for once the problem's own data is this small beside the iterate.
DIVERGED_SHARE = 1e-4
# Once mu is this far above its lowest, neither objective need outgrow the other for that.
RISING_MU = 100.0


class Stepper(Protocol):
    def step(self, least_mu: float) -> float:
        """Move the iterate, aiming at no less than this mu, and return the step length."""


class Stall:
    """Notices when none of several errors is falling any more."""

    def __init__(self, patience: int) -> None:
        self._patience = patience
        self._bests: dict[int, float] = {}
        self._idle = 0

    def is_reached(self, *errors: float) -> bool:
        self._idle += 1
        for which, error in enumerate(errors):
            if error < PROGRESS_SHARE * self._bests.get(which, math.inf):
                self._bests[which], self._idle = error, 0
        return self._idle >= self._patience


class Attempt:
    """`sense` turns the objective into the caller's; NaN marks an auxiliary problem, which has another."""

    def __init__(
        self, stage: Stage, point: Iterate, evidence: Evidence, sense: float, monitor: Monitor
    ) -> None:
        self._stage, self._point, self._evidence = stage, point, evidence
        self._tolerance, self._sense, self._monitor = evidence.tolerance, sense, monitor
        self._wants_optimum = stage.data is evidence.data
        point.measure()
        self._least_primal = LEAST_SIZE_SHARE * point.primal_size
        self._least_dual = LEAST_SIZE_SHARE * point.dual_size
        self._cost_size = largest(stage.scaled.c)
        self._limit_size = max(largest(point.b), float(point.limit.max(initial=0)))
        self._lowest_mu = point.mu
        self._best_error, self._best = math.inf, (point.x, point.y, point.signed_z[: point.n])

    def run(self, stepper: Stepper, newton: NewtonSolver, slowness: int = 1) -> bool:
        """True if the run found a solution, a proof or a ray. Otherwise the evidence gets its best point.

        A slow stepper gets `slowness` times the iterations, in all and without progress.
        """
        finished = False
        try:
            finished = self._iterate(stepper, newton, slowness)
        finally:
            if not finished:
                self._evidence.offer_point(self._stage, *self._best)
        return finished

    def _iterate(self, stepper: Stepper, newton: NewtonSolver, slowness: int) -> bool:
        point, tolerance, offset = self._point, self._tolerance, self._stage.data.offset
        stall, step, gap_share = Stall(PATIENCE * slowness), 0.0, LEAST_GAP_SHARE
        # Verification counts anything below one as small. A problem in tiny units needs more than that.
        small = min(1.0, self._least_primal * self._least_dual / LEAST_SIZE_SHARE)
        for _ in range(MOST_ITERATIONS * slowness):
            objective = point.primal_objective + self._stage.scaled.offset
            size = gap_scale(objective - offset, offset, tolerance, small)
            gap = abs(point.primal_objective - point.dual_objective) / size
            if not math.isfinite(gap + point.mu):
                return False
            self._monitor.report(
                self._sense * objective, point.primal_error, point.dual_error, gap, point.mu, step
            )
            primal = point.primal_residual / max(point.primal_size, self._least_primal)
            dual = point.dual_residual / max(point.dual_size, self._least_dual)
            if not math.isnan(self._sense):
                self._monitor.record(self._sense * objective, point.mu, self._stated_x)
            if self._wants_optimum:
                error = max(
                    point.primal_error, point.dual_error, gap, max(primal, dual) / ENTRYWISE_ALLOWANCE
                )
            else:  # relative to the start, since nothing keeps such a point from drifting far out
                error = max(point.primal_error, point.primal_residual * LEAST_SIZE_SHARE / self._least_primal)
            rising, falling = self._divergence()
            if (
                self._is_solved(error)
                or (rising and self._evidence.offer_farkas(self._stage, point.y))
                or (falling and self._evidence.offer_ray(self._stage, point.x))
            ):
                return True
            if falling and self._stage.is_beyond_dropped_bounds(point.x):
                return False

            if error <= tolerance:  # and yet verification refused
                gap_share = max(gap_share * LEAST_GAP_SHARE, LEAST_GAP_SHARE**3)
            if error <= tolerance or point.complementarity <= tolerance * size * math.sqrt(LEAST_GAP_SHARE):
                newton.tighten()
            least_mu = gap_share * tolerance * size / max(point.bounds, 1)
            if stall.is_reached(
                error,
                max(point.mu, least_mu),
                point.primal_residual if primal > DONE_SHARE * tolerance else 0,
                point.dual_residual if dual > DONE_SHARE * tolerance else 0,
                # An objective on its way to a distant solution, or to a certificate, is progress too.
                1 / point.dual_objective if point.dual_objective > 0 else math.inf,
                -1 / point.primal_objective if point.primal_objective < 0 else math.inf,
            ):
                return False
            self._monitor.begin_iteration()
            step = stepper.step(least_mu)
            point.measure()
        return False

    def _stated_x(self) -> Floats:
        point = self._point
        return self._stage.undo_solution(point.x.copy(), point.y.copy(), point.signed_z[: point.n].copy())[0]

    def _is_solved(self, error: float) -> bool:
        point = self._point
        if error <= self._tolerance:
            offer = self._evidence.offer_optimum if self._wants_optimum else self._evidence.offer_feasible
            return offer(self._stage, point.x, point.y, point.signed_z[: point.n])
        if error < self._best_error:
            self._best_error = error
            self._best = point.x.copy(), point.y.copy(), point.signed_z[: point.n].copy()
        return False

    def _divergence(self) -> tuple[bool, bool]:
        """Whether the multipliers, and the variables, have outgrown the data as a certificate's do."""
        point = self._point
        priced = point.dual_objective + point.curvature / 2
        descent = point.curvature / 2 - point.primal_objective
        self._lowest_mu = min(self._lowest_mu, point.mu)
        both_run_off = point.mu > RISING_MU * self._lowest_mu
        return (
            self._cost_size + point.dual_residual < DIVERGED_SHARE * point.dual_size
            and priced > (0 if both_run_off else abs(descent) + point.curvature),
            self._limit_size + point.primal_residual < DIVERGED_SHARE * point.primal_size
            and descent > (0 if both_run_off else abs(priced) + point.curvature),
        )
