"""One step on the homogeneous self-dual embedding, which gives a certificate if there is no solution.

The embedding multiplies c and every bound by tau, and adds the equation

    primal objective - dual objective + kappa = 0,  tau, kappa >= 0.

We store the iterate divided by tau. It is then an ordinary primal-dual point, which diverges as tau tends to
zero. The direction is linear in the change in tau, and its derivative with respect to tau is itself a Newton
direction. So the embedding costs one more linear solve, and one scalar equation for the change in tau.
"""

import numpy as np

from centralpath.linalg._vectors import add_scaled, dot
from centralpath.methods.convex._iterate import ConvexDirection, ConvexIterate
from centralpath.methods.convex.newton import ConvexKktSolver
from centralpath.methods.convex.settings import CONVEX
from centralpath.model.arrays import Floats
from centralpath.model.quadratic import QuadraticData


class Homogeneous:
    iteration_factor = 1
    allows_inexact_steps = False

    def __init__(self, data: QuadraticData, point: ConvexIterate, kkt: ConvexKktSolver) -> None:
        self._c, self._point, self._kkt = data.c, point, kkt
        self._tau_direction, self._direction = ConvexDirection(point), ConvexDirection(point)
        self._kappa = point.mu or 1.0

    def step(self, min_mu: float) -> float:
        point, kappa = self._point, self._kappa
        products = point.t * point.z
        self._factor()

        # 1. Predictor.
        dt, dz, dtau, dkappa = self._solve(1.0, -products, -kappa)
        affine_step = self._max_step(dt, dz, dtau, dkappa)

        # 2. The centring parameter, and the corrector.
        mu = (point.complementarity + kappa) / (point.bounds + 1)
        sigma = (1 - affine_step) ** 3
        damping = min(1.0, affine_step / CONVEX.min_full_corrector_step)
        target = sigma * mu - products - damping * dt * dz
        kappa_target = sigma * mu - kappa - damping * dtau * dkappa
        dt, dz, dtau, dkappa = self._solve(1 - sigma, target, kappa_target)

        # 3. One step length for all variables.
        step = CONVEX.homogeneous_boundary_fraction * self._max_step(dt, dz, dtau, dkappa)
        self._move(step, dtau, dkappa)
        return step

    def _factor(self) -> None:
        kkt = self._kkt
        self._tau_direction.target[:] = -2 * (self._point.t * self._point.z)
        while True:
            kkt.factor()
            self._point.set_rhs(self._tau_direction)
            kkt.solve(self._tau_direction)
            if kkt.accept(self._tau_direction):
                return

    def _move(self, step: float, dtau: float, dkappa: float) -> None:
        tau = 1 + step * dtau
        self._point.move(self._direction, step / tau, step / tau)
        self._kappa = (self._kappa + step * dkappa) / tau

    def _solve(
        self, weight: float, target: Floats, kappa_target: float
    ) -> tuple[Floats, Floats, float, float]:
        """Return the changes in t, z, tau and kappa. `_direction` gets those of the stored iterate."""
        point, kappa, d, tau_direction = self._point, self._kappa, self._direction, self._tau_direction
        d.weight, d.target[:] = weight, target
        point.set_rhs(d)
        self._kkt.solve(d, refined=True)
        gap = point.primal_objective - point.dual_objective
        numerator = weight * (gap + kappa) + kappa_target + self._gap_slope(d)
        dtau = float(np.divide(numerator, kappa - gap - self._gap_slope(tau_direction)))
        add_scaled(d.solution, dtau, tau_direction.solution)
        add_scaled(d.dt, dtau, tau_direction.dt)
        add_scaled(d.dz, dtau, tau_direction.dz)
        return d.dt + dtau * point.t, d.dz + dtau * point.z, dtau, kappa_target - kappa * dtau

    def _gap_slope(self, d: ConvexDirection) -> float:
        point = self._point
        dx, minus_dy = d.solution[: point.n], d.solution[point.n :]
        return dot(self._c, dx) + 2 * dot(point.Qx, dx) + dot(point.b, minus_dy) - dot(point.bound, d.dz)

    def _max_step(self, dt: Floats, dz: Floats, dtau: float, dkappa: float) -> float:
        scalar_rates = [dtau, np.divide(dkappa, self._kappa)]
        rates = np.concatenate([dt / self._point.t, dz / self._point.z, scalar_rates])
        return -1 / float(rates.min(initial=-1))
