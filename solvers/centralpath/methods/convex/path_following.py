"""Short-step and long-step path following (Wright, "Primal-Dual Interior-Point Methods", chapter 5).

Both take Newton steps towards the point where each complementarity product `t * z` equals `sigma * mu`. They
differ in the neighbourhood of the central path that they stay in, and both need a feasible start within it.
The self-dual embedding provides one, because any of its points with equal products is feasible and central.
The pair (tau, kappa) counts as one more product.
"""

import math

import numpy as np

from centralpath.methods.convex._iterate import ConvexIterate
from centralpath.methods.convex.homogeneous import Homogeneous
from centralpath.methods.convex.newton import ConvexKktSolver
from centralpath.methods.convex.settings import CONVEX
from centralpath.model.arrays import Floats
from centralpath.model.quadratic import QuadraticData


class PathFollower(Homogeneous):
    def __init__(self, data: QuadraticData, point: ConvexIterate, kkt: ConvexKktSolver) -> None:
        """Adjusts the multipliers so that the point is on the embedding's central path."""
        if point.bounds:
            point.z[:] = np.mean(point.t * point.z) / point.t
        point.measure()
        super().__init__(data, point, kkt)

    def products(self) -> Floats:
        return np.append(self._point.t * self._point.z, self._kappa)

    def _newton_direction(self, sigma: float) -> tuple[Floats, Floats, float, float]:
        self._factor()
        products = self.products()
        target = sigma * products.mean() - products
        return self._solve(1 - sigma, target[:-1], float(target[-1]))


class ShortStep(PathFollower):
    def __init__(self, data: QuadraticData, point: ConvexIterate, kkt: ConvexKktSolver) -> None:
        super().__init__(data, point, kkt)
        self.iteration_factor = math.ceil(math.sqrt(point.bounds + 1) / CONVEX.short_step_delta)

    def step(self, min_mu: float) -> float:
        sigma = 1 - CONVEX.short_step_delta / math.sqrt(self._point.bounds + 1)
        dt, dz, dtau, dkappa = self._newton_direction(sigma)
        max_step = self._max_step(dt, dz, dtau, dkappa)
        step = 1.0 if max_step == 1 else max_step / 2  # the full step is infeasible only through rounding
        self._move(step, dtau, dkappa)
        return step


class LongStep(PathFollower):
    iteration_factor = CONVEX.long_step_iteration_factor
    _sigma = CONVEX.long_step_sigma_range[0]

    def step(self, min_mu: float) -> float:
        dt, dz, dtau, dkappa = self._newton_direction(self._sigma)
        t, z = np.append(self._point.t, 1.0), np.append(self._point.z, self._kappa)
        step = self._max_step(dt, dz, dtau, dkappa)
        dt, dz = np.append(dt, dtau), np.append(dz, dkappa)
        while step > CONVEX.long_step_min_step and not _is_in_neighborhood((t + step * dt) * (z + step * dz)):
            step *= CONVEX.long_step_backtrack
        self._move(step, dtau, dkappa)
        low, high = CONVEX.long_step_sigma_range
        self._sigma = min(max((1 - step) ** 2, low), high)
        return step


def _is_in_neighborhood(products: Floats) -> bool:
    return bool(products.min() >= CONVEX.long_step_gamma * products.mean())
