"""Choosing the barrier parameter mu."""

import math

from centralpath.methods.components.acceptance import Filter
from centralpath.methods.nonlinear._iterate import Direction
from centralpath.methods.nonlinear.newton import Newton

# A barrier problem is solved when its error is this many times mu. Then mu falls by the factor or to the
# power, whichever gives less (Waechter and Biegler, 2.1).
SOLVED_WITHIN, MU_FACTOR, MU_POWER = 10.0, 0.2, 1.5
# At the end each product of gap and multiplier is this share of the tolerance, and their sum this multiple.
FINAL_PRODUCT, FINAL_SUM = 0.1, 10.0
# Once a point is accepted nothing can be lost, and the sum is aimed at this share of the tolerance.
SHARPENED_SUM = 0.5
# The products are relative to the objective only up to this size: mu also disturbs the dual residual.
LARGEST_OBJECTIVE = 1e4
# An adaptive iterate must beat the earlier ones by this share of its error.
PROGRESS_MARGIN = 1e-5
# When it does not, the monotone rule takes over from this share of the mean product.
RESUMED_SHARE = 0.8
# An adaptive mu keeps within these multiples of the mean product, since the probe sees only linear models.
LEAST_CENTRING, MOST_CENTRING = 1e-4, 8.0
# With a shifted Hessian the solution may be far off, and a small mu would pin the point to its bounds.
SHIFTED_CENTRING = 0.8


def next_mu(mu: float) -> float:
    return min(MU_FACTOR * mu, float(mu**MU_POWER))


class MonotoneUpdate:
    """Fiacco and McCormick's rule: lower mu each time its barrier problem is roughly solved."""

    def __init__(self, newton: Newton, mu: float, tolerance: float) -> None:
        self._newton, self._it, self.mu = newton, newton.iterate, mu
        self._final = tolerance * min(FINAL_PRODUCT, FINAL_SUM / max(self._it.bounds, 1))
        self._sharpened = min(self._final, tolerance * SHARPENED_SUM / max(self._it.bounds, 1))

    def aim_at_sum(self) -> None:
        self._final = self._sharpened

    def least_mu(self) -> float:
        scale = self._newton.problem.objective_scale
        return self._final * (scale + min(abs(self._it.point.objective), LARGEST_OBJECTIVE * scale))

    def _is_solved(self) -> bool:
        it = self._it
        return max(it.centring_error(self.mu), it.point.largest_residual) <= SOLVED_WITHIN * self.mu

    def direction(self, d: Direction, stuck: bool) -> None:
        """Choose mu and find its direction. `stuck` says that the last step was too small to matter."""
        least = self.least_mu()
        while self.mu > least and (stuck or self._is_solved()):
            self.mu, stuck = max(next_mu(self.mu), least), False
        self._newton.direction(d, self.mu, self._it.point.c)

    def restart(self) -> None:
        """After a line search has failed."""


class AdaptiveUpdate(MonotoneUpdate):
    """Mehrotra's probing at each iteration, for as long as it makes progress; else the monotone rule.

    See Nocedal, Waechter and Waltz (2009) on adaptive barrier updates.
    """

    def __init__(self, newton: Newton, mu: float, tolerance: float) -> None:
        super().__init__(newton, mu, tolerance)
        self._predictor, self._earlier = Direction(self._it), Filter()
        self._is_free = True

    def direction(self, d: Direction, stuck: bool) -> None:
        it, point = self._it, self._it.point
        progressed = self._earlier.admits(point.theta, point.objective)
        if self._is_free and (stuck or not progressed):
            self.restart()
        elif not self._is_free:
            self._is_free = progressed and self._is_solved()
        if not (self._is_free and self._newton.predict(self._predictor)):
            super().direction(d, stuck)
            return
        margin = PROGRESS_MARGIN * min(1.0, max(it.centring_error(0.0), point.largest_residual))
        self._earlier.add(point.theta - margin, point.objective - margin)
        centring = (
            min(it.mean_product_after(self._predictor) / it.mean_product, math.cbrt(MOST_CENTRING)) ** 3
        )
        least_centring = SHIFTED_CENTRING if self._newton.inertia.shift > 0 else LEAST_CENTRING
        self.mu = max(max(centring, least_centring) * it.mean_product, self.least_mu())
        if self._newton.inertia.shift == 0:  # else the predictor is no Newton step, and not worth correcting
            self._newton.direction(d, self.mu, point.c, self._predictor)
            if d.primal_limit >= self._predictor.primal_limit and (d.slope < 0 or point.theta > self.mu):
                return
        self._newton.direction(d, self.mu, point.c)

    def restart(self) -> None:
        if self._is_free:
            self._is_free, self.mu = False, max(RESUMED_SHARE * self._it.mean_product, self.least_mu())
