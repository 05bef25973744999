import numpy as np
import pytest

from centralpath import LinearProgram, Model, QuadraticProgram
from centralpath.derivatives import evaluator_for
from centralpath.driver.classification import classify
from tests.derivatives import dense


def quadratic_of(objective, rows=lambda x: x):
    model = Model("m")
    x = model.variables(2, lower=[0, -np.inf], name="x")
    model.constrain(rows(x), 1, 5, name="r")
    model.maximize(objective(x))
    return classify(model.problem()).quadratic


def test_a_quadratic_model_keeps_its_rows_columns_and_sense():
    problem = quadratic_of(
        lambda x: (x[0] - 3) ** 2 - x[0] * x[1] / 2 + x[1], lambda x: np.concatenate([2 * x[::-1] + 1, [4]])
    )
    assert problem.Q.toarray().tolist() == [[2, -0.5], [-0.5, 0]]
    assert (problem.c.tolist(), problem.offset, problem.maximize) == ([-6, 1], 9, True)
    assert problem.A.toarray().tolist() == [[0, 2], [2, 0], [0, 0]]
    assert (problem.row_lower.tolist(), problem.row_upper.tolist()) == ([0, 0, -3], [4, 4, 1])
    assert (problem.lower.tolist(), problem.name) == ([0, -np.inf], "m")
    assert (problem.column_names, problem.row_names) == (("x[0]", "x[1]"), ("r[0]", "r[1]", "r[2]"))


def test_a_linear_model_gives_a_linear_program():
    assert type(quadratic_of(lambda x: np.exp(x[:0].sum()) * (x**1).sum())) is LinearProgram


@pytest.mark.parametrize(
    "parts",
    [
        [lambda x: x[0] ** 3],
        [lambda x: (x ** [2, 0.5]).sum()],
        [lambda x: (x @ x) * x[0]],
        [lambda x: (x @ x) ** 2],
        [lambda x: x[0] / x[1]],
        [lambda x: 2 ** x[0]],
        [lambda x: abs(x[0])],
        [lambda x: x[0], lambda x: x * x],
        [lambda x: x[0] / 0],
        [lambda x: x[0], lambda x: x + np.log(x[:0].sum())],
    ],
)
def test_anything_else_is_not_quadratic(parts):
    assert quadratic_of(*parts) is None


@pytest.mark.parametrize("Q", [None, [[2, -1], [-1, -4]]])
def test_a_quadratic_program_as_functions(Q):
    evaluator = evaluator_for(QuadraticProgram([1, 2], [[3, 4]], Q=Q, offset=5, maximize=True))
    x = np.array([1.0, 2.0])
    assert dense.values(evaluator, x).tolist() == [11, 10 if Q is None else 1]
    dense.assert_matches_differences(evaluator, x, np.array([0.3, -2]))
