"""One run of the iterations, to a verdict or a stall."""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from centralpath.methods.mehrotra._iterate import Iterate
from centralpath.model.monitor import Monitor
from centralpath.solving.evidence import Evidence
from centralpath.solving.stage import Stage
from centralpath.verify.quadratic import ENTRYWISE_ALLOWANCE, gap_scale

# No run that is going anywhere takes this long.
MOST_ITERATIONS = 300
# A run has stalled after this many iterations in which no error fell to this share of its best.
PATIENCE, PROGRESS_SHARE = 10, 0.7
# Complementarity is driven no lower than this share of the tolerance: more only spoils the conditioning.
LEAST_GAP_SHARE = 0.01
# Sizes in the scaled problem count as no less than this share of the start's, as they may tend to zero.
LEAST_SIZE_SHARE = 1e-4
# A certificate is looked for once the iterate is one to this accuracy.
CERTIFICATE_HINT = 1e-4


class Stepper(Protocol):
    def step(self, least_mu: float) -> float:
        """Move the iterate, aiming at no less than this mu, and return the step length."""


class Attempt:
    """`sense` turns the objective into the caller's. With `sense` zero, any feasible point ends the run."""

    def __init__(
        self, stage: Stage, point: Iterate, evidence: Evidence, tolerance: float, sense: float, monitor: Monitor
    ) -> None:
        self._stage, self._point, self._evidence = stage, point, evidence
        self._tolerance, self._sense, self._monitor = tolerance, sense, monitor
        point.measure()
        self._first_primal, self._first_dual = point.primal_size or 1.0, point.dual_size or 1.0
        self._cost_size = float(np.abs(stage.scaled.c).max(initial=0))
        limits = np.concatenate([point.b, np.maximum(point.limit, 0)])
        self._limit_size = float(np.abs(limits).max(initial=0))
        self._best_error, self._best = math.inf, (point.x, point.y, point.signed_z[: point.n])

    def run(self, stepper: Stepper) -> bool:
        """True if the run found what it was after. Otherwise the evidence gets its best point."""
        finished = False
        try:
            finished = self._iterate(stepper)
        finally:
            if not finished:
                self._evidence.offer_point(self._stage, *self._best)
        return finished

    def _iterate(self, stepper: Stepper) -> bool:
        point, tolerance, offset = self._point, self._tolerance, self._stage.data.offset
        bests, idle, step = [math.inf] * 4, 0, 0.0
        for _ in range(MOST_ITERATIONS):
            objective = point.primal_objective + self._stage.scaled.offset
            size = gap_scale(objective - offset, offset, tolerance)
            gap = abs(point.primal_objective - point.dual_objective) / size
            if not math.isfinite(gap + point.mu):
                return False
            self._monitor.report(self._sense * objective, point.primal_error, point.dual_error, gap, point.mu, step)
            # Verification counts anything below one as small. A problem in tiny units needs more than that.
            own_size = size - 1 + min(1, LEAST_SIZE_SHARE * self._first_primal * self._first_dual * ENTRYWISE_ALLOWANCE)
            primal = point.primal_residual / max(point.primal_size, LEAST_SIZE_SHARE * self._first_primal)
            dual = point.dual_residual / max(point.dual_size, LEAST_SIZE_SHARE * self._first_dual)
            error = max(point.primal_error, primal / ENTRYWISE_ALLOWANCE)
            if self._sense:
                error = max(error, point.dual_error, gap * size / own_size, dual / ENTRYWISE_ALLOWANCE)
            if self._is_finished(error):
                return True

            least_mu = LEAST_GAP_SHARE * tolerance * own_size / max(point.bounds, 1)
            errors = (max(point.mu, least_mu), point.primal_residual * (primal > tolerance * 1e-4), point.dual_residual * (dual > tolerance * 1e-4), error)
            idle += 1
            for which, value in enumerate(errors):
                if value < PROGRESS_SHARE * bests[which]:
                    bests[which], idle = value, 0
            if idle >= PATIENCE:
                return False
            self._monitor.begin_iteration()
            step = stepper.step(least_mu)
            point.measure()
        return False

    def _is_finished(self, error: float) -> bool:
        point, evidence, stage = self._point, self._evidence, self._stage
        z = point.signed_z[: point.n]
        if error <= self._tolerance:
            checked = evidence.offer_point(stage, point.x, point.y, z)
            if checked.status if self._sense else checked.feasible:
                return True
        elif error < self._best_error:
            self._best_error, self._best = error, (point.x.copy(), point.y.copy(), z.copy())
        priced = point.dual_objective + point.curvature / 2
        unbalanced = self._cost_size + point.dual_residual
        if unbalanced * self._first_primal * LEAST_SIZE_SHARE < CERTIFICATE_HINT * priced and unbalanced < CERTIFICATE_HINT * point.dual_size and evidence.offer_farkas(stage, point):
            return True
        descent = point.curvature / 2 - point.primal_objective
        blocked = self._limit_size + point.primal_residual
        if descent > 0 and point.curvature < CERTIFICATE_HINT * descent * point.primal_size / self._first_primal and blocked < CERTIFICATE_HINT * point.primal_size and self._first_primal < 1e-2 * point.primal_size:
            return evidence.offer_ray(stage, point)
        return False
