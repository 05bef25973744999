"""Small random programs, full of reducible structure, built around a known optimum, conflict or ray."""

import numpy as np

from tests.presolve.oracle import objective, program

STRUCTURES = ("singleton row", "doubleton", "parallel row", "parallel column", "forcing", "slack", "sparse")


def coefficients(rng, count, integer):
    sizes = rng.integers(1, 4, count) if integer else rng.uniform(0.3, 3, count)
    return sizes * rng.choice([-1.0, 1.0], count)


def sparse_vector(rng, length, count, integer):
    vector = np.zeros(length)
    vector[rng.choice(length, min(count, length), replace=False)] = coefficients(
        rng, min(count, length), integer
    )
    return vector


def matrix(rng, structures, integer):
    """A matrix, and the structure that each row represents."""
    n = rng.integers(4, 16)
    kinds = ["plain"] * rng.integers(1, n)
    A = np.array([sparse_vector(rng, n, rng.integers(3, 6), integer) for _ in kinds])
    for kind in rng.choice(structures, rng.integers(1, 14)):
        m, n = A.shape
        factor = coefficients(rng, 1, integer)
        if kind == "parallel column":
            A = np.c_[A, A[:, rng.integers(n)] * factor]
        elif kind in ("slack", "sparse"):
            A = np.c_[A, sparse_vector(rng, m, 1 if kind == "slack" else rng.integers(0, 4), integer)]
        else:
            count = {"singleton row": rng.choice([0, 1, 1, 1]), "doubleton": 2}.get(kind, 3)
            row = (
                A[rng.integers(m)] * factor
                if kind == "parallel row"
                else sparse_vector(rng, n, count, integer)
            )
            A = np.r_[A, [row]]
            kinds.append(kind)
    return A, np.array(kinds)


def bounds_around(rng, values, equal):
    """Bounds that the values satisfy. Each is active, inactive or infinite."""
    lower, upper = (
        values + sign * rng.choice([0, 1, 2.5, 40, np.inf], len(values), p=[0.3, 0.1, 0.1, 0.1, 0.4])
        for sign in (-1, 1)
    )
    return np.where(equal, values, lower), np.where(equal, values, upper)


def multipliers(rng, values, lower, upper, integer):
    """Complementary multipliers, many of them degenerate."""
    w = coefficients(rng, len(values), integer) * (rng.random(len(values)) < 0.7)
    return np.where((w > 0) & (values == lower) | (w < 0) & (values == upper), w, 0)


def feasible_parts(rng, structures, integer):
    A, kinds = matrix(rng, structures, integer)
    m, n = A.shape
    x = coefficients(rng, n, integer) * (rng.random(n) < 0.6)
    lower, upper = bounds_around(rng, x, False)
    row_lower, row_upper = bounds_around(rng, A @ x, (kinds == "doubleton") | (rng.random(m) < 0.3))
    for i in np.flatnonzero(kinds == "forcing"):
        sign = rng.choice([-1, 1])
        (row_upper if sign > 0 else row_lower)[i] = (A @ x)[i]
        lower, upper = np.where(sign * A[i] > 0, x, lower), np.where(sign * A[i] < 0, x, upper)
    return A, x, [row_lower, row_upper, lower, upper]


def hessian(rng, n, quadratic, integer):
    factor = np.array([sparse_vector(rng, n, rng.integers(1, 4), integer) for _ in range(3)])
    return factor.T @ factor * quadratic


def with_optimum(seed, structures=STRUCTURES, quadratic=False):
    """The arrays of a program, and its optimal value."""
    rng, integer = np.random.default_rng(seed), seed % 2
    A, x, bounds = feasible_parts(rng, structures, integer)
    Q = hessian(rng, len(x), quadratic, integer)
    y, z = multipliers(rng, A @ x, *bounds[:2], integer), multipliers(rng, x, *bounds[2:], integer)
    parts = (A.T @ y + z - Q @ x, A, *bounds, Q)
    return parts, objective(program(*parts), x)


def with_conflict(seed, quadratic=False):
    """A program with one more row, which contradicts a few of its rows and bounds."""
    rng, integer = np.random.default_rng(seed), seed % 2
    (c, A, row_lower, row_upper, lower, upper, Q), _ = with_optimum(seed, quadratic=quadratic)
    w = sparse_vector(rng, sum(A.shape), rng.integers(1, 5), True)
    active_bound = np.where(w > 0, np.r_[row_lower, lower], np.r_[row_upper, upper])
    w[np.isinf(active_bound)] = 0
    row = w @ np.r_[A, np.eye(len(c))]
    limit = w[w != 0] @ active_bound[w != 0] - 1
    return (
        c,
        np.r_[A, [row]],
        np.r_[row_lower, limit if integer else -np.inf],
        np.r_[row_upper, limit],
        lower,
        upper,
        Q,
    )


def with_ray(seed, quadratic=False):
    """A feasible program without the bounds that would stop a descent direction."""
    rng = np.random.default_rng(seed)
    (c, A, row_lower, row_upper, lower, upper, Q), _ = with_optimum(seed, quadratic=quadratic)
    d = sparse_vector(rng, len(c), rng.integers(1, 5), True)
    j = np.flatnonzero(d)[0]
    Q[d != 0] = Q[:, d != 0] = 0
    c[j] -= (c @ d + 1) / d[j]
    for moved, low, high in ((A @ d, row_lower, row_upper), (d, lower, upper)):
        low[moved < -1e-9], high[moved > 1e-9] = -np.inf, np.inf
    return c, A, row_lower, row_upper, lower, upper, Q


def rescaled(parts, rows, columns):
    """The same program in other units: x = columns * x', y = rows * y' and z = z' / columns."""
    c, A, row_lower, row_upper, lower, upper, Q = parts
    A, Q = A * rows[:, None] * columns, Q * np.outer(columns, columns)
    return c * columns, A, row_lower * rows, row_upper * rows, lower / columns, upper / columns, Q
