"""Solves quadratic programs over the linearised constraints, by a dual active-set method."""

import numpy as np

from centralpath.methods.classical.problem import InequalityForm, Linearization, max_abs, norm
from centralpath.methods.classical.saddle_point import dual_regularization, identity_like, saddle_solver
from centralpath.methods.classical.settings import PROJECTED
from centralpath.methods.components.hessians import Matrix
from centralpath.model.arrays import Floats


def solve_quadratic(
    problem: InequalityForm, H: Matrix, point: Linearization, lam: Floats, relaxation: Floats | None = None
) -> tuple[Floats, Floats]:
    """Minimise `g'p + p'Hp/2` with `c + A p >= 0`, for a positive definite H. Returns p and its multipliers.

    g, c and A are those of `point`. `lam` is an estimate, which gives the first working set. Each constraint
    is relaxed by its `relaxation` times the change in its multiplier, so there is always a solution. The
    multipliers of inequalities stay nonnegative.
    """
    g, A, inequality = point.g, point.A, ~problem.equality
    relaxation = dual_regularization(H, A) if relaxation is None else relaxation
    c, working, p = point.c - relaxation * lam, problem.equality | (lam > 0), np.zeros(problem.n)
    seen: set[bytes] = set()
    for _ in range(PROJECTED.max_changes_per_constraint * (problem.m + 1)):
        problem.stop.check()
        new_lam = np.zeros(problem.m)
        p, new_lam[working] = saddle_solver(H, A[working], relaxation[working])(g, -c[working])
        if len(negative := np.flatnonzero(inequality & (new_lam < 0))):
            ratios = lam[negative] / (lam[negative] - new_lam[negative])
            lam = lam + ratios.min() * (new_lam - lam)
            working[negative[ratios == ratios.min()]] = False
            lam = np.where(inequality, np.maximum(lam, 0) * working, lam)
            continue
        lam, distances = new_lam, np.where(working, 0, (c + A @ p) / point.norms)
        crossed = np.flatnonzero(distances < -PROJECTED.crossing_tolerance * max_abs(p))
        if not len(crossed) or working.tobytes() in seen:
            break
        seen.add(working.tobytes())
        free = max(problem.n - int(working.sum()), 1)
        working[crossed[np.argsort(distances[crossed])[:free]]] = True
    return p, lam


def gauss_newton_step(problem: InequalityForm, point: Linearization) -> Floats:
    """The damped Gauss-Newton step on the violations. Near feasibility it is the shortest feasible step."""
    distance = norm(problem.violation(point.c) / point.norms) / (1 + norm(point.x))
    damping = np.clip(distance**2, *PROJECTED.damping_range) * float(point.norms.min(initial=1)) ** 2
    relaxation = np.where(problem.is_bound, PROJECTED.dual_regularization * min(damping, 1), damping)
    no_objective = point._replace(g=np.zeros(problem.n))
    return solve_quadratic(problem, identity_like(point.A), no_objective, np.zeros(problem.m), relaxation)[0]
