"""Short-step and long-step path following (Wright, "Primal-Dual Interior-Point Methods", chapter 5).

Both take Newton steps towards the point where each product of a slack t and its multiplier z is `sigma * mu`,
with mu the mean product now. They differ in how near the central path they stay. Both need a feasible start
near that path. The self-dual embedding provides one: in it any point with equal products is feasible and
central, and its pair (tau, kappa) is one more product.
"""

import math

import numpy as np

from centralpath.methods.convex._iterate import Iterate
from centralpath.methods.convex.homogeneous import Homogeneous
from centralpath.methods.convex.newton import NewtonSolver
from centralpath.model.arrays import Floats
from centralpath.model.quadratic import QuadraticData

# With sigma = 1 - DELTA / sqrt(n), full steps keep `norm(products - mu) <= 0.4 mu`.
DELTA = 0.4
# The wide neighbourhood: every product is at least this share of mu.
GAMMA = 1e-3
# A long step centres more after a short one, within these limits.
LEAST_SIGMA, MOST_SIGMA = 0.1, 0.5
# The edge of the wide neighbourhood is found to this share of the step, and no nearer than the least step.
BACKTRACK, LEAST_STEP = 0.95, 1e-8
# Long steps get this many times the iterations that predictor-corrector steps do.
LONG_STEP_SLOWNESS = 3


class PathFollower(Homogeneous):
    def __init__(self, data: QuadraticData, point: Iterate, newton: NewtonSolver) -> None:
        """Moves the multipliers of an interior point so that it is on the embedding's central path."""
        if point.bounds:
            point.z[:] = np.mean(point.t * point.z) / point.t
        point.measure()
        super().__init__(data, point, newton)

    def products(self) -> Floats:
        return np.append(self._point.t * self._point.z, self._kappa)

    def _aim(self, sigma: float) -> tuple[Floats, Floats, float, float]:
        self._factor()
        products = self.products()
        target = sigma * products.mean() - products
        return self._solve(1 - sigma, target[:-1], float(target[-1]))


class ShortStep(PathFollower):
    @property
    def slowness(self) -> int:
        return math.ceil(math.sqrt(self._point.bounds + 1) / DELTA)

    def step(self, least_mu: float) -> float:
        dt, dz, dtau, dkappa = self._aim(1 - DELTA / math.sqrt(self._point.bounds + 1))
        reach = self._reach(dt, dz, dtau, dkappa)
        step = 1.0 if reach == 1 else reach / 2  # only rounding can put the full step outside
        self._move(step, dtau, dkappa)
        return step


class LongStep(PathFollower):
    _sigma = LEAST_SIGMA

    @property
    def slowness(self) -> int:
        return LONG_STEP_SLOWNESS

    def step(self, least_mu: float) -> float:
        dt, dz, dtau, dkappa = self._aim(self._sigma)
        t, z = np.append(self._point.t, 1.0), np.append(self._point.z, self._kappa)
        step = self._reach(dt, dz, dtau, dkappa)
        dt, dz = np.append(dt, dtau), np.append(dz, dkappa)
        while step > LEAST_STEP and not _is_in_wide_neighbourhood((t + step * dt) * (z + step * dz)):
            step *= BACKTRACK
        self._move(step, dtau, dkappa)
        self._sigma = min(max((1 - step) ** 2, LEAST_SIGMA), MOST_SIGMA)
        return step


def _is_in_wide_neighbourhood(products: Floats) -> bool:
    return bool(products.min() >= GAMMA * products.mean())
