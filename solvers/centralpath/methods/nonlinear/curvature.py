"""Steps along directions of negative curvature.

A shifted Hessian gives steps proportional to the gradient. So near a saddle point the iterates hardly move,
and the shift that the saddle needs also slows them in every flat direction.

Let T map a change in the gradient to the change in the Newton step. An eigenvalue `lambda` of the reduced
Hessian is an eigenvalue `1 / (lambda + shift)` of T, so the most negative one is T's largest. Lanczos's
method finds it with a few solves, and needs no further factorisation.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from centralpath.linalg._vectors import dot, norm_inf
from centralpath.linalg.threads import library_threads
from centralpath.methods.nonlinear._iterate import BarrierDirection, PrimalPoint
from centralpath.methods.nonlinear.newton import BarrierKktSolver
from centralpath.model.arrays import Floats

# If orthogonalisation leaves less of a vector than this, the Krylov space is complete.
MIN_NEW_FRACTION = 1e-8


class Eigenpair(NamedTuple):
    curvature: float
    direction: Floats  # of unit length
    force: Floats  # T maps it to the direction


class CurvatureSearch:
    def __init__(
        self, kkt: BarrierKktSolver, merit: Callable[[PrimalPoint, float], float] | None = None
    ) -> None:
        """A step must reduce `merit`, a function of a point and mu. The default is an exact penalty."""
        self._kkt, self._it, self._settings = kkt, kkt.iterate, kkt.settings
        self._merit = merit or self._penalty
        self._d: BarrierDirection | None = None
        self._random: np.random.Generator | None = None
        self._slow_steps, self._delay = 0, kkt.settings.curvature_trigger

    def is_due(self, newton: BarrierDirection) -> bool:
        """Whether the shift has kept several consecutive steps short. Call this once in each iteration."""
        settings, it = self._settings, self._it
        is_slow = self._kkt.is_indefinite and newton.relative_size < settings.curvature_slow_step
        is_slow = is_slow and (it.primal_error < settings.curvature_max_error or it.objective_weight == 0)
        self._slow_steps = self._slow_steps + 1 if is_slow else 0
        return self._slow_steps >= self._delay

    def step(self, newton: BarrierDirection, mu: float) -> float | None:
        """Move along the Newton direction plus one of negative curvature. None if that gains nothing."""
        step = self._search(newton, mu, self._settings.curvature_trials)
        self._slow_steps = 0
        self._delay = 2 * self._delay if step is None else self._settings.curvature_trigger
        return step

    def leave_saddle(self, work: BarrierDirection, mu: float) -> float | None:
        """Step away from a stationary point if it is not a minimum, whatever the units of the variables."""
        if not self._kkt.factor_if_indefinite(mu):
            return None
        self._kkt.direction(work, mu, self._it.point.c)
        return self._search(work, mu, self._settings.saddle_trials, is_thorough=True)

    def _lowest_eigenpair(self, newton: Floats) -> Eigenpair | None:
        kkt, units = self._kkt, self._it.shift_units()

        def response(force: Floats) -> Floats:
            """T, in the units in which the shift is a multiple of the identity."""
            return kkt.response(force / units) / units

        self._random = self._random or np.random.default_rng(0)
        count = min(self._settings.lanczos_steps, len(newton))
        basis, images = np.empty((2, count, len(newton)))
        # At a symmetric point the gradient is orthogonal to the direction, so the start is random.
        vector = response(self._random.standard_normal(len(newton)))
        for k in range(count):
            before = norm_inf(vector)
            for _ in range(2):
                vector = vector - (basis[:k] @ vector) @ basis[:k]
            if not norm_inf(vector) > MIN_NEW_FRACTION * before:
                count = k
                break
            basis[k] = vector / np.linalg.norm(vector)
            vector = images[k] = response(basis[k])
        projected = basis[:count] @ images[:count].T
        if count == 0 or not np.isfinite(projected).all():
            return None
        weights = np.linalg.eigh(projected + projected.T).eigenvectors[:, -1]
        force, direction = weights @ basis[:count], weights @ images[:count]
        curvature = dot(force, direction) - kkt.inertia.shift * dot(direction, direction)
        force, direction = force / units, direction * units
        length = np.copysign(np.linalg.norm(direction), dot(force, newton))
        return Eigenpair(curvature / length**2, direction / length, force / length) if curvature < 0 else None

    def _search(
        self, newton: BarrierDirection, mu: float, trials: int, is_thorough: bool = False
    ) -> float | None:
        """A thorough search tries every length at which the gain would be more than rounding error."""
        it, settings = self._it, self._settings
        with library_threads(1):
            if (pair := self._lowest_eigenpair(newton.dv)) is None:
                return None
        d = self._d = self._d or BarrierDirection(it)
        length = settings.curvature_radius / norm_inf(pair.direction / (1 + np.abs(it.point.v)))
        unit, size = it.objective_weight * self._kkt.problem.objective_unit, abs(self._merit(it.point, mu))
        if is_thorough:
            length = max(length, math.sqrt((unit + size) / -pair.curvature))
            unit *= settings.saddle_unit_fraction
        for _ in range(trials):
            self._kkt.direction(d, mu, it.point.c, force=length * pair.force)
            length *= d.max_primal_step
            gain = -pair.curvature * length * length / 2
            if gain < settings.objective_noise * (unit + size) or length < dot(pair.direction, newton.dv):
                return None
            if self._try_length(d, mu, length * pair.force, gain):
                it.move_multipliers(d, it.objective_weight * d.max_primal_step, d.max_dual_step, mu)
                return d.max_primal_step
            length *= settings.curvature_backtrack
        return None

    def _try_length(self, d: BarrierDirection, mu: float, force: Floats, gain: float) -> bool:
        """Move if the exact penalty function falls, after second-order corrections if they are needed."""
        it, kkt, settings = self._it, self._kkt, self._settings
        target = self._merit(it.point, mu) - settings.curvature_gain_fraction * gain
        residual, theta = it.point.c, np.inf
        for _ in range(settings.max_corrections):
            kkt.direction(d, mu, residual, force=force)
            if not (kkt.evaluate_step(d, d.max_primal_step) and it.trial.theta < theta):
                return False
            if it.objective_weight == 0:  # restoration has no constraints to correct for
                return self._merit(it.trial, mu) < target and kkt.accept_trial()
            if self._merit(it.trial, mu) < target and it.trial.max_residual < settings.curvature_max_residual:
                return kkt.accept_trial()
            residual, theta = d.max_primal_step * residual + it.trial.c, it.trial.theta
        return False

    def _penalty(self, point: PrimalPoint, mu: float) -> float:
        return point.phi(mu) + dot(np.abs(self._it.y), np.abs(point.c))
