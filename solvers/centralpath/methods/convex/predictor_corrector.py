"""One step of Mehrotra's predictor-corrector method, with Gondzio's centrality correctors."""

from bisect import bisect

from centralpath.methods.convex._iterate import Direction, Iterate
from centralpath.methods.convex.newton import NewtonSolver
from centralpath.model.quadratic import QuadraticData

# One more corrector is allowed at each of these ratios of a factorisation's cost to a solve's.
CORRECTOR_RATIOS = (0.5, 3, 8, 20)
# A corrector aims this much further, and brings the products t * z there within these multiples of mu.
EXTRA_REACH, LOW_PRODUCT, HIGH_PRODUCT = 0.35, 0.2, 5.0
# Correcting stops at steps this long, or when it gains less than this.
LONG_STEP, LEAST_GAIN = 0.9, 0.035
# Mehrotra's step rule: the variable that blocks keeps this share of the mean product, within these shares
# of the way to the boundary.
BLOCKING_SHARE, LEAST_STEP_SHARE, MOST_STEP_SHARE = 0.05, 0.9, 0.999999
# If the dual residual falls this much faster than mu, variables with no cost to stop them (such as the two
# halves of a free one) grow until accuracy is lost. From then on the residuals fall only as fast as mu.
RESIDUAL_LEAD = 1e-2


class PredictorCorrector:
    def __init__(self, data: QuadraticData, point: Iterate, newton: NewtonSolver) -> None:
        self._point, self._newton = point, newton
        self._direction, self._spare = Direction(point), Direction(point)
        plan = newton.system.plan
        self._correctors = bisect(CORRECTOR_RATIOS, plan.factor_seconds / (plan.solve_seconds or 1.0))
        # Unequal steps keep bringing a QP's dual residual back, so it is never far ahead for long.
        is_linear = data.Q.nnz == 0
        self._leading_residual = RESIDUAL_LEAD * point.dual_residual / (point.mu or 1.0) * is_linear

    def step(self, least_mu: float) -> float:
        d = self._find_direction(least_mu)
        while not self._newton.accept(d):
            d = self._find_direction(least_mu)
        primal, dual = _reach(d)
        kept_product = BLOCKING_SHARE * self._point.mu_after(d, primal, dual)
        primal_product, dual_product = self._point.blocking_products(d, primal, dual)
        primal = _step_length(d.primal_limit, kept_product, primal_product)
        dual = _step_length(d.dual_limit, kept_product, dual_product)
        self._point.move(d, primal, dual)
        return min(primal, dual)

    def _find_direction(self, least_mu: float) -> Direction:
        point, newton, affine, d = self._point, self._newton, self._spare, self._direction
        newton.factor()
        point.aim(affine, 0.0)
        newton.solve(affine)
        if point.mu == 0:  # no bounds, so this is Newton's method on linear equations
            return affine
        sigma = min(abs(point.mu_after(affine, *_reach(affine)) / point.mu), 1.0) ** 3
        mu = max(sigma * point.mu, min(least_mu, point.mu))
        point.aim(d, mu, affine)
        if mu > least_mu and point.dual_residual < self._leading_residual * point.mu:
            d.weight = 1 - sigma
        newton.solve(d)
        return self._centred(d, mu)

    def _centred(self, d: Direction, mu: float) -> Direction:
        trial = self._spare
        for _ in range(self._correctors):
            primal, dual = _reach(d)
            if min(primal, dual) >= LONG_STEP:
                break
            further = min(primal + EXTRA_REACH, 1), min(dual + EXTRA_REACH, 1)
            self._point.aim_at_outliers(trial, d, *further, LOW_PRODUCT * mu, HIGH_PRODUCT * mu)
            self._newton.solve(trial)
            gain = sum(_reach(trial)) - primal - dual
            if gain > 0:
                d, trial = trial, d
            if not gain >= LEAST_GAIN:
                break
        return d


def _reach(d: Direction) -> tuple[float, float]:
    return min(d.primal_limit, 1.0), min(d.dual_limit, 1.0)


def _step_length(limit: float, kept_product: float, product: float) -> float:
    share = 1 - kept_product / product if product > 0 else 0.0
    return min(1.0, limit * min(max(share, LEAST_STEP_SHARE), MOST_STEP_SHARE))
