import re
import threading
from pathlib import Path

import numpy as np
import pytest

from centralpath import InputError, Model
from centralpath.derivatives import compiled, evaluator_for
from centralpath.model.operations import Op
from tests.derivatives import dense
from tests.derivatives.random_models import random_model

SEEDS = range(400)


def evaluator_of(n, objective, rows=None):
    model = Model()
    x = model.variables(n)
    model.minimize(objective(x))
    if rows:
        model.constrain(rows(x) == 0)
    return evaluator_for(model.problem())


@pytest.mark.parametrize("seeds", np.split(np.array(SEEDS), 8), ids=lambda seeds: str(seeds[0]))
def test_random_graphs_agree_with_numpy_and_with_finite_differences(seeds):
    for seed in seeds:
        problem, outputs = random_model(seed)
        evaluator, x = evaluator_for(problem), problem.start
        np.testing.assert_allclose(dense.values(evaluator, x), outputs.value(x), rtol=1e-10, atol=1e-12)
        dense.assert_matches_differences(evaluator, x, np.random.default_rng(seed).normal(size=len(outputs)))


def test_the_random_graphs_use_every_operation():
    used = set().union(*(random_model(seed)[0].functions.nodes.operations.tolist() for seed in SEEDS))
    assert used == set(Op)


def test_the_kernels_number_the_operations_as_the_model_does():
    declarations = (Path(__file__).parents[2] / "solvers/centralpath/model/graph_check.pxd").read_text()
    declared = {name: int(number) for name, number in re.findall(r"(\w+) = (\d+)", declarations)}
    assert declared == {op.name: op.value for op in Op}


def data(rows, columns):
    return np.random.default_rng(0).normal(size=(rows, columns)) / columns


def recurrence(x):
    state = x[0]
    for k in range(1, len(x)):
        state = np.sin(state) + 0.1 * x[k]
    return state


def doubling(x):
    total = x
    for _ in range(200):
        total = 0.5 * (total + total[::-1])
    return total @ total


# Each has a bound on its work that is a small multiple of the size of its data or of its Hessian.
SHARING = {
    "function of a long sum": (30, lambda x: np.sqrt((x**2).sum()), 5 * 30**2),
    "many users of one sum": (40, lambda x: np.sin(x.sum() + x).sum(), 5 * 40**2),
    "many narrow terms": (3, lambda x: np.log(np.exp(data(5000, 3) @ x).sum()), 30 * 5000),
    "many wide terms": (12, lambda x: np.log(np.exp(data(5000, 12) @ x).sum()), 5000 * 12**2),
    "recurrence": (60, recurrence, 10 * 60**2),
    "repeated sharing": (4, doubling, 50 * 200),
}


@pytest.mark.parametrize(("n", "objective", "max_products"), SHARING.values(), ids=SHARING)
def test_sharing_does_not_multiply_the_work(n, objective, max_products):
    evaluator = evaluator_of(n, objective)
    dense.assert_matches_differences(evaluator, np.linspace(0.1, 0.9, n), np.ones(1))
    assert evaluator.products <= max_products


def test_patterns_hold_only_what_can_be_nonzero():
    n = 100_000
    evaluator = evaluator_of(
        n, lambda x: ((x[1:] - x[:-1] ** 2) ** 2).sum(), lambda x: x.sum() + 0 * x[0] ** 3
    )
    assert evaluator.jacobian_pattern.nnz == n
    assert evaluator.hessian_pattern.nnz == 3 * n - 2


def test_linear_rows_need_no_products():
    matrix = data(30, 20)
    evaluator = evaluator_of(20, lambda x: x.sum(), lambda x: 2 * (matrix @ x + 1) - x[0])
    expected = 2 * matrix - np.eye(20)[0]
    np.testing.assert_allclose(dense.jacobian(evaluator, np.ones(20))[:-1], expected)
    assert evaluator.hessian_pattern.nnz == evaluator.products == 0


@pytest.mark.parametrize(
    ("function", "at", "expected"),
    [
        (lambda x: x**2, 0, (0, 0, 2)),
        (lambda x: x**3, 0, (0, 0, 0)),
        (lambda x: x**2.5, 0, (0, 0, 0)),
        (lambda x: x**1.5, 0, (0, 0, np.inf)),
        (lambda x: x**11, -1, (-1, 11, -110)),
        (lambda x: x**-2, -1, (1, 2, 6)),
        (lambda x: 0.0**x, 2, (0, 0, 0)),
        (lambda x: abs(x) ** 3, 0, (0, 0, 0)),
        (np.tanh, 1000, (1, 0, 0)),
        (np.sqrt, -1, (np.nan, np.nan, np.nan)),
        (np.log, 0, (-np.inf, np.inf, -np.inf)),
    ],
)
def test_edges_of_domains(function, at, expected):
    evaluator, x = evaluator_of(1, function), np.array([at], float)
    found = dense.values(evaluator, x), dense.jacobian(evaluator, x), dense.hessian(evaluator, x, np.ones(1))
    np.testing.assert_allclose([part.item() for part in found], expected)


def test_an_undefined_function_does_not_affect_the_others():
    evaluator, x = evaluator_of(2, lambda x: np.sqrt(x[0] * x[1]), lambda x: x @ x), np.array([-1.0, 2.0])
    np.testing.assert_array_equal(dense.values(evaluator, x), [5, np.nan])
    np.testing.assert_array_equal(dense.jacobian(evaluator, x)[0], [-2, 4])
    np.testing.assert_array_equal(dense.hessian(evaluator, x, np.array([1.0, 0.0])), 2 * np.eye(2))


def test_a_point_changed_in_place_is_a_new_point():
    evaluator, x = evaluator_of(1, lambda x: x**3), np.ones(1)
    assert dense.jacobian(evaluator, x) == 3
    x[0] = 2
    assert dense.hessian(evaluator, x, np.ones(1)) == 12
    assert dense.values(evaluator, x) == 8


def test_a_problem_without_variables():
    evaluator = evaluator_of(0, lambda x: x.sum() + 3)
    assert dense.values(evaluator, np.zeros(0)) == 3
    assert dense.hessian(evaluator, np.zeros(0), np.ones(1)).shape == (0, 0)


def test_buffers_of_the_wrong_length_are_refused():
    with pytest.raises(ValueError, match="x has length 3, but 2 is needed"):
        evaluator_of(2, lambda x: x @ x).values(np.zeros(3), np.zeros(0))


def test_a_deeply_nested_expression_does_not_overflow_the_stack():
    found = []

    def run():
        model = Model()
        nested = model.variables(1)
        for _ in range(100_000):
            nested = -np.sin(nested)
        model.minimize(nested)
        found.append(dense.jacobian(evaluator_for(model.problem()), np.zeros(1)).item())

    before = threading.stack_size(512 * 1024)
    try:
        (thread := threading.Thread(target=run)).start()
    finally:
        threading.stack_size(before)
    thread.join()
    assert found == [1]


def test_a_huge_hessian_is_refused():
    with pytest.raises(InputError, match="more than 100,000,000 entries in the Hessian"):
        _ = evaluator_of(100_000, lambda x: x.sum() ** 2).hessian_pattern


def test_a_huge_jacobian_is_refused():
    with pytest.raises(InputError, match="more than 100,000,000 entries in the Jacobian"):
        evaluator_of(100_000, lambda x: x[0], lambda x: x.sum() * x)


def test_too_many_products_are_refused(monkeypatch):
    monkeypatch.setattr(compiled, "MAX_PRODUCTS", 10_000)
    with pytest.raises(InputError, match="more than 10,000 products for the Hessian"):
        _ = evaluator_of(20, lambda x: ((data(100, 20) @ x) ** 2).sum()).hessian_pattern
