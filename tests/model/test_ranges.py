import warnings
from dataclasses import replace

import numpy as np
import pytest

from centralpath import LinearProgram, QuadraticProgram, Scenario, solve, write
from centralpath.model.ranges import range_warnings
from tests.cli.test_commands import run_process
from tests.server.harness import service

__all__ = ["service"]

pytestmark = pytest.mark.filterwarnings("error")

NOISY = LinearProgram(
    c=[1, 2], A=[[1, 1e-20], [3, 2]], row_lower=1, row_names=["p", "q"], column_names=["a", "b"]
)
NOISY_WARNING = "extreme range of coefficients: from 1e-20 (b in p) to 3 (a in q);"


@pytest.mark.parametrize("seed", range(20))
def test_units_neither_cause_nor_hide_a_warning(seed):
    rng = np.random.default_rng(seed)
    A = rng.uniform(0.1, 10, (12, 15)) * (rng.random((12, 15)) < 0.5)
    A[:2, :2] = 1
    rows, columns = 10 ** rng.uniform(-12, 12, (12, 1)), 10 ** rng.uniform(-12, 12, 15)
    for outlier, count in (1, 0), (1e-8, 0), (1e-18, 1), (1e18, 1):
        A[0, 0] = outlier
        problem = QuadraticProgram(1e-9 * columns, rows * A * columns, Q=np.diag(columns**2))
        assert len(range_warnings(problem, 1e-6)) == count


@pytest.mark.parametrize(
    ("fields", "text"),
    [({"c": [1, 1e18]}, "1e+18 (x[1] in c)"), ({"Q": np.diag([1e-40, 1])}, "1e-40 (x[0] in Q)")],
)
def test_the_objective_counts(fields, text):
    (warning,) = range_warnings(QuadraticProgram(A=[[1, 1]], **fields), 1e-6)
    assert text in warning


def test_huge_bounds_are_named_once_each_and_depend_on_the_tolerance():
    lower, upper = [-1e11, 0, 0, 0, 0, 0], [1e12, 1e13, 1e10, 1e11, 1e9, 1e30]
    problem = LinearProgram(A=np.ones((1, 6)), row_lower=5e10, lower=lower, upper=upper, row_names=["\x1b"])
    rows, variables = range_warnings(problem, 1e-6)
    assert rows.startswith("extreme row bounds: 5e+10 (\\x1b);")
    assert "variable bounds: 1e+13 (x[1]), 1e+12 (x[0]), 1e+11 (x[3]) and 1 other;" in variables
    assert range_warnings(problem, 1.0) == range_warnings(problem, np.inf) == []


@pytest.mark.parametrize("problem", [LinearProgram(), LinearProgram([0]), LinearProgram([1e100, 1e-320])])
def test_a_problem_without_rows_has_no_warning(problem):
    assert range_warnings(problem, 1e-6) == []


def test_the_warning_reaches_every_caller(service, tmp_path):
    def solve_scenario(problem):
        (item,) = service.client.submit_batch([Scenario(offset=1)], problem).results()
        return item.result

    for call in (solve, service.client.solve, solve_scenario):
        with warnings.catch_warnings(record=True, action="always") as caught:
            (text,) = call(NOISY).warnings
        assert text.startswith(NOISY_WARNING)
        assert [str(each.message) for each in caught if each.category is UserWarning] == [text]
    write(NOISY, tmp_path / "noisy.mps")
    assert run_process("solve", str(tmp_path / "noisy.mps")).stderr.count(NOISY_WARNING) == 1


def test_the_feasibility_tolerance_reaches_a_server(service):
    problem = replace(NOISY, A=[[1, 1], [3, 2]], upper=1e8)
    assert service.client.solve(problem).warnings == ()
    with pytest.warns(UserWarning, match="feasibility_tolerance=1e-09"):
        service.client.submit(problem, feasibility_tolerance=1e-9).result()
