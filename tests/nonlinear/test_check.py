"""The check that grants `optimal` refuses each kind of wrong point."""

import numpy as np
import pytest

from centralpath import Model
from centralpath.derivatives import evaluator_for
from centralpath.model.smooth import Estimate, SmoothData
from centralpath.verify.nonlinear import LocalVerifier
from centralpath.verify.point import Tolerances


def status(model, x, y, z):
    p = model.problem()
    data = SmoothData(evaluator_for(p), 1.0, p.row_lower, p.row_upper, p.lower, p.upper)
    with np.errstate(all="ignore"):
        estimate = Estimate(*(np.array(part, float) for part in (x, y, z)))
        return LocalVerifier(data, Tolerances(1e-8, 1e-6)).check(estimate).status


@pytest.mark.parametrize(
    ("x", "y", "z", "expected"),
    [
        ([1, 0], [0.5], [0, 1], "optimal"),
        ([1, 0], [0.5001], [0, 1], None),  # not stationary
        ([0.5, 0], [1], [0, 1], None),  # infeasible
        ([2, 0], [0.25], [0, 1], None),  # a price on a slack row
        ([1, 1e-3], [0.5], [0, 1], None),  # a price on a slack bound
        ([-1, 0], [-0.5], [0, 1], None),  # a price of the wrong sign
        ([1, 0], [0], [1, 1], None),  # a price on a missing bound
        ([np.nan, 0], [0.5], [0, 1], None),
        ([1, 0], [np.nan], [0, 1], None),
    ],
)
def test_each_condition(x, y, z, expected):
    model = Model()
    v = model.variables(2, lower=[-np.inf, 0])
    model.minimize(v.sum())
    model.constrain(v[0] ** 2 >= 1)
    assert status(model, x, y, z) == expected


@pytest.mark.parametrize(("small", "expected"), [(1, "optimal"), (1.01, None)])
def test_a_huge_variable_hides_no_violated_row(small, expected):
    model = Model()
    v = model.variables(2)
    model.constrain(v[0] ** 2 <= 1)
    assert status(model, [small, 1e12], [0], [0, 0]) == expected


@pytest.mark.parametrize(("small", "expected"), [(0, "optimal"), (0.1, None)])
def test_a_huge_gradient_hides_no_other(small, expected):
    model = Model()
    v = model.variables(2, lower=[0, -np.inf])
    model.minimize(1e12 * v[0] + (v[1] + 0) ** 2)
    assert status(model, [0, small], [], [1e12, 0]) == expected
