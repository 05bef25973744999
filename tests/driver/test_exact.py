"""Verdicts on small linear programs agree with Fourier-Motzkin elimination in rational arithmetic."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest

import centralpath

WAYS = [{}, {"presolve": False}, {"method": "simplex"}]
SEEDS = range(40)


def exact_solution(c, A, b, lower):
    """The status and optimum of: minimise c'x subject to Ax <= b and x >= lower."""
    n = len(c)
    # Each row holds the coefficients of x and of the objective's bound t, and then its right-hand side.
    rows = [[*a, 0, bound] for a, bound in zip(A, b, strict=True)] + [[*c, -1, 0]]
    rows += [[*-np.eye(n)[j], 0, -lower[j]] for j in range(n) if np.isfinite(lower[j])]
    rows = {tuple(map(Fraction, map(float, row))) for row in rows}
    for j in range(n):
        pairs = product([row for row in rows if row[j] > 0], [row for row in rows if row[j] < 0])
        combined = {tuple(u / p[j] - v / q[j] for u, v in zip(p, q, strict=True)) for p, q in pairs}
        rows = {row for row in rows if row[j] == 0} | combined
    if any(t == 0 and bound < 0 for *_, t, bound in rows):
        return "infeasible", None
    limits = [bound / t for *_, t, bound in rows if t < 0]
    return ("optimal", float(max(limits))) if limits else ("unbounded", None)


def small_program(rng):
    m, n = rng.integers(2, 6), rng.integers(2, 4)
    c, A, b = (rng.integers(-4, 5, shape).astype(float) for shape in (n, (m, n), m))
    return c, A, b, np.where(rng.random(n) < 0.6, 0.0, -np.inf)


def assert_agrees(c, A, b, lower, options, unit=1.0):
    """`unit` is the size of a typical term of the objective."""
    status, objective = exact_solution(c, A, b, lower)
    result = centralpath.solve(centralpath.LinearProgram(c, A, row_upper=b, lower=lower), **options)
    assert result.status == status
    if status == "optimal":
        assert result.objective == pytest.approx(objective, rel=1e-6, abs=1e-6 * unit)


@pytest.mark.parametrize("options", WAYS, ids=str)
def test_in_any_units(options):
    for seed in SEEDS:
        c, A, b, lower = small_program(rng := np.random.default_rng(seed))
        # Powers of two keep exact ties exact.
        row, column, cost = (2.0 ** rng.integers(-35, 35, size) for size in (len(b), len(c), 1))
        assert_agrees(cost * c * column, row[:, None] * A * column, row * b, lower, options, cost[0])


@pytest.mark.parametrize("options", WAYS, ids=str)
@pytest.mark.parametrize(("margin", "offset"), [(2.0**-15, 0), (1, 2**30), (8, 2**40)])
def test_near_the_edge_of_feasibility(options, margin, offset):
    for seed in SEEDS:
        c, A, b, lower = small_program(rng := np.random.default_rng(seed))
        # The last row opposes a combination of the others, and misses it by the margin or leaves that much.
        weights, point = rng.integers(1, 3, len(b)), rng.integers(1, 50, len(c)) + offset
        A = np.vstack([A, -weights @ A])
        b = A @ point + np.append(np.zeros(len(b)), margin * rng.integers(-1, 2))
        assert_agrees(c, A, b, lower + offset, options, 1 + 1e-7 * offset)
