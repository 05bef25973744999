"""Solves that cannot end at an optimum say why."""

import math

import numpy as np
import pytest

from centralpath import Model, solve
from centralpath.api.solve import run
from centralpath.model.options import Options
from centralpath.model.stop import Stop
from tests.nonlinear.problems import hs71, one_variable, rosenbrock


def test_local_infeasibility_names_the_rows():
    model = Model()
    x = model.variables(3, start=1)
    model.minimize(x.sum())
    model.constrain(x[2] ** 2 <= 4, name="harmless")
    model.constrain(x[:2] @ x[:2] <= 1, name="disc")
    model.constrain(x[0] + x[1] >= 4, name="far")
    result = solve(model.problem())
    assert result.status == "locally_infeasible"
    assert "'disc'" in result.message
    assert "'far'" in result.message
    assert "harmless" not in result.message


@pytest.mark.parametrize(("bound", "status"), [(4, "optimal"), (3, "locally_infeasible")])
def test_nothing_left_to_vary(bound, status):
    model = Model()
    x = model.variables(1, lower=2, upper=2)
    model.constrain(x**2 <= bound)
    assert solve(model.problem()).status == status


@pytest.mark.parametrize("objective", [lambda x: -(x**3), lambda x: -np.log(x), lambda x: -np.sqrt(x)])
def test_an_objective_that_falls_for_ever_diverges(objective):
    model = Model()
    x = model.variables(1, lower=1, start=2, name="stock")
    model.minimize(objective(x))
    result = solve(model.problem())
    assert result.status == "diverging"
    assert "'stock'" in result.message


def test_an_undefined_start_is_left():
    problem = one_variable(lambda x: x - math.log(x - 3), lambda x: 1 - 1 / (x - 3), 0.0)
    assert solve(problem).x == pytest.approx([4])


def test_a_start_without_a_gradient_is_left():
    model = Model()
    x = model.variables(2)
    model.minimize((np.sqrt(x @ x) - 1) ** 2)
    result = solve(model.problem())
    assert result.status == "optimal"
    assert np.linalg.norm(result.x) == pytest.approx(1)


def test_a_function_undefined_everywhere_is_named():
    model = Model()
    x = model.variables(1)
    model.constrain(x**2 <= 1, name="fine")
    model.constrain(np.log(-1 - x**2) <= 1, name="broken")
    result = solve(model.problem())
    assert result.status == "numerical_error"
    assert "'broken'" in result.message
    assert "fine'" not in result.message


def test_a_wrong_gradient_is_not_optimal():
    assert solve(one_variable(lambda x: x * x, lambda x: -2 * x, 1.0)).status != "optimal"


def test_the_iteration_limit_returns_the_best_point():
    seen = []
    result = solve(rosenbrock(), iteration_limit=5, on_progress=seen.append)
    assert (result.status, result.iterations) == ("iteration_limit", 5)
    assert [progress.iteration for progress in seen] == list(range(6))
    assert result.objective == min(progress.objective for progress in seen)


def test_cancelling_returns_the_best_point():
    stop = Stop()
    result = run(rosenbrock(), Options(), lambda progress: progress.iteration == 3 and stop.cancel(), stop)
    assert (result.status, result.iterations) == ("cancelled", 3)
    assert result.objective < 24.2


def test_no_time_at_all():
    result = solve(hs71(), time_limit=0)
    assert result.status == "time_limit"
    assert list(result.x) == [1, 5, 5, 1]


@pytest.mark.parametrize("objective", [lambda x: x[0] * x[1], lambda x: -(x @ x), lambda x: -np.log1p(x @ x)])
def test_a_saddle_with_no_minimum_beside_it_is_not_optimal(objective):
    model = Model()
    model.minimize(objective(model.variables(2)))
    result = solve(model.problem())
    assert result.status in ("diverging", "inaccurate")
    assert result.objective < -10
