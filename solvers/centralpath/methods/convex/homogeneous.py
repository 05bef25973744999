"""One step on the homogeneous self-dual embedding, which tends to a certificate where there is no solution.

The embedding multiplies c and every bound by tau, and adds the equation

    primal objective - dual objective + kappa = 0,  tau, kappa >= 0.

The iterate is kept divided by tau, so it is an ordinary point, and one that grows without end as tau
vanishes. Per unit of change in tau the direction gains `growth`, which is itself a Newton direction; so the
embedding costs one more solve, and one scalar equation for that change.
"""

import numpy as np

from centralpath.linalg._vectors import add_multiple, dot
from centralpath.methods.convex._iterate import Direction, Iterate
from centralpath.methods.convex.newton import NewtonSolver
from centralpath.model.arrays import Floats
from centralpath.model.quadratic import QuadraticData

# This is the careful attempt, so it stays well off the boundary.
STEP_SHARE = 0.98
# After a shorter affine step than this, its second-order term is too wild to trust in full.
TRUSTED_STEP = 0.1


class Homogeneous:
    def __init__(self, data: QuadraticData, point: Iterate, newton: NewtonSolver) -> None:
        self._c, self._point, self._newton = data.c, point, newton
        self._growth, self._direction = Direction(point), Direction(point)
        self._kappa = point.mu or 1.0

    @property
    def slowness(self) -> int:
        """About how many of its steps make the progress of one predictor-corrector step."""
        return 1

    def step(self, least_mu: float) -> float:
        point, kappa = self._point, self._kappa
        products = point.t * point.z
        self._factor()
        dt, dz, dtau, dkappa = self._solve(1.0, -products, -kappa)
        affine_step = self._reach(dt, dz, dtau, dkappa)
        mu = (point.complementarity + kappa) / (point.bounds + 1)
        sigma = (1 - affine_step) ** 3
        trust = min(1.0, affine_step / TRUSTED_STEP)
        dt, dz, dtau, dkappa = self._solve(
            1 - sigma, sigma * mu - products - trust * dt * dz, sigma * mu - kappa - trust * dtau * dkappa
        )
        step = STEP_SHARE * self._reach(dt, dz, dtau, dkappa)
        self._move(step, dtau, dkappa)
        return step

    def _factor(self) -> None:
        newton = self._newton
        self._growth.target[:] = -2 * (self._point.t * self._point.z)
        while True:
            newton.factor()
            newton.solve(self._growth)
            if newton.accept(self._growth):
                return

    def _move(self, step: float, dtau: float, dkappa: float) -> None:
        tau = 1 + step * dtau
        self._point.move(self._direction, step / tau, step / tau)
        self._kappa = (self._kappa + step * dkappa) / tau

    def _solve(
        self, weight: float, target: Floats, kappa_target: float
    ) -> tuple[Floats, Floats, float, float]:
        """The changes in t, z, tau and kappa. The direction keeps those of the divided iterate."""
        point, kappa, d, growth = self._point, self._kappa, self._direction, self._growth
        d.weight, d.target[:] = weight, target
        self._newton.solve(d, refined=True)
        gap = point.primal_objective - point.dual_objective
        excess = weight * (gap + kappa) + kappa_target + self._gap_slope(d)
        dtau = float(np.divide(excess, kappa - gap - self._gap_slope(growth)))
        for own, gained in ((d.solution, growth.solution), (d.dt, growth.dt), (d.dz, growth.dz)):
            add_multiple(own, dtau, gained)
        return d.dt + dtau * point.t, d.dz + dtau * point.z, dtau, kappa_target - kappa * dtau

    def _gap_slope(self, d: Direction) -> float:
        point = self._point
        dx, minus_dy = d.solution[: point.n], d.solution[point.n :]
        return dot(self._c, dx) + 2 * dot(point.Qx, dx) + dot(point.b, minus_dy) - dot(point.limit, d.dz)

    def _reach(self, dt: Floats, dz: Floats, dtau: float, dkappa: float) -> float:
        rates = np.concatenate(
            [dt / self._point.t, dz / self._point.z, [dtau, np.divide(dkappa, self._kappa)]]
        )
        return -1 / float(rates.min(initial=-1))
