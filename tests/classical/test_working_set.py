"""What each method with a working set promises, on small problems of every kind."""

import math
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

import centralpath
from benchmarks.murray_wright import powell, rosen_suzuki
from centralpath import Callbacks, InputError, NonlinearProgram

METHODS = ["penalty-trajectory", "barrier-trajectory", "active-set", "sqp", "reduced-gradient"]
HESSIANS = ["exact", "finite-difference", "bfgs", "psb"]


def planted(seed, n=8, m=6):
    """A convex quadratic program with equations, ranges and a fixed variable, around a feasible point."""
    random = np.random.default_rng(seed)
    A, root, x = random.normal(size=(m, n)), random.normal(size=(n, n)), random.random(n)
    room = random.random(m) * (np.arange(m) >= 2)
    lower, upper = np.append(x[0], np.zeros(n - 1)), np.append(x[0], np.full(n - 1, 2.0))
    return centralpath.QuadraticProgram(
        c=5 * random.normal(size=n),
        Q=sp.csr_array(root.T @ root) if seed % 2 else None,
        A=sp.csr_array(A),
        row_lower=A @ x - room,
        row_upper=A @ x + room,
        lower=lower,
        upper=upper,
    )


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("method", METHODS)
def test_agrees_with_mehrotra_on_linear_and_quadratic_programs(method, seed):
    expected, result = centralpath.solve(planted(seed)), centralpath.solve(planted(seed), method=method)
    assert (result.status, result.method) == ("optimal", method)
    assert result.objective == pytest.approx(expected.objective, abs=1e-5)
    assert result.y == pytest.approx(expected.y, abs=1e-4)


@pytest.mark.parametrize("hessian", HESSIANS)
@pytest.mark.parametrize("method", METHODS)
def test_every_hessian_serves_every_method(method, hessian):
    problem = planted(1) if method == "active-set" else rosen_suzuki([3] * 4)
    result = centralpath.solve(problem, method=method, hessian=hessian)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(centralpath.solve(problem).objective, abs=1e-5)
    if method != "barrier-trajectory":  # whose phase I has its own
        assert (result.tables["evaluations"]["hessians"][0] > 0) == (hessian == "exact")


def watched_disc(start, visited):
    """Minimise x + y - sqrt(1 - x^2 - y^2) / 100 on the disc, with y >= -0.5. It has no value outside."""

    def root(x):
        visited.append(x)
        return math.sqrt(1 - x @ x)

    def hessian(x, weight, rows):
        return weight * (np.eye(2) / root(x) + np.outer(x, x) / root(x) ** 3) / 100 + 2 * rows[0] * np.eye(2)

    functions = Callbacks(
        objective=lambda x: x.sum() - root(x) / 100,
        gradient=lambda x: 1 + x / root(x) / 100,
        constraints=lambda x: [x @ x],
        jacobian=lambda x: [2 * x],
        hessian=hessian,
    )
    return NonlinearProgram(functions, start=start, row_upper=[0.99], lower=[-np.inf, -0.5])


@pytest.mark.parametrize("start", [(0.1, 0.2), (3, 4), (0, -0.5)])
@pytest.mark.parametrize("hessian", HESSIANS)
def test_barrier_trajectory_never_evaluates_the_objective_outside(hessian, start):
    visited = []
    result = centralpath.solve(watched_disc(start, visited), method="barrier-trajectory", hessian=hessian)
    assert result.status == "optimal"
    assert result.x == pytest.approx([-math.sqrt(0.74), -0.5], abs=1e-6)
    assert len(visited) > result.iterations
    assert all(x @ x < 0.99 and x[1] > -0.5 for x in visited)


def test_penalty_trajectory_does_evaluate_it_outside():
    visited = []
    centralpath.solve(watched_disc((0.1, 0.2), visited), method="penalty-trajectory", iteration_limit=20)
    assert any(x @ x > 0.99 for x in visited)


def test_barrier_trajectory_without_an_interior_leaves_the_objective_alone():
    visited = []
    problem = replace(watched_disc((3, 4), visited), lower=[2, 2])
    result = centralpath.solve(problem, method="barrier-trajectory")
    assert (result.status, visited) == ("locally_infeasible", [])
    assert math.isnan(result.objective)


@pytest.mark.parametrize("method", METHODS)
def test_conflicting_rows_are_named(method):
    model = centralpath.Model()
    x = model.variables(2)
    model.minimize(np.cosh(x).sum())
    model.constrain(x.sum() >= 2, name="much")
    model.constrain(x.sum() <= 1, name="little")
    result = centralpath.solve(model.problem(), method=method)
    assert result.status == "locally_infeasible"
    assert "much" in result.message or "little" in result.message


@pytest.mark.parametrize("method", METHODS)
def test_an_unbounded_problem_diverges(method):
    model = centralpath.Model()
    x = model.variables(2, lower=0, start=1)
    model.maximize(x.sum())
    model.constrain(x[0] - x[1] <= 1)
    assert centralpath.solve(model.problem(), method=method).status == "diverging"


@pytest.mark.parametrize("method", ["active-set", "reduced-gradient", "sqp"])
def test_beales_degenerate_program_does_not_cycle(method):
    A = sp.csr_array([[0.25, -8, -1, 9], [0.5, -12, -0.5, 3], [0, 0, 1, 0]])
    problem = centralpath.LinearProgram(c=[-0.75, 20, -0.5, 6], A=A, row_lower=-np.inf, row_upper=[0, 0, 1])
    result = centralpath.solve(problem, method=method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-1.25))


def long_chain(n):
    model = centralpath.Model()
    x = model.variables(n, start=0.5)
    model.minimize(np.cosh(x - np.sin(np.arange(n))).sum() + (np.diff(x) ** 2).sum())
    model.constrain(x[0::2] + x[1::2] == 1)
    model.constrain(x[:20] <= 0.6)
    return model.problem()


@pytest.mark.parametrize("method", METHODS)
def test_exact_hessians_are_sparse_and_the_others_have_a_limit(method):
    problem = long_chain(2000)
    result = centralpath.solve(problem, method=method)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(centralpath.solve(problem).objective)
    with pytest.raises(InputError, match=r"at most 1,000 variables.*use 'barrier'"):
        centralpath.solve(problem, method=method, hessian="bfgs")


def test_many_rows_on_few_variables_are_held_sparse():
    angles, model = np.linspace(0, np.pi / 2, 3001), centralpath.Model()
    x = model.variables(2)
    model.minimize(((x - 3) ** 2).sum())
    model.constrain(np.column_stack([np.cos(angles), np.sin(angles)]) @ x <= 1)
    assert centralpath.solve(model.problem(), method="sqp").x == pytest.approx(math.sqrt(0.5), abs=1e-3)
    with pytest.raises(InputError, match="3,000 finite bounds"):
        centralpath.solve(model.problem(), method="sqp", hessian="psb")


def test_an_unsuited_problem_is_refused_with_a_method_that_suits():
    problem = powell([-2, 2, 2, -1, -1])
    with pytest.raises(InputError, match="no nonlinear equations; use 'penalty-trajectory'"):
        centralpath.solve(problem, method="barrier-trajectory")
    with pytest.raises(InputError, match="linear constraints; use 'barrier'"):
        centralpath.solve(problem, method="active-set")


@pytest.mark.parametrize("method", METHODS)
def test_callbacks_without_a_hessian_or_constraints(method):
    problem = NonlinearProgram(
        Callbacks(lambda x: np.cosh(x - 1).sum(), lambda x: np.sinh(x - 1)), start=[0, 3]
    )
    assert centralpath.solve(problem, method=method).x == pytest.approx([1, 1], abs=1e-6)
    with pytest.raises(InputError, match="needs a hessian callback"):
        centralpath.solve(problem, method=method, hessian="exact")
