import math

import numpy as np
import pytest
import scipy.sparse as sp

from centralpath import Callbacks, InputError, NonlinearProgram
from centralpath.derivatives import evaluator_for
from centralpath.driver.classification import classify
from tests.derivatives import dense

X, WEIGHTS = np.array([0.5, 2.0, -1.0]), np.array([0.7, -1.3, 2.0])


def jacobian(x):
    return np.array([[0, 2 * x[1], 0], [1, 0, 3 * x[2] ** 2]])


def hessian(x, objective_weight, y):
    return np.array([[0, objective_weight, 0], [objective_weight, 2 * y[0], 0], [0, 0, 6 * y[1] * x[2]]])


def problem_with(**changes):
    functions = {
        "objective": lambda x: x[0] * x[1],
        "gradient": lambda x: [x[1], x[0], 0],
        "constraints": lambda x: [x[1] ** 2, x[0] + x[2] ** 3],
        "jacobian": jacobian,
        "hessian": hessian,
    }
    return NonlinearProgram(Callbacks(**functions | changes), X, row_lower=0, row_upper=[1, 2])


def evaluate_all(problem):
    evaluator = evaluator_for(problem)
    return dense.values(evaluator, X), dense.jacobian(evaluator, X), dense.hessian(evaluator, X, WEIGHTS)


JACOBIAN, TRIANGLE, FULL = ([1, 0, 1], [2, 1, 0]), ([1, 1, 2], [0, 1, 2]), ([1, 0, 1, 2], [0, 1, 1, 2])
FORMS = {
    "dense": {},
    "scipy": {
        "jacobian": lambda x: sp.csc_array(jacobian(x)),
        "hessian": lambda *a: sp.coo_matrix(hessian(*a)),
    },
    "matrices with patterns": {"jacobian_pattern": JACOBIAN, "hessian_pattern": TRIANGLE},
    "entries": {"jacobian_pattern": JACOBIAN, "jacobian": lambda x: jacobian(x)[JACOBIAN]},
    "one triangle": {"hessian_pattern": TRIANGLE, "hessian": lambda *a: hessian(*a)[TRIANGLE]},
    "both triangles": {"hessian_pattern": FULL, "hessian": lambda *a: hessian(*a)[FULL]},
    "repeated entries": {
        "jacobian_pattern": np.tile(JACOBIAN, 2),
        "jacobian": lambda x: np.tile(jacobian(x)[JACOBIAN], 2) / 2,
    },
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_each_form_of_a_matrix(form):
    dense.assert_matches_differences(evaluator_for(problem_with(**form)), X, WEIGHTS)


def test_the_hessian_is_optional():
    problem = problem_with(hessian=None)
    assert evaluator_for(problem).hessian_pattern is None
    assert classify(problem).quadratic is None


FAULTS = {
    "objective returned shape (3,), but length 1": {"objective": lambda x: x},
    "objective must return real numbers, not NoneType": {"objective": lambda x: None},
    "gradient returned shape (2,), but length 3": {"gradient": lambda x: x[:2]},
    "gradient did not return an array": {"gradient": lambda x: [x, 1]},
    "constraints returned shape (), but length 2": {"constraints": lambda x: 1},
    "jacobian returned shape (3, 2), but (2, 3)": {"jacobian": lambda x: jacobian(x).T},
    "jacobian returned an entry at (1, 0), outside its pattern": {"jacobian_pattern": ([0, 1], [1, 2])},
    "or the 3 entries of its pattern": {"jacobian_pattern": JACOBIAN, "jacobian": lambda x: [1, 2]},
    "jacobian_pattern has the entry (2, 0), outside": {"jacobian_pattern": ([2], [0])},
    "jacobian_pattern must be two vectors": {"jacobian_pattern": ([0, 1], [0])},
    "hessian_pattern must list one triangle, or both": {"hessian_pattern": ([1, 0], [0, 2])},
    "hessian returned shape (2, 2)": {"hessian": lambda *a: sp.eye_array(2)},
    "hessian is not symmetric": {"hessian": lambda *a: np.tril(hessian(*a))},
    "constraints and jacobian must be given together": {"jacobian": None},
    "gradient must be a function, not list": {"gradient": [1, 2, 3]},
}


@pytest.mark.parametrize(("message", "changes"), FAULTS.items(), ids=FAULTS)
def test_a_faulty_callback_is_named(message, changes):
    with pytest.raises(InputError) as caught:
        evaluate_all(problem_with(**changes))
    assert message in str(caught.value)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("objective", [lambda x: math.log(x[2]), lambda x: np.log(x[2]), lambda x: 1 / 0])
def test_leaving_the_domain_gives_nan(objective):
    assert math.isnan(evaluate_all(problem_with(objective=objective))[0][-1])


def test_any_other_exception_reaches_the_caller():
    with pytest.raises(ValueError, match="invalid literal"):
        evaluate_all(problem_with(objective=lambda x: int("a")))


def test_a_callback_cannot_change_the_point():
    x = X.copy()
    dense.values(evaluator_for(problem_with(objective=lambda x: x.fill(0) or 0)), x)
    assert (x == X).all()


def test_a_large_matrix_needs_a_pattern():
    problem = NonlinearProgram(Callbacks(sum, np.ones_like, hessian=hessian), np.zeros(100_000))
    with pytest.raises(InputError, match="give hessian_pattern"):
        evaluator_for(problem)
