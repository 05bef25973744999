import dataclasses
import math
import pickle

import numpy as np
import pytest
import scipy.sparse as sp

from centralpath import InputError, Model
from centralpath.derivatives import evaluator_for
from tests.derivatives import dense

POINT, A = np.array([0.3, 0.9, 0.5, 0.7]), np.arange(12.0).reshape(3, 4)
W = np.array([2.0, -1.0, 0.5, 3.0])


def new_variables(n=4):
    return Model().variables(n)


LIKE_NUMPY = [
    lambda x: 1 - x + W - (W - x) * 2 / (3 + x) + (+x) - (-x),
    lambda x: W * x / W + W / x + np.float64(2) * x + np.array(2.0) * x + np.int32(2) ** x,
    lambda x: x**W + abs(W) ** x + x**x + abs(x - 0.6),
    lambda x: [1, 2, 3, 4] * x + (1, 2, 3, 4) / x,
    lambda x: x[1] * x + x.sum() - np.sum(x) * np.mean(x) + sum(x),
    lambda x: x[-1] + x[np.int64(2)] + np.exp(x)[3] + np.exp(x)[-4],
    lambda x: x[[3, -4, 3]] + np.exp(x)[np.array([1, 1, 2], np.uint8)] + x[1:] + np.exp(x)[2::-1],
    lambda x: x[W > 0] + np.diff(x**2) + np.diff(x, 3),
    lambda x: x[[]].sum() + x[4:].sum() + x[0],
    lambda x: A @ x + x @ A.T + np.dot(A, x) + sp.csr_array(A) @ x + x @ sp.coo_array(A.T),
    lambda x: sp.csc_matrix(A) @ np.sin(x) + A.tolist() @ x,
    lambda x: A[:, :1] @ x[:1] + sp.csr_array(A[:, :1]) @ x[:1],
    lambda x: x @ x + W @ x + x @ W + np.dot(x, W) + x @ (A.T @ A) @ x,
    lambda x: np.concatenate([x, [1, 2], W, x[:1]]) + np.hstack([5, x[2], x, x, x[0]]),
    lambda x: A[:, :2] @ np.hstack([x[0] * x[1], 2]) + x[:3] * [x[1], 2, x[0]],
    lambda x: np.arctan2(x, W) + np.power(x, 3) + np.log2(x) + np.square(x) + np.reciprocal(x),
]


@pytest.mark.parametrize("function", LIKE_NUMPY)
def test_an_expression_evaluates_as_numpy_does(function):
    model = Model()
    model.variables(2)
    expression = function(model.variables(4))
    model.constrain(expression, upper=0)
    point, expected = np.append([9, 9], POINT), np.atleast_1d(function(POINT))
    assert len(expression) == len(expected)
    np.testing.assert_allclose(expression.value(point), expected)
    np.testing.assert_allclose(dense.values(evaluator_for(model.problem()), point)[:-1], expected)


def test_a_model_keeps_the_order_of_its_parts():
    model = Model("plan")
    x = model.variables(2, lower=0, upper=[1, 2], start=[3, 4], name="x")
    y, z = model.variables(1, name="y"), model.variables(1)
    places = [
        model.constrain(x**2 <= [5, 6], name="square"),
        model.constrain(np.array([7, 8]) <= x),
        model.constrain(y == z),
        model.constrain(np.float64(9) == y + 1),
        model.constrain(x.sum(), -1, 1),
        model.constrain([x[0] * 2, z], lower=0),
    ]
    model.maximize(x @ x)
    problem = model.problem()
    assert [(place.start, place.stop) for place in places] == [(0, 2), (2, 4), (4, 5), (5, 6), (6, 7), (7, 9)]
    assert (y.indices.tolist(), x[::-1].indices.tolist()) == ([2], [1, 0])
    assert problem.row_lower.tolist() == [-np.inf, -np.inf, 7, 8, 0, 9, -1, 0, 0]
    assert problem.row_upper.tolist() == [5, 6, np.inf, np.inf, 0, 9, 1, np.inf, np.inf]
    assert (problem.lower.tolist(), problem.start.tolist()) == ([0, 0, -np.inf, -np.inf], [3, 4, 0, 0])
    assert problem.column_names == ("x[0]", "x[1]", "y", "column 3")
    assert problem.row_names[:3] == ("square[0]", "square[1]", "row 2")
    assert (problem.name, problem.maximize) == ("plan", True)
    values = dense.values(evaluator_for(problem), np.array([1.0, 2, 3, 5]))
    assert values.tolist() == [1, 4, 1, 2, -2, 4, 3, 2, 5, 5]


def test_one_entry_is_compared_with_each_of_several_bounds():
    model = Model()
    model.constrain(model.variables(1) <= [1, 2, 3])
    assert model.problem().row_upper.tolist() == [1, 2, 3]


def test_data_is_copied_when_it_is_used():
    weights, picks, matrix = W.copy(), np.array([0, 1, 2]), sp.csr_array(A)
    expression = (weights * (x := new_variables()))[picks] + matrix @ x
    weights[:], picks[:], matrix.data[:] = 0, 0, 0
    np.testing.assert_allclose(expression.value(POINT), (W * POINT)[:3] + A @ POINT)


def test_a_loop_over_scalar_terms():
    model, n = Model(), 5000
    x, total = model.variables(n), 0
    for i in range(n):
        total += (x[i] - i) ** 2
    model.minimize(total)
    problem = pickle.loads(pickle.dumps(dataclasses.replace(model.problem(), start=1)))
    assert (dense.jacobian(evaluator_for(problem), problem.start) == 2 * (1 - np.arange(n))).all()


def doubled(x, times):
    for _ in range(times):
        x = np.concatenate([x, x])
    return x


def add_in_place(x):
    array = np.zeros(4)
    array += x


MISTAKES = [
    (InputError, "cannot add vectors of lengths 4 and 3", lambda m, x: x + x[1:]),
    (InputError, "inner product of vectors of lengths 4 and 1", lambda m, x: x @ x[0]),
    (InputError, "needs a vector of length 3, not 4", lambda m, x: A.T @ x),
    (InputError, r"constant must be a vector, but has shape \(3, 4\)", lambda m, x: A * x),
    (InputError, "a matrix multiplies with @", lambda m, x: x * sp.eye_array(4)),
    (InputError, r"constant\[0\] is NaN", lambda m, x: x + math.nan),
    (InputError, r"constant\[1\] is inf", lambda m, x: x * [1, math.inf, 1, 1]),
    (InputError, "real numbers", lambda m, x: x * 1j),
    (InputError, "not an array of numbers", lambda m, x: x + [[1], [1, 2]]),  # noqa: RUF005
    (InputError, "two models", lambda m, x: x + new_variables()),
    (InputError, "another model", lambda m, x: m.minimize(new_variables().sum())),
    (InputError, "objective has 4 entries", lambda m, x: m.minimize(x)),
    (InputError, "needs a comparison", lambda m, x: m.constrain(x)),
    (InputError, "needs a comparison", lambda m, x: m.constrain(1 <= 2)),
    (InputError, "not both", lambda m, x: m.constrain(x <= 1, lower=0)),
    (InputError, "a comparison is a constraint", lambda m, x: m.minimize(x[0] <= 1)),
    (InputError, "upper has length 2, but 4", lambda m, x: m.constrain(x <= [1, 2])),
    (InputError, "count must be a whole number", lambda m, x: m.variables(2.5)),
    (InputError, r"lower\[0\] = 2.0 is above", lambda m, x: m.variables(1, 2, 1)),
    (InputError, "only variables have indices", lambda m, x: (2 * x).indices),
    (InputError, "x has length 2", lambda m, x: x.value([1, 2])),
    (InputError, "x must hold real numbers", lambda m, x: x.value("ab")),
    (InputError, "the limit is 50,000,000", lambda m, x: doubled(x, 60)),
    (InputError, "more than 50,000,000", lambda m, x: m.minimize(doubled(x, 23).sum()) or m.problem()),
    (InputError, "must be 0 or more, not -1", lambda m, x: np.diff(x, -1)),
    (IndexError, "index 4 is out of range", lambda m, x: x[[0, 4]]),
    (IndexError, "an expression is a vector", lambda m, x: x[0, 1]),
    (IndexError, "an expression is a vector", lambda m, x: x[0.5]),
    (IndexError, "mask has length 1", lambda m, x: x[[True]]),
    (TypeError, r"write constrain\(e, a, b\)", lambda m, x: 0 <= x <= 1),
    (TypeError, "use <=, >= or ==", lambda m, x: x < 1),
    (TypeError, "np.exp", lambda m, x: math.exp(x[0])),
    (TypeError, "floor cannot be applied", lambda m, x: np.floor(x)),
    (TypeError, "max cannot be applied", lambda m, x: np.max(x)),
    (TypeError, "cannot hold an expression", lambda m, x: add_in_place(x)),
]


@pytest.mark.parametrize(("kind", "message", "mistake"), MISTAKES)
def test_a_mistake_is_explained(kind, message, mistake):
    model = Model()
    with pytest.raises(kind, match=message):
        mistake(model, model.variables(4))
