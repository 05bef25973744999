import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from centralpath import InputError
from centralpath.generators import dispatch, l1_regression, multicommodity_flow, portfolio
from centralpath.generators.power import LOST_LOAD_PRICE

every_generator = pytest.mark.parametrize(
    "generate", [dispatch, multicommodity_flow, l1_regression, portfolio]
)


def optimum_of_linear_part(problem):
    rows = LinearConstraint(problem.A, problem.row_lower, problem.row_upper)
    found = milp(problem.c, constraints=rows, bounds=Bounds(problem.lower, problem.upper))
    assert found.success, found.message
    return found.x


@every_generator
@pytest.mark.parametrize("sizes", [(2, 1), (2, 3), (3, 2), (7, 9), (50, 5)])
@pytest.mark.parametrize("seed", [0, 1])
def test_feasible_and_bounded(generate, sizes, seed):
    optimum_of_linear_part(generate(*sizes, seed))


@every_generator
def test_the_smallest_size_works(generate):
    assert np.isfinite(generate(1, 1).c).all()


@every_generator
def test_the_seed_determines_the_problem(generate):
    first, again, other = generate(30, 4, 5), generate(30, 4, 5), generate(30, 4, 6)
    assert np.array_equal(first.c, again.c)
    assert (first.A != again.A).nnz == 0
    assert (first.A != other.A).nnz > 0


@every_generator
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, 3), "1 or more"),
        ((4, 2.5), "whole number"),
        ((4, 2, -1), "seed"),
        ((10**6, 10**6), "the limit is"),
    ],
)
def test_bad_sizes_are_refused(generate, arguments, message):
    with pytest.raises(InputError, match=message):
        generate(*arguments)


def test_dispatch_serves_its_load_and_congests_some_lines():
    problem = dispatch(100, 24)
    x = optimum_of_linear_part(problem)
    shed = problem.c == LOST_LOAD_PRICE
    flows = (problem.lower < 0) & np.isfinite(problem.lower)
    assert x[shed].sum() < 0.01 * problem.upper[shed].sum()
    assert 0.005 < np.isclose(abs(x[flows]), problem.upper[flows]).mean() < 0.3
    assert len(x) == pytest.approx(3.45 * 100 * 24, rel=0.01)


def test_commodities_compete_for_capacity():
    problem = multicommodity_flow(64, 6)
    shared = np.isinf(problem.row_lower)
    load = problem.A @ optimum_of_linear_part(problem)
    assert np.isclose(load[shared], problem.row_upper[shared]).mean() > 0.05
