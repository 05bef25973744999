"""Each reduction is applied where it should be, and not where it would lose accuracy."""

import numpy as np
import pytest
import scipy.sparse as sp

from centralpath.presolve.reduction import presolve
from tests.presolve import oracle, planted
from tests.presolve.oracle import program

INF = np.inf
# Two rows and three columns that nothing reduces; each case adds a column, a row, or both.
CORE = np.array([[1.0, 2, -1], [3, -1, 2]])


def around_core(column=None, cost=1.0, bounds=(0, 5), row=None, limits=(1, 1), curvature=0.0):
    A, c, lower, upper = CORE, [1, 1, 1], [0, 0, 0], [0.9, 0.9, 0.9]
    row_lower, row_upper = [1, 2], [1, INF]
    if column is not None:
        A, c, lower, upper = np.c_[A, column], [*c, cost], [*lower, bounds[0]], [*upper, bounds[1]]
    if row is not None:
        A, row_lower, row_upper = np.r_[A, [row]], [*row_lower, limits[0]], [*row_upper, limits[1]]
    Q = np.zeros((len(c), len(c)))
    Q[-1, -1] = curvature
    return program(c, A, row_lower, row_upper, lower, upper, Q)


def solved_through_presolve(p):
    reduction = presolve(p)
    oracle.assert_well_formed(reduction.reduced)
    status, *point = oracle.interior_solve(reduction.reduced)
    assert status == "optimal"
    assert oracle.solution_error(p, *reduction.undo_solution(*point)) < 1e-8
    return reduction.reduced


def test_an_irreducible_problem_is_returned_itself():
    p = around_core()
    assert presolve(p).reduced is p


@pytest.mark.parametrize(
    "addition",
    [
        pytest.param({"row": [0, 0, 0], "limits": (-1, 0)}, id="empty row"),
        pytest.param({"row": [1, 5, 1], "limits": (-INF, INF)}, id="free row"),
        pytest.param({"row": [1, 5, 1], "limits": (0, 7)}, id="redundant row"),
        pytest.param({"row": [0, 0, -2], "limits": (-INF, -0.2)}, id="singleton row"),
        pytest.param({"row": [-6, 2, -4], "limits": (-INF, -4.5)}, id="parallel row"),
        pytest.param({"column": [0, 0], "cost": -1}, id="empty column"),
        pytest.param({"column": [0, 0], "cost": -1, "curvature": 2}, id="empty quadratic column"),
        pytest.param({"column": [0, 1], "bounds": (0.1, 0.1), "curvature": 2}, id="fixed column"),
        pytest.param({"column": [0, -1]}, id="dominated column"),
        pytest.param({"column": [1, 0], "cost": 0, "bounds": (0, 0.5)}, id="slack"),
        pytest.param({"column": [2, 6], "cost": 2, "bounds": (0, 0.01)}, id="parallel column"),
        pytest.param({"column": [0, 1], "row": [1, 0, 0, 2], "bounds": (0, 0.6)}, id="doubleton"),
        pytest.param({"column": [0, 0], "row": [1, 1, 1, -1], "limits": (0, 0)}, id="free singleton"),
        pytest.param(
            {"column": [0, 0], "row": [1, 1, 1, -1], "limits": (-INF, 0)}, id="singleton in an inequality"
        ),
        pytest.param({"column": [0, 0.1], "row": [1, 1, 1, -1], "limits": (0, 0)}, id="implied free column"),
        pytest.param(
            {"column": [0, 0], "cost": 0, "bounds": (0, INF), "row": [1, 1, 1, 1], "limits": (9, INF)},
            id="column that satisfies its rows",
        ),
    ],
)
def test_an_addition_to_the_core_is_removed(addition):
    assert solved_through_presolve(around_core(**addition)).A.shape == CORE.shape


def test_a_forcing_row_fixes_its_columns():
    p = program([-1, 2, -3], [[1, -2, 3]], None, -2, 0, 1, Q=np.ones((3, 3)))
    assert solved_through_presolve(p).A.shape == (0, 0)


def test_a_bound_on_a_multiplier_dominates_a_column():
    # The fourth column keeps the first row's multiplier under 1, so the fifth is dominated.
    A = np.c_[CORE, [1, 0], [1, -1]]
    p = program([1, 1, 1, 1, 2], A, [1, 2], [1, INF], 0, [0.9, 0.9, 0.9, INF, 3])
    assert solved_through_presolve(p).A.shape == (2, 4)


def test_the_halves_of_a_free_column_stay_bounded():
    p = program([1, 1, 1, 0, 0], np.c_[CORE, [1, 1], [-1, -1]], [1, 2], [1, INF], 0, [1, 1, 1, INF, INF])
    assert np.isfinite(solved_through_presolve(p).lower).all()


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_rounding_errors_are_ignored_but_a_small_infeasibility_is_kept(scale):
    fixed = np.array([0.1, 0.2, -0.3]) * scale
    for excess, rows_left in ((0, 0), (1e-8 * scale, 1)):
        p = program([1, 1, 1], [[1, 1, 1]], excess, excess, fixed, fixed)
        assert presolve(p).reduced.A.shape == (rows_left, 0)


def test_propagated_rounding_errors_are_ignored():
    # The first row gives x1 = 0.1 with seven correct digits, and the second row checks it.
    p = program([0, 0], [[1, 1], [0, 1]], [1e9 + 0.1, 0.1], [1e9 + 0.1, 0.1], [1e9, 0], [1e9, 1])
    assert presolve(p).reduced.A.shape == (0, 0)


def test_a_singleton_row_that_crosses_a_bound_stays():
    reduced = presolve(program([1, 1], [[2, 0]], 6, None, 0, 1)).reduced
    oracle.assert_well_formed(reduced)
    assert oracle.interior_solve(reduced)[0] == "infeasible"


@pytest.mark.parametrize("ratio", [0.5, 2])
@pytest.mark.parametrize("backwards", [False, True])
def test_errors_do_not_grow_along_a_chain(ratio, backwards):
    n = 2000
    A = sp.diags_array([np.full(n - 1, -ratio), np.ones(n - 1)], offsets=[0, 1], shape=(n - 1, n)).tocsr()
    rng = np.random.default_rng(0)
    b, c = A @ rng.uniform(1, 2, n), rng.uniform(1, 2, n)
    order = slice(None, None, -1 if backwards else 1)
    assert solved_through_presolve(program(c, A[order], b[order], b[order], 0, 3)).A.shape[0] < n / 4


def test_overflow_leaves_the_problem_alone():
    p = program([1, 1], [[1e-300, 0], [1, 1]], [1e15, 0], None)
    assert presolve(p).reduced is p


def test_an_explicit_zero_is_ignored():
    p = program([1, 1], [[1, 1]], 1, None)
    solved_through_presolve(p._replace(A=p.A._replace(data=np.array([0.0, 1]))))


@pytest.mark.parametrize("shape", ["path", "star"])
def test_many_equal_columns_under_a_dense_row_collapse(shape):
    """This fails if the work grows faster than the size, because presolve then reaches its work limit."""
    n = 30_000
    others = sp.eye_array(n - 1, n) if shape == "path" else sp.eye_array(1, n).tocsr()[np.zeros(n - 1, int)]
    A = sp.vstack([others - sp.eye_array(n - 1, n, k=1), np.ones((1, n))])
    b = np.r_[np.zeros(n - 1), n]
    assert solved_through_presolve(program(np.linspace(1, 2, n), A, b, b)).A.shape == (0, 0)


def test_postsolve_is_repeatable_and_does_not_modify_its_arguments():
    reduction = presolve(program(*planted.with_optimum(3, quadratic=True)[0]))
    _, x, y, z = oracle.interior_solve(reduction.reduced)
    for given in (x, y, z):
        given.flags.writeable = False
    first, second = (
        np.r_[*reduction.undo_solution(x, y, z), *reduction.undo_farkas(y, z), reduction.undo_ray(x)]
        for _ in range(2)
    )
    assert np.array_equal(first, second)


def test_the_multiplier_of_an_infinite_bound_is_set_to_zero():
    p = around_core(row=[0, 0, 0], limits=(0, 0))
    _, y, _ = presolve(p).undo_solution(np.zeros(3), np.array([1, -1e-12]), np.zeros(3))
    assert list(y) == [1, 0, 0]


def test_vectors_of_the_wrong_length_are_refused():
    reduction = presolve(around_core(column=[0, 0]))
    with pytest.raises(ValueError, match="x has 4 entries, but 3 are needed"):
        reduction.undo_ray(np.zeros(4))
    with pytest.raises(ValueError, match="y has 1 entries, but 2 are needed"):
        reduction.undo_farkas(np.zeros(1), np.zeros(3))
