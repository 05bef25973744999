"""Ordinary modelling habits that tempt an interior-point method into a false verdict."""

import numpy as np
import pytest

from centralpath import LinearProgram, QuadraticProgram, Solver, solve
from tests.driver.claims import assert_infeasible, assert_optimal

INF = np.inf
pytestmark = pytest.mark.parametrize("presolve", [True, False])


@pytest.mark.parametrize("bound", [1e6, 1e9, 1e12, 1e16])
def test_huge_bounds_do_not_hide_contradictory_rows(bound, presolve):
    problem = LinearProgram([-1, 0], [[1, -1], [1, -1]], [1, -INF], [INF, 0], upper=bound)
    assert_infeasible(problem, solve(problem, presolve=presolve))


def test_a_cycle_of_precedences_between_unix_times_is_infeasible(presolve):
    problem = LinearProgram([1, 1, 1], [[1, -1, 0], [0, 1, -1], [-1, 0, 1]], 1, INF, lower=1.7e9)
    assert_infeasible(problem, solve(problem, presolve=presolve))


@pytest.mark.parametrize("bound", [1e4, 1e6, 1e9, 1e17])
@pytest.mark.parametrize("seed", range(3))
def test_a_wide_box_around_a_singular_least_squares(seed, bound, presolve):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((3, 6))
    target = X @ rng.random(6)
    problem = QuadraticProgram(-2 * X.T @ target, Q=2 * X.T @ X, offset=target @ target, upper=bound)
    result = solve(problem, presolve=presolve)
    assert_optimal(problem, result)
    assert result.objective == pytest.approx(0, abs=1e-6)


def test_the_objective_is_not_rounding_noise(presolve):
    Q = [[-4, -4], [-4, -4]]
    problem = QuadraticProgram([24, 24], [[1, -2]], -INF, -2, -1e17, 1e17, Q, maximize=True)
    assert solve(problem, presolve=presolve).objective == pytest.approx(72)


def test_a_huge_bound_that_binds_is_kept(presolve):
    problem = LinearProgram([-1, -2], [[1, 1]], -INF, 3e9, upper=2e9)
    assert Solver(problem, presolve=presolve).solve().objective == pytest.approx(-5e9)


@pytest.mark.parametrize(
    "problem",
    [
        QuadraticProgram([-1, 0], Q=np.array([[1, -1], [-1, 1]]) + 1e-8 * np.eye(2)),
        LinearProgram([1, 0], [[1, -1], [-1e8, 1e8 + 1]], [1, 0], INF),
        LinearProgram([-1, 0], [[1, -1], [-1, 1 + 1e-8]], -INF, [0, 1]),
    ],
)
def test_a_distant_solution_is_no_certificate(problem, presolve):
    assert solve(problem, presolve=presolve).status in ("optimal", "inaccurate")


def test_a_slightly_indefinite_q_is_not_promised_a_global_optimum(presolve):
    problem = QuadraticProgram(Q=[[1, 1.00001], [1.00001, 1]], lower=-1000, upper=1000)
    result = solve(problem, presolve=presolve)
    assert result.local
    assert "a better point may exist" in result.message


def test_extreme_magnitudes_end_in_a_status(presolve):
    rng = np.random.default_rng(0)

    def numbers(*shape, most=99):
        return rng.choice([-1, 1], shape) * 10.0 ** rng.uniform(-320, most, shape)

    statuses = set()
    for _ in range(25):
        lower = numbers(2, most=19)
        problem = LinearProgram(numbers(3), numbers(2, 3), lower, lower + abs(numbers(2, most=19)))
        statuses.add(solve(problem, presolve=presolve, iteration_limit=60).status)
    assert "optimal" in statuses
