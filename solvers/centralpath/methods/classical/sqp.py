"""Sequential quadratic programming with a merit function (Karasözen and Weber, 4.4).

Each step p minimises `g'p + p'Sp/2` subject to the linearised constraints, and that program's multipliers
are the next estimates. The line search is on the exact penalty function `f + weight |violation|`.
"""

from collections.abc import Iterator

from centralpath.methods.classical.interface import Context, Step
from centralpath.methods.classical.merit import exact_penalty, merit_search
from centralpath.methods.classical.problem import InequalityForm, Linearization, norm
from centralpath.methods.classical.quadratic_step import gauss_newton_step, solve_quadratic
from centralpath.methods.classical.saddle_point import convexify, identity_like
from centralpath.methods.classical.settings import PROJECTED
from centralpath.methods.classical.step_control import StepStallDetector, TrustRegion
from centralpath.methods.classical.subspace import subspace
from centralpath.methods.components.hessians import Matrix
from centralpath.model.arrays import Floats


def sqp(context: Context) -> Iterator[Step]:
    problem, stall = InequalityForm(context), StepStallDetector()
    S, point = problem.hessian, problem.start(context.x)
    lam = problem.multipliers_of(*context.problem.reduce(context.warm)[1:])
    if not lam.any():
        lam = subspace(point, problem.equality).lam
    weight, length, region = 0.0, 0.0, TrustRegion(point)
    while stall.is_moving(point):
        yield problem.step(point, lam, length=length)

        # 1. Solve the quadratic subproblem.
        problem.update_hessian(point, lam)
        p, new_lam = _subproblem(problem, point, S.matrix(), lam, region.radius)

        # 2. Choose a penalty weight that makes p a descent direction.
        decrease = problem.violation_norm(point.c) - problem.violation_norm(point.c + point.A @ p)
        for_descent = float(point.g @ p) / decrease if decrease > 0 else 0
        needed = PROJECTED.merit_margin * max(norm(new_lam), for_descent)
        weight = max(needed, (weight + needed) / 2)  # Powell's rule: a large weight decreases slowly

        # 3. Line search.
        merit, slope = exact_penalty(problem, weight), min(float(point.g @ p) - weight * decrease, 0)
        found = merit_search(problem, point, p, merit, slope, 1.0, problem.equality | (new_lam > 0))
        (point, length), lam = found or (point, 0.0), new_lam
        region.update(point, p, length)
    problem.stop_if_infeasible(point)


def _subproblem(
    problem: InequalityForm, point: Linearization, S: Matrix, lam: Floats, radius: float
) -> tuple[Floats, Floats]:
    """Solve the quadratic program, relaxing it if it is infeasible or its step leaves the trust region.

    The relaxed program shifts S, and asks only for the decrease in the violation that a Gauss-Newton step
    within the region achieves.
    """
    working = problem.equality | (lam > 0)
    H, weights = convexify(S, point, working, PROJECTED.min_nonconvex_shift * norm(point.g) / radius)

    def solve(H: Matrix, c: Floats, guess: Floats) -> tuple[Floats, Floats]:
        g = point.g + (weights * c[working]) @ point.A[working]
        return solve_quadratic(problem, H, point._replace(g=g, c=c), guess)

    p, new_lam = solve(H, point.c, lam)
    violation, remaining = problem.violation_norm(point.c), problem.violation_norm(point.c + point.A @ p)
    is_consistent = remaining <= PROJECTED.inconsistent_fraction * violation + PROJECTED.inconsistent_floor
    if is_consistent and norm(p) <= radius:
        return p, new_lam
    normal = gauss_newton_step(problem, point)
    normal *= radius / max(2 * norm(normal), radius)
    c = point.c - problem.violation(point.c + point.A @ normal)
    new_lam = lam
    for shift in PROJECTED.trust_region_shifts:
        p, new_lam = solve(H + shift * norm(point.g) / radius * identity_like(H), c, new_lam)
        if norm(p) <= radius:
            break
    return p * radius / max(norm(p), radius), new_lam
