"""Whatever the reduced problem's outcome, undoing it gives the same outcome for the original."""

import numpy as np
import pytest

from centralpath.presolve.reduction import presolve
from tests.presolve import oracle, planted

SEEDS = 120
TOLERANCE = 1e-7  # the oracle's 1e-10, and the most that postsolve may magnify it


def balancing_units(p):
    """Row and column factors that scale a program well enough for the oracle to solve it."""
    m, n = p.A.shape
    A, Q, unit = p.A.to_scipy().tocoo(), p.Q.to_scipy().tocoo(), np.eye(m + n)
    bounds = np.r_[p.row_lower, p.lower, p.row_upper, p.upper]
    signed = np.tile(unit * np.r_[np.ones(m), -np.ones(n)], (2, 1))
    terms = np.r_[unit[A.row] + unit[m + A.col], unit[m + Q.row] + unit[m + Q.col], unit[m:], signed]
    sizes = np.abs(np.r_[A.data, Q.data, p.c, bounds])
    known = (sizes > 0) & np.isfinite(sizes)
    weights = np.where(np.arange(len(sizes)) < A.nnz, 1, 0.1)[known]
    factors = 2 ** np.linalg.lstsq(terms[known] * weights[:, None], -np.log2(sizes[known]) * weights)[0]
    return factors[:m], factors[m:]


class RoundTrip:
    """Presolves a program in random units, and maps answers back to its original units."""

    def __init__(self, parts, seed, spread):
        rng = np.random.default_rng(seed)
        self.original = oracle.program(*parts)
        self.rows, self.columns = (10 ** (spread * rng.uniform(-0.5, 0.5, k)) for k in parts[1].shape)
        self.reduction = presolve(oracle.program(*planted.rescaled(parts, self.rows, self.columns)))
        p = self.reduction.reduced
        oracle.assert_well_formed(p)
        self.r, self.s = balancing_units(p) if spread else map(np.ones, p.A.shape)
        dense = (p.c, p.A.to_scipy().toarray(), *p[2:6], p.Q.to_scipy().toarray())
        self.reduced = oracle.program(*planted.rescaled(dense, self.r, self.s), offset=p.offset)

    def solution(self, x, y, z):
        x, y, z = self.reduction.undo_solution(x * self.s, y * self.r, z / self.s)
        return x * self.columns, y * self.rows, z / self.columns

    def farkas(self, y, z):
        y, z = self.reduction.undo_farkas(y * self.r, z / self.s)
        return y * self.rows, z / self.columns

    def ray(self, d):
        return self.reduction.undo_ray(d * self.s) * self.columns


def check_optimum(seed, structures, quadratic, spread):
    parts, optimum = planted.with_optimum(seed, structures, quadratic)
    trip = RoundTrip(parts, seed, spread)
    status, x, y, z = oracle.interior_solve(trip.reduced)
    assert status == "optimal", seed
    assert oracle.solution_error(trip.original, *trip.solution(x, y, z)) < TOLERANCE, seed
    assert oracle.objective(trip.reduced, x) == pytest.approx(optimum, rel=TOLERANCE, abs=TOLERANCE), seed


def check_conflict(seed, quadratic, spread):
    trip = RoundTrip(planted.with_conflict(seed, quadratic), seed, spread)
    status, _, y, z = oracle.interior_solve(oracle.without_objective(trip.reduced))
    assert status == "infeasible", seed
    assert oracle.farkas_error(trip.original, *trip.farkas(y, z)) < TOLERANCE, seed


def check_ray(seed, quadratic, spread):
    trip = RoundTrip(planted.with_ray(seed, quadratic), seed, spread)
    status, x, y, z = oracle.interior_solve(oracle.without_objective(trip.reduced))
    assert status == "optimal", seed
    assert oracle.primal_error(trip.original, trip.solution(x, y, z)[0]) < TOLERANCE, seed
    status, d, _, _ = oracle.interior_solve(oracle.directions(trip.reduced))
    assert status == "unbounded", seed
    assert oracle.ray_error(trip.original, trip.ray(d)) < TOLERANCE, seed


@pytest.mark.parametrize("structure", planted.STRUCTURES)
def test_each_structure_keeps_the_optimum(structure):
    for seed in range(SEEDS // 2):
        check_optimum(seed, [structure], quadratic=seed % 3 == 0, spread=0)


@pytest.mark.parametrize("spread", [0, 12])
@pytest.mark.parametrize("quadratic", [False, True])
class TestMixedStructures:
    def test_optimum(self, quadratic, spread):
        for seed in range(SEEDS):
            check_optimum(seed, planted.STRUCTURES, quadratic, spread)

    def test_conflict(self, quadratic, spread):
        for seed in range(SEEDS):
            check_conflict(seed, quadratic, spread)

    def test_ray(self, quadratic, spread):
        for seed in range(SEEDS):
            check_ray(seed, quadratic, spread)
