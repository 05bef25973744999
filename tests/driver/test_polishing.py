"""The steps that repair a nearly feasible point: projection, and a shift by its offsets."""

import numpy as np
import pytest

import centralpath
from centralpath import LinearProgram, QuadraticProgram
from centralpath.driver.auxiliary import projection_problem
from centralpath.driver.preprocessing import offsets_in
from centralpath.model.quadratic import minimization_data


def test_a_projection_removes_violations_by_a_short_step():
    rng = np.random.default_rng(0)
    A, solution = rng.normal(size=(4, 7)), rng.uniform(1e5, 2e5, 7)
    data = minimization_data(LinearProgram(np.ones(7), A, A @ solution, A @ solution))
    x = solution + 1e-4 * rng.normal(size=7)
    c, J, *bounds, Q, _ = projection_problem(data, x)
    step = centralpath.solve(QuadraticProgram(c, J.to_scipy(), *bounds, Q.to_scipy())).x
    assert np.abs(A @ (x - solution)).max() > 1e-5
    assert A @ (x + step - solution) == pytest.approx(0, abs=1e-8)
    assert np.abs(step).max() < 1e-3


@pytest.mark.parametrize(("offset", "is_found"), [(1.7e9, True), (0, False)])
def test_offsets_are_found_only_if_they_dominate_the_bounds(offset, is_found):
    lower, upper = offset + np.array([[1, 2], [50, 60]])
    problem = LinearProgram([1, 1], np.eye(2), lower, upper, -np.inf)
    center = offsets_in(minimization_data(problem), offset + np.array([20.0, 30.0]))
    assert center == pytest.approx(offset, abs=128) if is_found else center is None
