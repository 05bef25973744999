"""The methods against the results that their texts print."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

import centralpath
import centralpath.driver.nlp_driver
from benchmarks import murray_wright
from centralpath.verify.nonlinear import LocalVerifier


@pytest.fixture(scope="module")
def rows():
    return murray_wright.run()


def test_every_run_of_murray_and_wright_reaches_their_optimum(rows):
    assert len(rows) == 24
    for row in rows:
        assert row.result.status == "optimal", row[:3]
        if row.example.objective is not None:
            assert row.result.objective == pytest.approx(row.example.objective, rel=1e-6), row[:3]


@pytest.mark.parametrize("method", ["penalty-trajectory", "barrier-trajectory"])
def test_counts_are_within_one_and_a_half_times_theirs(rows, method):
    ours, theirs = np.sum([(row.ours, row.theirs) for row in rows if row.method == method], axis=0)
    assert (ours <= 1.5 * theirs).all()


def path_of(result):
    return np.column_stack([result.tables["iterates"]["x0"], result.tables["iterates"]["x1"]])


def exponential_on_a_circle():
    model = centralpath.Model()
    x = model.variables(2, start=-0.7)
    model.minimize(np.exp(3 * x[0] + 4 * x[1]))
    model.constrain(x @ x == 1)
    return model.problem()


@pytest.mark.parametrize(
    ("method", "table"),
    [
        (
            "sqp",  # Karasözen and Weber, example 4.8 and table 4.1
            [
                (-0.7, -0.7, -0.01),
                (-0.55804, -0.85624, -0.014808),
                (-0.60779, -0.79780, -0.016469),
                (-0.59988, -0.80013, -0.016839),
                (-0.6, -0.8, -0.016845),
            ],
        ),
        (
            "reduced-gradient",  # example 4.10 and table 4.2
            [
                (-0.7, -0.7, -0.018616),
                (-0.61033, -0.79215, -0.016851),
                (-0.60001, -0.79999, -0.016845),
                (-0.6, -0.8, -0.016845),
            ],
        ),
    ],
)
def test_path_and_multipliers_on_the_circle(method, table, monkeypatch):
    multipliers, check = [], LocalVerifier.check

    def watch(verifier, estimate):
        multipliers.append(estimate.y[0])
        return check(verifier, estimate)

    monkeypatch.setattr(LocalVerifier, "check", watch)
    start, table = SimpleNamespace(x=[-0.7, -0.7], y=[-0.01]), np.array(table)
    result = centralpath.solve(exponential_on_a_circle(), method=method, start=start, record_iterates=True)
    assert result.status == "optimal"
    assert result.iterations <= len(table)
    assert path_of(result)[: len(table)] == pytest.approx(table[:, :2], abs=1e-5)
    assert multipliers[1 : len(table) + 1] == pytest.approx(table[:, 2], abs=1e-6)
    assert result.y[0] == pytest.approx(-2.5 * math.exp(-5))
    if method == "reduced-gradient":
        assert (path_of(result)[1:] ** 2).sum(axis=1) == pytest.approx(1, abs=1e-14)


def test_active_set_solves_example_4_7_along_its_constraints():
    model = centralpath.Model()
    x = model.variables(2)
    model.minimize((x[0] - 3) ** 2 / 2 + (x[1] - 2) ** 2)
    A, b = np.array([[2, -1], [-1, -1], [0, 1]]), np.array([0, -4, 0])
    model.constrain(A @ x >= b)
    result = centralpath.solve(model.problem(), method="active-set", record_iterates=True)
    assert result.x == pytest.approx([7 / 3, 5 / 3])
    assert result.y == pytest.approx([0, 2 / 3, 0])
    assert (path_of(result) @ A.T >= b - 1e-12).all()
