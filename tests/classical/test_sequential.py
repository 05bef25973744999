"""The classical barriers and penalties against their textbooks, and phase I."""

import math

import numpy as np
import pytest

from centralpath import Callbacks, InputError, LinearProgram, Model, NonlinearProgram, find_feasible, solve
from centralpath.driver.classical_driver import run_classical
from centralpath.driver.classification import classify
from centralpath.driver.task import Task
from centralpath.methods.classical.barriers import log_barrier
from centralpath.model.methods import METHODS
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options

BARRIERS = ["log-barrier", "inverse-barrier"]
SEQUENTIAL = [*BARRIERS, "penalty", "augmented-lagrangian"]


def path_of(result):
    """For each mu, the last iterate: the solution of that subproblem."""
    table = result.tables["iterates"]
    points = np.column_stack([table[f"x{j}"] for j in range(len(result.x))])
    return {float(f"{mu:.6g}"): x for mu, x in zip(table["mu"], points, strict=True) if not math.isnan(mu)}


def bazaraa():
    """Example 9.2.4 of Bazaraa, Sherali and Shetty, "Nonlinear Programming"."""
    model = Model()
    x = model.variables(2, start=[2, 1])
    model.minimize((x[0] - 2) ** 4 + (x[0] - 2 * x[1]) ** 2)
    model.constrain(x[0] ** 2 - x[1], 0, 0)
    return model.problem()


def corner():
    """Karasözen and Weber's example 5.2."""
    model = Model()
    x = model.variables(2, start=[2, 2])
    model.minimize(x @ x)
    model.constrain(x[0] >= 1)
    model.constrain(x[1] >= -1)
    return model.problem()


def hs71(sense=1):
    model = Model()
    x = model.variables(4, lower=1, upper=5, start=[1, 5, 5, 1])
    (model.minimize if sense > 0 else model.maximize)(sense * (x[0] * x[3] * x[:3].sum() + x[2]))
    model.constrain(x[0] * x[1] * x[2] * x[3] >= 25)
    model.constrain(x @ x, 40, 40)
    return model.problem()


def test_the_penalty_iterates_are_those_of_table_1_1():
    result = solve(bazaraa(), "penalty", record_iterates=True)
    path = path_of(result)
    table = {
        0.1: (1.45387, 0.76076),
        1: (1.16872, 0.74067),
        10: (0.99062, 0.84246),
        100: (0.95076, 0.88747),
        1000: (0.94611, 0.8934),
    }
    for weight, x in table.items():
        assert path[weight] == pytest.approx(x, abs=5e-5)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(1.94618, abs=5e-6)
    x = path[1e4]
    assert -2e4 * (x[0] ** 2 - x[1]) == pytest.approx(result.y[0], rel=1e-3)


def test_the_augmented_lagrangian_needs_no_large_weight():
    plain, augmented = (solve(bazaraa(), name, record_iterates=True) for name in SEQUENTIAL[2:])
    assert augmented.status == "optimal"
    assert augmented.y == pytest.approx(plain.y, rel=1e-6)
    assert max(path_of(augmented)) <= 1e3
    assert max(path_of(plain)) >= 1e7


def test_the_central_path_of_example_5_1():
    model = Model()
    x = model.variables(2, start=[2, 1])
    model.minimize(x[0] - 2 * x[1])
    model.constrain(1 + x[0] - x[1] ** 2 >= 0)
    model.constrain(x[1] >= 0)
    # Presolve would take the first row for the definition of x[0].
    result = solve(model.problem(), "log-barrier", record_iterates=True, presolve=False)
    path = path_of(result)
    for mu in (1, 0.1, 0.01, 1e-3, 1e-4):
        second = (1 + math.sqrt(1 + 2 * mu)) / 2
        assert path[mu] == pytest.approx([second**2 - 1 + mu, second], abs=1e-3 * mu)
    assert result.status == "optimal"
    assert [*result.x, *result.y] == pytest.approx([0, 1, 1, 0], abs=1e-6)


def test_the_central_path_and_dual_points_of_example_5_2():
    result = solve(corner(), "log-barrier", record_iterates=True)
    table, steps = result.tables["iterates"], _steps_of(corner())
    for mu in (1, 0.1, 0.01, 1e-3):
        root, last = math.sqrt(1 + 2 * mu), table["iteration"][np.isclose(table["mu"], mu)].max()
        assert path_of(result)[mu] == pytest.approx([(root + 1) / 2, (root - 1) / 2], abs=1e-3 * mu)
        assert -steps[last].y == pytest.approx([root + 1, root - 1], abs=1e-3 * mu)
    assert [*result.x, *result.y] == pytest.approx([1, 0, 2, 0], abs=1e-6)


def _steps_of(problem):
    steps = []

    def watched(run):
        for step in log_barrier(run):
            steps.append(step)
            yield step

    task = Task(METHODS["log-barrier"], classify(problem), Options(), Monitor(Options()))
    run_classical(watched, task, task.problem.evaluator)
    return steps


def test_the_inverse_barrier_has_its_own_path():
    path = path_of(solve(corner(), "inverse-barrier", record_iterates=True))
    for mu in (1, 1e-2, 1e-4):
        x = path[mu]
        assert 2 * x * (x - [1, -1]) ** 2 == pytest.approx([mu, mu], rel=1e-2)


@pytest.mark.parametrize(("variables", "tolerance"), [(2, 1e-4), (2, 1e-8), (30, 1e-6), (300, 1e-6)])
def test_the_log_barrier_centres_as_often_as_the_formula_says(variables, tolerance):
    problem = LinearProgram(c=np.linspace(1, 2, variables), upper=1)
    result = solve(problem, "log-barrier", tolerance=tolerance, record_iterates=True)
    inequalities, first_t, factor = 2 * variables, 1, 10
    assert result.status == "optimal"
    assert len(path_of(result)) == 1 + math.ceil(math.log(inequalities / (tolerance * first_t), factor))
    assert 0 < result.objective <= tolerance


@pytest.mark.parametrize("method", SEQUENTIAL)
@pytest.mark.parametrize("sense", [1, -1])
def test_multipliers_agree_with_the_default_method(method, sense):
    result, expected = solve(hs71(sense), method), solve(hs71(sense))
    assert (result.status, result.method, result.local) == ("optimal", method, True)
    for name in "xyz":
        assert getattr(result, name) == pytest.approx(getattr(expected, name), abs=1e-5)


@pytest.mark.parametrize("method", SEQUENTIAL)
def test_callbacks_without_a_hessian(method):
    functions = Callbacks(
        lambda x: (x[0] - 2) ** 4 + x[1] ** 2,
        lambda x: [4 * (x[0] - 2) ** 3, 2 * x[1]],
        lambda x: [x @ x],
        lambda x: [2 * x],
    )
    result = solve(NonlinearProgram(functions, [3, 3], row_upper=[1]), method)
    assert result.status == "optimal"
    assert result.x == pytest.approx([1, 0], abs=1e-6)


@pytest.mark.parametrize("method", SEQUENTIAL)
def test_infeasible_and_unbounded_problems_are_named(method):
    apart = LinearProgram(c=[1, 1], A=[[1, 1], [1, 1]], row_lower=[3, -np.inf], row_upper=[np.inf, 1])
    assert solve(apart, method).status == "locally_infeasible"
    for total in (3, 3e4):
        beyond = LinearProgram(c=[1, 1], A=[[1, 1]], row_lower=total, row_upper=total, upper=1)
        assert solve(beyond, method).status == "locally_infeasible"
    assert solve(LinearProgram(c=[-1, 0], A=[[0, 1]], row_upper=[1]), method).status == "diverging"


@pytest.mark.parametrize("method", BARRIERS)
def test_a_barrier_says_when_there_is_no_interior(method):
    flat = LinearProgram(c=[1, 2], A=[[1, 1], [1, 1]], row_lower=[1, -np.inf], row_upper=[np.inf, 1])
    result = solve(flat, method)
    assert result.status == "inaccurate"
    assert "strictly inside" in result.message


@pytest.mark.parametrize("form", ["basic", "sum"])
def test_phase_one_alone_finds_a_point_inside(form):
    result = find_feasible(hs71(), phase_one=form)
    x = result.x
    assert (result.status, result.objective) == ("optimal", 0)
    assert x.prod() > 25
    assert 1 < x.min() <= x.max() < 5
    assert x @ x == pytest.approx(40, abs=1e-6)
    assert solve(hs71(), "log-barrier", phase_one=form).objective == pytest.approx(17.0140173)


def test_the_sum_of_infeasibilities_breaks_fewer_rows():
    lower, upper = np.array([10, *[-np.inf] * 3]), np.array([np.inf, 0, 1, 2])
    problem = LinearProgram(c=[0], A=np.ones((4, 1)), row_lower=lower, row_upper=upper, lower=-np.inf)
    basic, summed = (find_feasible(problem, phase_one=form) for form in ("basic", "sum"))
    assert basic.status == summed.status == "locally_infeasible"
    assert basic.x[0] == pytest.approx(5, abs=0.01)
    assert 0 < summed.x[0] < 1


def test_phase_one_alone_names_equations_that_cannot_hold():
    problem = LinearProgram(c=[1, 1], A=[[1, 1]], row_lower=3, row_upper=3, upper=1)
    result = find_feasible(problem)
    assert result.status == "locally_infeasible"
    assert "row 0 by 1" in result.message


def test_find_feasible_refuses_what_it_cannot_use():
    with pytest.raises(InputError, match="takes no method"):
        find_feasible(hs71(), method="penalty")
    with pytest.raises(InputError, match="not str"):
        find_feasible("model.mps")
