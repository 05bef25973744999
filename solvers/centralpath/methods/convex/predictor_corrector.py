"""One step of Mehrotra's predictor-corrector method, with Gondzio's centrality correctors."""

from bisect import bisect
from collections import deque

from centralpath.methods.convex._iterate import ConvexDirection, ConvexIterate
from centralpath.methods.convex.newton import ConvexKktSolver
from centralpath.methods.convex.settings import CONVEX
from centralpath.model.quadratic import QuadraticData


class PredictorCorrector:
    iteration_factor, allows_inexact_steps = 1, True

    def __init__(self, data: QuadraticData, point: ConvexIterate, kkt: ConvexKktSolver) -> None:
        self._point, self._kkt = point, kkt
        self._direction, self._work = ConvexDirection(point), ConvexDirection(point)
        plan = kkt.system.plan
        cost_ratio = plan.factor_seconds / (plan.solve_seconds or 1.0)
        self._correctors = bisect(CONVEX.corrector_cost_ratios, cost_ratio)
        # In a QP, unequal primal and dual steps restore the dual residual, so it never stays far ahead of mu.
        is_linear = data.Q.nnz == 0
        self._min_residual_ratio = CONVEX.residual_lead * point.dual_residual / (point.mu or 1.0) * is_linear
        self._recent_steps: deque[float] = deque(maxlen=CONVEX.enlargement_window)
        self._enlargements, self._least_dual_size = 0, point.dual_size
        self._first_mu = self._least_mu = point.mu

    def step(self, min_mu: float) -> float:
        self._enlarge_if_outgrown()
        d = self._find_direction(min_mu)
        while not self._kkt.accept(d):
            d = self._find_direction(min_mu)

        # 5. Mehrotra's step length rule: stop where the blocking variable keeps part of the mean product.
        primal, dual = d.steps
        min_product = CONVEX.blocking_product_fraction * self._point.mu_after(d, primal, dual)
        primal_product, dual_product = self._point.blocking_products(d, primal, dual)
        primal = _step_length(d.max_primal_step, min_product, primal_product)
        dual = _step_length(d.max_dual_step, min_product, dual_product)
        self._point.move(d, primal, dual)
        self._recent_steps.append(min(primal, dual))
        return min(primal, dual)

    def _enlarge_if_outgrown(self) -> None:
        """Steps are long only while the multipliers exceed the solution's, which a start can only guess.

        If they keep growing in short steps, multiplying them at once is quicker.
        """
        point, steps = self._point, self._recent_steps
        self._least_dual_size = min(self._least_dual_size, point.dual_size)
        self._least_mu = min(self._least_mu, point.mu)
        if not point.dual_size > CONVEX.enlargement_growth * self._least_dual_size:
            return
        is_slow = len(steps) == steps.maxlen and sum(steps) < CONVEX.enlargement_max_step * len(steps)
        if is_slow and self._enlargements < CONVEX.max_enlargements and self._residuals_dominate():
            point.z[:] *= CONVEX.enlargement_factor
            point.measure()
            steps.clear()
            self._enlargements += 1
            self._first_mu = point.mu

    def _residuals_dominate(self) -> bool:
        """At a feasible point the gap equals the complementarity, so residuals cause a much smaller one."""
        point = self._point
        gap, products = point.primal_objective - point.dual_objective, point.complementarity
        is_infeasible = point.primal_residual > CONVEX.near_residual * point.primal_size
        is_early = (
            point.mu > CONVEX.enlargement_min_mu * self._first_mu
            or point.mu > CONVEX.enlargement_growth * self._least_mu
            or (is_infeasible and products > CONVEX.enlargement_min_gap * abs(point.primal_objective))
        )
        return is_early and gap < CONVEX.enlargement_gap_fraction * products

    def _find_direction(self, min_mu: float) -> ConvexDirection:
        point, kkt, affine, d = self._point, self._kkt, self._work, self._direction
        kkt.factor()

        # 1. Predictor: the affine-scaling direction.
        point.set_target(affine, 0.0)
        kkt.solve(affine)
        if point.mu == 0:  # there are no bounds, so this is Newton's method on linear equations
            return affine

        # 2. The centring parameter.
        sigma = min(abs(point.mu_after(affine, *affine.steps) / point.mu), 1.0) ** 3
        mu = max(sigma * point.mu, min(min_mu, point.mu))

        # 3. Corrector.
        is_ahead = mu > min_mu and point.dual_residual < self._min_residual_ratio * point.mu
        point.set_target(d, mu, affine, 1 - sigma if is_ahead else 1.0)
        kkt.solve(d, near=affine)

        # 4. Centrality correctors, while they lengthen the step. They pay only if they reuse a factor.
        trial, (low, high) = self._work, CONVEX.corrector_product_range
        for _ in range(self._correctors if kkt.is_factored else 0):
            primal, dual = d.steps
            if min(primal, dual) >= CONVEX.corrector_max_step:
                break
            increase = CONVEX.corrector_step_increase
            longer = min(primal + increase, 1), min(dual + increase, 1)
            point.set_centrality_target(trial, d, *longer, low * mu, high * mu)
            kkt.solve(trial, near=d)
            gain = sum(trial.steps) - primal - dual
            if gain > 0:
                d, trial = trial, d
            if not gain >= CONVEX.corrector_min_gain:
                break
        return d


def _step_length(max_step: float, min_product: float, product: float) -> float:
    low, high = CONVEX.boundary_fraction_range
    fraction = 1 - min_product / product if product > 0 else 0.0
    return min(1.0, max_step * min(max(fraction, low), high))
