"""One step of Mehrotra's method, with Gondzio's centrality correctors."""

from centralpath.methods.mehrotra._iterate import Direction, Iterate
from centralpath.methods.mehrotra.newton import NewtonSolver
from centralpath.model.quadratic import QuadraticData

LOW, HIGH = 0.1, 10.0
REACH = 0.2
GAIN = 0.1
GOOD = 0.9
FRACTION = 0.9
BLOCK = 0.05
MOST = 0.999999
POWER = 3
BASE_CORRECTORS = 1
COMMON = False
WEIGHT = 1.0
AHEAD = 1e-2
TRUST = 1e-9


class PredictorCorrector:
    def __init__(self, data: QuadraticData, point: Iterate, newton: NewtonSolver) -> None:
        self._point, self._newton, self._quadratic = point, newton, data.Q.nnz > 0
        self._direction, self._spare = Direction(point), Direction(point)
        self._first = point.dual_residual / (point.mu or 1)
        plan = newton.system.plan
        solve = (
            plan.ordering.solve_seconds
            + 1e-8 * (point.n + point.m)
            + 2e-9 * len(newton.system.matrix.pattern()[1])
        )
        ratio = plan.factor_seconds / (solve + 1e-6)
        self._correctors = BASE_CORRECTORS + (ratio > 3) + (ratio > 8) + (ratio > 20)

    def step(self, least_mu: float) -> float:
        d = self._find_direction(least_mu)
        while not self._newton.accept(d):
            d = self._find_direction(least_mu)
        primal, dual = self._step_lengths(d)
        self._point.move(d, primal, dual)
        return min(primal, dual)

    def _find_direction(self, least_mu: float) -> Direction:
        point, newton, affine, d = self._point, self._newton, self._spare, self._direction
        newton.factor()
        point.aim(affine, 0.0)
        affine.weight = 1.0
        newton.solve(affine)
        mu = (
            min(point.mu_after(affine, *self._reach(affine)) / point.mu, 1.0) ** POWER * point.mu
            if point.bounds
            else 0.0
        )
        mu = max(mu, min(least_mu, point.mu))
        point.aim(d, mu, affine, min(1.0, min(self._reach(affine)) / TRUST))
        d.weight = 1 - WEIGHT * mu / point.mu if point.bounds and mu > least_mu and not self._quadratic and point.dual_residual < AHEAD * self._first * point.mu else 1.0
        newton.solve(d)
        return self._centre(d, mu)

    def _reach(self, d: Direction) -> tuple[float, float]:
        primal, dual = min(d.primal_limit, 1.0), min(d.dual_limit, 1.0)
        return (min(primal, dual),) * 2 if self._quadratic and COMMON else (primal, dual)

    def _centre(self, d: Direction, mu: float) -> Direction:
        point, trial = self._point, self._spare
        for _ in range(self._correctors):
            primal, dual = self._reach(d)
            if min(primal, dual) >= GOOD:
                break
            point.aim_at_outliers(trial, d, min(primal + REACH, 1), min(dual + REACH, 1), LOW * mu, HIGH * mu)
            self._newton.solve(trial)
            gain = sum(self._reach(trial)) - primal - dual
            if gain > 0:
                d, trial = trial, d
            if gain < GAIN * REACH:
                break
        return d

    def _step_lengths(self, d: Direction) -> tuple[float, float]:
        primal, dual = self._reach(d)
        wanted = BLOCK * self._point.mu_after(d, primal, dual)
        blocking = self._point.blocking_products(d, primal, dual)
        primal, dual = (
            min(1.0, limit * min(max(1 - wanted / product if product > 0 else 0, FRACTION), MOST))
            for limit, product in zip((d.primal_limit, d.dual_limit), blocking, strict=True)
        )
        return (min(primal, dual),) * 2 if self._quadratic and COMMON else (primal, dual)
