import numpy as np
import pytest

from centralpath import InputError, LinearProgram, Solver, generators, solve
from tests.driver.claims import assert_infeasible, assert_optimal


@pytest.fixture(scope="module")
def problem():
    return generators.dispatch(30, 6)


def changes(problem):
    rng = np.random.default_rng(0)
    A, fewer, fixed = problem.A.copy(), problem.A.copy(), problem.upper.copy()
    A.data *= rng.uniform(0.99, 1.01, A.nnz)
    fewer.data[-1] = 0
    fixed[np.flatnonzero(problem.lower == 0)[-5:]] = 0
    return [
        {"c": problem.c * rng.uniform(0.9, 1.1, len(problem.c))},
        {"upper": fixed},
        {"A": A},
        {"A": fewer},
    ]


def test_the_analysis_is_kept_while_values_change(problem):
    solver = Solver(problem)
    assert "analyse" in solver.solve().statistics.seconds
    for change in changes(problem):
        solver.update(**change)
        result = solver.solve()
        assert_optimal(solver.problem, result)
        assert result.objective == pytest.approx(solve(solver.problem).objective, rel=1e-7)
        assert "analyse" not in result.statistics.seconds


def test_a_warm_start_saves_iterations(problem):
    solver = Solver(problem)
    first = solver.solve()
    solver.update(c=problem.c * np.random.default_rng(0).uniform(0.99, 1.01, len(problem.c)))
    warm, cold = solver.solve(), solver.solve(warm_start=False)
    assert warm.iterations < 0.7 * cold.iterations
    assert solve(solver.problem, start=first).iterations == warm.iterations


def test_a_new_entry_or_shape_is_analysed_again():
    solver = Solver(LinearProgram([1, 1], [[1, 0]], 2, 2))
    assert solver.solve().objective == pytest.approx(2)
    solver.update(A=[[1, 4]])
    assert solver.solve().objective == pytest.approx(0.5)
    solver.update(A=[[1, 4], [1, 0]], row_lower=[2, 1], row_upper=[2, 1])
    assert solver.solve().objective == pytest.approx(1.25)


def test_it_passes_through_infeasibility():
    solver = Solver(LinearProgram([1, 2], [[1, 1]], 1, np.inf, upper=1))
    solver.solve()
    solver.update(row_lower=3)
    assert_infeasible(solver.problem, solver.solve())
    solver.update(row_lower=1.5)
    assert solver.solve().objective == pytest.approx(2)


@pytest.mark.parametrize(
    "change", [{"c": [1, np.nan]}, {"cost": [1, 1]}, {"lower": [0, 0, 0]}, {"Q": np.eye(2)}]
)
def test_a_bad_update_changes_nothing(change):
    solver = Solver(LinearProgram([1, 2], [[1, 1]], 1, 1))
    with pytest.raises(InputError, match=next(iter(change))):
        solver.update(**change)
    assert solver.solve().objective == pytest.approx(1)
