"""A change of units or of origin changes no verdict and no answer of a linear or quadratic program."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

import centralpath
from centralpath import LinearProgram, QuadraticProgram
from tests.driver import planted

SEEDS = [*range(6), 10, 59]  # the last two need polishing and recentring
# The powers of two for the objective, the rows and the columns. Each entry draws from its range.
UNITS = {
    "tiny costs": ((-40, -39), (0, 1), (0, 1)),
    "huge costs": ((30, 31), (0, 1), (0, 1)),
    "tiny rows": ((0, 1), (-40, -39), (0, 1)),
    "all tiny": ((-50, -49), (-50, -49), (-50, -49)),
    "all huge": ((30, 31), (30, 31), (30, 31)),
    "mixed": ((-30, 30), (-30, 30), (-30, 30)),
}


def in_units(p, units, seed):
    """The problem with its objective, rows and x multiplied by factors, and the objective's factor."""
    rng, sizes = np.random.default_rng(seed), (1, *p.A.shape)
    (cost,), row, x = (
        2.0 ** rng.integers(*ends, size) for ends, size in zip(UNITS[units], sizes, strict=True)
    )
    A, per_x = sp.diags_array(row) @ p.A, sp.diags_array(1 / x)
    bounds = row * p.row_lower, row * p.row_upper, x * p.lower, x * p.upper
    return QuadraticProgram(cost * p.c / x, A @ per_x, *bounds, cost * per_x @ p.Q @ per_x), cost


def cases(seed):
    """Problems with their statuses and optimal objectives."""
    kind = {"quadratic": seed % 2, "degenerate": seed % 3 == 0}
    problem, objective = planted.with_optimum(seed, **kind)
    yield problem, "optimal", objective
    yield planted.infeasible(seed, **kind), "infeasible", np.inf
    yield planted.with_ray(problem, seed), "unbounded", -np.inf


@pytest.mark.parametrize("units", UNITS)
def test_a_change_of_units(units):
    for seed in SEEDS:
        for plain, status, objective in cases(seed):
            problem, cost = in_units(plain, units, seed)
            result = centralpath.solve(problem, presolve=seed < 4)
            assert (result.status, result.objective / cost) == (status, pytest.approx(objective, rel=1e-6))


@pytest.mark.parametrize("offset", [1e4, 1e8])
def test_a_change_of_origin(offset):
    for seed in SEEDS:
        for p, status, objective in cases(3 * seed):  # whole numbers, so that the shift is exact
            shift = np.random.default_rng(seed).integers(-2, 3, len(p.c)) * offset * (p.Q.diagonal() == 0)
            rows = {"row_lower": p.row_lower + p.A @ shift, "row_upper": p.row_upper + p.A @ shift}
            result = centralpath.solve(
                replace(p, lower=p.lower + shift, upper=p.upper + shift, offset=-p.c @ shift, **rows)
            )
            assert (result.status, result.objective) == (
                status,
                pytest.approx(objective, rel=1e-6, abs=1e-12 * offset),
            )


@pytest.mark.parametrize("method", ["barrier", "log-barrier"])
@pytest.mark.parametrize("units", ["all tiny", "all huge"])
def test_a_nonlinear_method_takes_its_scales_from_the_coefficients(units, method):
    plain, objective = planted.with_optimum(1, quadratic=True)
    problem, cost = in_units(plain, units, 1)
    result = centralpath.solve(problem, method, iteration_limit=150)
    assert (result.status, result.objective / cost) == ("optimal", pytest.approx(objective, rel=1e-6))


def schedule(epoch, window):
    """Two tasks of 25 and 35 in a row, between a release time and a deadline."""
    A = [[-1, 1, 0], [0, -1, 1], [1, 0, 0], [0, 0, 1]]
    lower, upper = [25, 35, epoch, -np.inf], [np.inf, np.inf, np.inf, epoch + window]
    return LinearProgram([-1, 0, 1], A, lower, upper)


@pytest.mark.parametrize("options", [{}, {"presolve": False}, {"method": "simplex"}], ids=str)
@pytest.mark.parametrize("epoch", [0, 1.7e9, 1.7e12])
def test_times_since_an_epoch(epoch, options):
    assert centralpath.solve(schedule(epoch, 50), **options).status == "infeasible"
    result = centralpath.solve(schedule(epoch, 90), **options)
    assert (result.status, result.objective) == ("optimal", pytest.approx(60, abs=1e-6 + 1e-15 * epoch))


def test_a_deadline_that_fits_exactly_is_not_infeasible_after_an_update():
    epoch, durations, eye = 1.7e9, [86, 67, 56, 34, 37, 13], np.eye(7)
    A, no_limit = np.vstack([np.diff(eye, axis=0), eye[[0, 6]]]), [np.inf] * 7
    loose = LinearProgram(None, A, [*durations, epoch, -np.inf], [*no_limit, epoch + 323])
    solver = centralpath.Solver(loose)
    solver.solve()
    solver.update(c=eye[6] - eye[0], row_upper=[*no_limit, epoch + 293], lower=-np.inf)
    result = solver.solve()
    assert (result.status, result.objective) == ("optimal", pytest.approx(293, abs=1e-4))


@pytest.mark.parametrize("n", [2000, 5000])
def test_a_flexible_beam_is_not_unbounded(n):
    bending = sp.diags_array([1.0, -2, 1], offsets=[0, -1, -2], shape=(n, n))
    load = np.append(np.zeros(n - 1), -1)
    result = centralpath.solve(QuadraticProgram(load, lower=-np.inf, Q=bending.T @ bending))
    assert (result.status, result.objective) == ("optimal", pytest.approx(-n * (n + 1) * (2 * n + 1) / 12))


@pytest.mark.parametrize("stiff", [1e12, 1e13, 1e14])
def test_a_soft_spring_between_stiff_ones_is_not_unbounded(stiff):
    Q = [[stiff + 1, -1, 0], [-1, 1 + stiff, -stiff], [0, -stiff, stiff]]
    result = centralpath.solve(QuadraticProgram([0, 0, -1], lower=-np.inf, Q=Q))
    assert (result.status, result.objective) == ("optimal", pytest.approx(-0.5, rel=1e-4))


@pytest.mark.parametrize("penalty", [1e3, 1e9, 1e15, 1e18])
def test_a_huge_penalty_cannot_hide_the_other_costs(penalty):
    """Supply equals demand, so no shortage is needed, but the multipliers may be as large as the penalty."""
    supply, demand = np.kron(np.eye(2), np.ones(2)), np.kron(np.ones(2), np.eye(2))
    A = np.block([[supply, np.zeros((2, 2))], [demand, np.eye(2)]])
    problem = LinearProgram([1, 3, 4, 2, penalty, penalty], A, [0, 0, 30, 70], [40, 60, 30, 70])
    result = centralpath.solve(problem)
    assert result.status == "optimal" or (result.status == "inaccurate" and penalty > 1e12)
    assert result.status != "optimal" or result.objective == pytest.approx(180, rel=1e-4)


def test_a_shortage_of_five_in_a_billion():
    supply = LinearProgram([1, 2], [[1, 1]], row_lower=1_000_000_005, upper=[6e8, 4e8])
    assert centralpath.solve(supply).status == "infeasible"


def test_a_ray_with_tiny_costs_beside_ordinary_ones():
    A = [[1, 2, 0, 0], [0, 0, 1, -1], [0, 0, -2, 1], [1, 0, 0, -1]]
    problem = LinearProgram([-3, -5, -1e-10, 0], A, row_upper=[14, 1, 6, 20])
    assert centralpath.solve(problem).status == "unbounded"


def test_a_cubic_trend_in_calendar_years():
    years = np.linspace(1975, 2015, 30)
    centered = (years - years.mean()) / years.std()
    values = np.cos(2 * centered) + centered**3
    expected = np.linalg.lstsq(np.vander(centered, 4), values)[1][0]
    A, Q = np.hstack([np.vander(years, 4), -np.eye(30)]), np.diag([0.0] * 4 + [2.0] * 30)
    result = centralpath.solve(QuadraticProgram(None, A, values, values, -np.inf, Q=Q))
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected, rel=1e-6))


def test_the_largest_violation_is_reported_with_its_row():
    problem = LinearProgram([1, 1], [[1, 0], [0, 1]], [1e-3, 500], [1e-3, 500], row_names=["small", "large"])
    result = centralpath.solve(problem, "penalty", iteration_limit=1)
    violations = np.abs(problem.A @ result.x - problem.row_lower)
    assert result.violation.amount == pytest.approx(violations.max())
    assert (result.violation.row, result.violation.name) == (1, "large")
    assert "iteration_limit" in result.message


@pytest.mark.parametrize("unit", [1e-9, 1e-6, 1, 1e9])
def test_a_minimal_conflict_in_any_units(unit):
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        A = rng.integers(-3, 4, (12, 3))
        problem = LinearProgram(np.ones(3), np.vstack([A, -A.sum(axis=0)]), row_upper=-unit, lower=-np.inf)
        result = centralpath.solve(problem, minimal_conflict=True)
        rows = problem.A.toarray()[result.certificate.y != 0]
        assert np.linalg.matrix_rank(rows) == len(rows) - 1
        assert "minimal" not in result.message


def test_a_conflict_that_was_not_reduced_says_so():
    A = np.random.default_rng(0).normal(size=(40, 3))
    problem = LinearProgram(np.ones(3), A, row_upper=-1, lower=-np.inf)
    first = centralpath.solve(problem)
    assert np.count_nonzero(first.certificate.y) > 4
    result = centralpath.solve(problem, minimal_conflict=True, iteration_limit=first.iterations)
    assert result.status == "infeasible"
    assert "could not be verified as minimal" in result.message
