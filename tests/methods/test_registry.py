"""What holds for every method in the registry."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import centralpath
from benchmarks.casadi_problem import read_nl
from benchmarks.methods import ACCEPTED_ERROR, NONLINEAR, measure
from centralpath import InputError, LinearProgram, Model, QuadraticProgram, solve
from centralpath.api.solve import run
from centralpath.driver.classification import classify
from centralpath.model import iterates
from centralpath.model.methods import METHODS, ProblemClass
from centralpath.model.options import Options
from centralpath.model.stop import Stop
from centralpath_cli.main import main
from tests.server.harness import service
from tests.shared_data import DATA, needs_shared_data

__all__ = ["service"]

# The last variable is fixed, so that methods iterate on other variables than the caller's.
PLAN = LinearProgram(
    c=[3, 5, 1],
    A=[[1, 1, 1], [1, 4, 0], [3, 2, 0]],
    row_upper=[9, 26, 18],
    lower=[0, 0, 1],
    upper=[np.inf, np.inf, 1],
    maximize=True,
)
PLAN_X, PLAN_OBJECTIVE = [2, 6, 1], 37


@pytest.mark.parametrize("method", METHODS)
def test_iterates_and_progress_are_in_the_callers_terms(method):
    seen = []
    result = solve(PLAN, method, on_progress=seen.append, record_iterates=True)
    assert (result.status, result.method) == ("optimal", method)
    assert result.objective == pytest.approx(PLAN_OBJECTIVE)
    table = result.tables["iterates"]
    assert list(table) == ["iteration", "objective", "mu", "x0", "x1", "x2"]
    assert [table[f"x{j}"][-1] for j in range(3)] == pytest.approx(PLAN_X, abs=1e-3)
    assert table["objective"][-1] == pytest.approx(PLAN_OBJECTIVE)
    assert list(table["iteration"]) == [progress.iteration for progress in seen]


@pytest.mark.parametrize("method", METHODS)
def test_limits_hold(method):
    assert solve(PLAN, method, time_limit=0).status == "time_limit"
    result = solve(PLAN, method, iteration_limit=1, presolve=False)
    assert (result.status, result.iterations) == ("iteration_limit", 1)


def test_iterates_cross_the_wire(service):
    here, there = (
        solver(PLAN, method="log-barrier", phase_one="sum", record_iterates=True)
        for solver in (solve, service.client.solve)
    )
    np.testing.assert_equal(there.tables, here.tables)
    assert there.tables["evaluations"]["functions"][0] >= there.iterations


def test_the_choice_of_hessian_crosses_the_wire(service):
    result = service.client.solve(PLAN, method="sqp", hessian="bfgs")
    assert (result.status, result.tables["evaluations"]["hessians"][0]) == ("optimal", 0)


def test_the_record_has_limits(monkeypatch):
    with pytest.raises(InputError, match="at most 10,000 variables"):
        solve(LinearProgram(c=np.ones(10_001)), record_iterates=True)
    monkeypatch.setattr(iterates, "MAX_RECORDED_VALUES", 18)
    result = solve(PLAN, "long-step", record_iterates=True)
    assert list(result.tables["iterates"]["iteration"]) == [0, 1, result.iterations]


def test_a_row_that_defines_the_objective_is_no_nonlinear_constraint():
    model = Model()
    x = model.variables(3)
    model.minimize(x[2])
    model.constrain(x[2] - x[0] ** 4 - x[1] ** 2, 0, 0)
    model.constrain(x[0] + x[1] >= 1)
    assert classify(model.problem()).problem_class is ProblemClass.LINEARLY_CONSTRAINED
    model.constrain(x[0] * x[1] >= 0)
    assert classify(model.problem()).problem_class is ProblemClass.SMOOTH


def test_the_default_path_loads_no_other_method():
    code = (
        "import sys, centralpath.model.methods; assert 'numpy' not in sys.modules;"
        "centralpath.solve(centralpath.LinearProgram(c=[1]));"
        "assert not [m for m in sys.modules if m.endswith(('.simplex', '.classical', '.path_following'))]"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_commands_list_and_compare_them_all(tmp_path, capsys):
    assert main(["methods", "--json"]) == 0
    assert [method["name"] for method in json.loads(capsys.readouterr().out)] == list(METHODS)
    centralpath.write(PLAN, path := tmp_path / "plan.mps")
    assert main(["compare", str(path), "--json"]) == 0
    objectives = {row["method"]: row["objective"] for row in json.loads(capsys.readouterr().out)}
    assert objectives == pytest.approx(dict.fromkeys(METHODS, PLAN_OBJECTIVE))
    assert main(["compare", str(path), "--time-limit", "0"]) == 1
    assert capsys.readouterr().out.count("time_limit") == len(METHODS)


@needs_shared_data
def test_the_benchmark_accepts_solutions_and_nothing_else():
    pytest.importorskip("casadi")
    path = DATA / "nlp" / "hs035.nl.gz"
    outcomes = measure([path], NONLINEAR, 30.0)
    assert {method: runs[0].status for method, runs in outcomes.items()} == dict.fromkeys(
        NONLINEAR, "optimal"
    )
    result = solve(centralpath.read(path))
    for name in ("x", "y", "z", "objective"):
        assert read_nl(path).error(replace(result, **{name: getattr(result, name) + 1e-3})) > ACCEPTED_ERROR


def test_a_late_cancellation_does_not_make_a_local_solution_global():
    # Q is indefinite with a positive diagonal, so only a factorisation shows that it is not convex.
    problem = QuadraticProgram(c=[-1, -2], A=[[1, 1]], row_upper=[1], Q=[[1, 2], [2, 1]])
    last, stop = solve(problem, "sqp").iterations, Stop()
    result = run(
        problem, Options(method="sqp"), lambda progress: progress.iteration == last and stop.cancel(), stop
    )
    assert (result.status, result.local) == ("optimal", True)
