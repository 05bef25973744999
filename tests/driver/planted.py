"""Random problems built around a known optimum, proof of infeasibility or ray."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from centralpath import QuadraticProgram


def _matrix(rng, rank_deficient):
    m, n = rng.integers(2, 40), rng.integers(3, 50)
    A = rng.standard_normal((m, n)).round(2) * (rng.random((m, n)) < rng.uniform(0.08, 0.5))
    if rank_deficient:
        # Whole numbers, so that the dependence is exact.
        A = np.round(4 * A)
        A = np.vstack([A, rng.integers(-2, 3, (m // 3 + 1, m)) * (rng.random((m // 3 + 1, m)) < 0.2) @ A])
    return A


def _bounds_and_multipliers(rng, value, degenerate):
    """Bounds of every kind around `value`, and multipliers that are complementary to them."""
    size = len(value)
    kind = rng.choice(["lower", "upper", "equal", "loose"], size, p=[0.3, 0.15, 0.25, 0.3])
    below, above = (np.where(rng.random(size) < 0.5, np.inf, rng.uniform(0.1, 5, size)) for _ in range(2))
    lower = value - np.where((kind == "lower") | (kind == "equal"), 0, below)
    upper = value + np.where((kind == "upper") | (kind == "equal"), 0, above)
    sign = np.select([kind == "lower", kind == "upper", kind == "equal"], [1, -1, rng.choice([-1, 1], size)])
    return lower, upper, sign * rng.uniform(0.1, 3, size) * (rng.random(size) >= 0.4 * degenerate)


def _hessian(rng, n, quadratic):
    F = rng.integers(-2, 3, (rng.integers(1, n + 1), n)) * (rng.random(n) < 0.7)
    F = F * (rng.random(F.shape) < 0.2)
    return (F.T @ F).astype(float) * quadratic


def with_optimum(seed, *, quadratic=False, degenerate=False):
    """A problem and its optimal objective."""
    rng = np.random.default_rng(seed)
    A = _matrix(rng, degenerate)
    x = rng.integers(-12, 13, A.shape[1]) / 4
    row_lower, row_upper, y = _bounds_and_multipliers(rng, A @ x, degenerate)
    lower, upper, z = _bounds_and_multipliers(rng, x, degenerate)
    Q = _hessian(rng, len(x), quadratic)
    c = A.T @ y + z - Q @ x
    return QuadraticProgram(c, A, row_lower, row_upper, lower, upper, Q), c @ x + x @ Q @ x / 2


def infeasible(seed, **kind):
    """One more row asks a combination of the active constraints for more than it can give."""
    rng = np.random.default_rng(seed)
    problem, _ = with_optimum(seed, **kind)
    A = np.vstack([problem.A.toarray(), np.eye(len(problem.c))])
    lower, upper = np.r_[problem.row_lower, problem.lower], np.r_[problem.row_upper, problem.upper]
    weights = rng.integers(-3, 4, len(A)) * (rng.random(len(A)) < 0.3)
    bounds = np.where(weights > 0, lower, upper)
    weights, bounds = weights * np.isfinite(bounds), np.where(np.isfinite(bounds), bounds, 0)
    return replace(
        problem,
        A=np.vstack([problem.A.toarray(), weights @ A]),
        row_lower=np.r_[problem.row_lower, -np.inf],
        row_upper=np.r_[problem.row_upper, weights @ bounds - rng.uniform(0.05, 2)],
    )


def with_ray(problem, seed, *, keep_infeasible=False):
    """One more column, with which a combination of columns changes no row and lowers the objective."""
    rng = np.random.default_rng(seed)
    n = len(problem.c)
    ray = rng.integers(-3, 4, n) * (rng.random(n) < 0.5) * (problem.Q.diagonal() == 0)
    ray = ray * np.isinf(np.where(ray > 0, problem.upper, problem.lower))
    if keep_infeasible:  # a proof may rest on any bound, so only free columns move
        ray = ray * np.isinf(problem.upper) * np.isinf(problem.lower)
    return replace(
        problem,
        c=np.r_[problem.c, -problem.c @ ray - rng.uniform(0.05, 2)],
        A=np.column_stack([problem.A.toarray(), -(problem.A @ ray).round(9)]),
        Q=sp.block_diag([problem.Q, [[0]]]),
        lower=np.r_[problem.lower, 0],
        upper=np.r_[problem.upper, np.inf],
    )


def badly_scaled(problem, seed):
    """The same problem, with its rows and its columns each scaled over twelve orders of magnitude."""
    rng = np.random.default_rng(seed)
    row, column = (10 ** rng.uniform(-6, 6, size) for size in problem.A.shape)
    R, C = sp.diags_array(row), sp.diags_array(column)
    return QuadraticProgram(
        problem.c * column,
        R @ problem.A @ C,
        problem.row_lower * row,
        problem.row_upper * row,
        problem.lower / column,
        problem.upper / column,
        C @ problem.Q @ C,
    )
