"""CVXPY's own tests of a solver, from the installed package, and what they leave unchecked."""

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.tests import solver_test_helpers as standard
from numpy.testing import assert_allclose

from centralpath import InputError
from centralpath_client.cvxpy import Centralpath
from tests.client.test_warnings import warned_lines

# The wrapper of lp_7 runs only on a multiprecision solver, so its problem has a test of its own below.
STANDARD = [
    getattr(group, name)
    for group in (standard.StandardTestLPs, standard.StandardTestQPs, standard.StandardTestInfeasibleProblems)
    for name in vars(group)
    if name.startswith(("test_lp_", "test_qp_")) and name != "test_lp_7"
]


@pytest.mark.parametrize("case", STANDARD, ids=lambda case: case.__name__)
def test_standard(place, case):
    case(solver=Centralpath())


def test_the_standard_ill_posed_problem(place):
    case = standard.lp_7()
    case.solve(Centralpath())
    case.verify_objective(places=4)


def portfolio():
    rng = np.random.default_rng(0)
    x, factors, gain = cp.Variable(8), rng.normal(size=(8, 8)), cp.Parameter(8, value=rng.random(8))
    objective = cp.Maximize(gain @ x - cp.quad_form(x, factors.T @ factors) + 7)
    return cp.Problem(objective, [cp.sum(x) == 1, x >= 0, x[:4] <= 0.2]), x, gain


def test_a_maximised_quadratic_agrees_with_clarabel(place):
    (ours, x, _), (theirs, their_x, _) = portfolio(), portfolio()
    assert ours.solve(solver=Centralpath()) == pytest.approx(theirs.solve(solver=cp.CLARABEL))
    assert ours.solution.opt_val == pytest.approx(theirs.value)
    assert_allclose(x.value, their_x.value, atol=1e-5)
    for mine, other in zip(ours.constraints, theirs.constraints, strict=True):
        assert_allclose(mine.dual_value, other.dual_value, atol=1e-5)
    assert ours.solver_stats.num_iters == ours.solver_stats.extra_stats.iterations > 0


def test_a_second_solve_starts_warm_and_is_not_compiled_again():
    problem, _, gain = portfolio()
    problem.solve(solver=Centralpath())
    cold, compiled = problem.solver_stats.num_iters, problem._cache.param_prog
    gain.value = gain.value * 1.001
    problem.solve(solver=Centralpath())
    assert problem._cache.param_prog is compiled
    assert problem.solver_stats.num_iters < cold


ATOMS = {
    "pos": lambda e: cp.sum(cp.pos(e)),
    "abs": lambda e: cp.sum(cp.abs(e)),
    "maximum": lambda e: cp.sum(cp.maximum(e, -2 * e, 0.1)),
    "minimum": lambda e: -cp.sum(cp.minimum(-e, 0.5)),
    "max": cp.max,
    "norm1": cp.norm1,
    "norm_inf": cp.norm_inf,
    "huber": lambda e: cp.sum(cp.huber(e, 0.5)),
    "sum_largest": lambda e: cp.sum_largest(cp.abs(e), 3),
}
VARIABLES = {
    "free": lambda: cp.Variable(3),
    "nonneg": lambda: cp.Variable(3, nonneg=True),
    "box": lambda: cp.Variable(3, bounds=[-0.2, 0.4]),
    "partly bounded": lambda: cp.Variable(3, bounds=[np.array([-np.inf, 0, -1]), np.array([0.1, np.inf, 1])]),
    "parameter bound": lambda: cp.Variable(3, bounds=[cp.Parameter(value=-0.1), None]),
}


def margin_loss(atom, variable):
    rng = np.random.default_rng(0)
    features, w = rng.normal(size=(12, 3)), VARIABLES[variable]()
    labels, total = np.sign(features @ [1, -1, 0.5]), cp.Parameter()
    loss = ATOMS[atom](1 - cp.multiply(labels, features @ w))
    constraints = [cp.sum(w) == total, w[0] - w[1] <= 0.05, w[2] <= 0.25, w[2] <= 0.3, w[1] >= -0.15]
    return cp.Problem(cp.Minimize(loss + cp.sum_squares(w - [1, -1, 0])), constraints), w, total


@pytest.mark.parametrize("variable", VARIABLES)
@pytest.mark.parametrize("atom", ATOMS)
def test_atoms_agree_with_clarabel_before_and_after_a_parameter_changes(atom, variable):
    (ours, w, total), (theirs, their_w, their_total) = (margin_loss(atom, variable) for _ in range(2))
    for value in (0.1, 0.6):
        total.value = their_total.value = value
        assert ours.solve(solver=Centralpath()) == pytest.approx(theirs.solve(solver=cp.CLARABEL), abs=1e-6)
        assert_allclose(w.value, their_w.value, atol=1e-4)
        for mine, other in zip(ours.constraints, theirs.constraints, strict=True):
            assert_allclose(mine.dual_value, other.dual_value, atol=1e-4)


def test_a_hinge_loss_has_its_true_minimum(place):
    w, features, labels = cp.Variable(1), np.array([[1.0], [-2], [-0.5]]), np.array([1, -1, 1])
    problem = cp.Problem(cp.Minimize(cp.sum(cp.pos(1 - cp.multiply(labels, features @ w)))))
    assert problem.solve(solver=Centralpath()) == pytest.approx(1.5)


def test_simple_bounds_reach_the_solver_as_bounds_and_repeated_ones_share_a_multiplier():
    x = cp.Variable(2, nonneg=True)
    first, second, scaled = x[0] <= 4, x[0] <= 4, 2 * x[1] <= 6
    problem = cp.Problem(cp.Maximize(3 * x[0] + x[1]), [first, second, scaled])
    assert problem.solve(solver=Centralpath()) == pytest.approx(15)
    assert len(problem.solver_stats.extra_stats.y) == 1
    assert (first.dual_value + second.dual_value, scaled.dual_value) == pytest.approx((3, 0.5))


@pytest.mark.parametrize("is_crossed", [True, False])
def test_a_certificate_includes_the_constraints_that_became_bounds(is_crossed):
    x = cp.Variable(2)
    constraints = [x[0] <= 1, x[1] <= 1, x[0] >= 3 if is_crossed else cp.sum(x) >= 3]
    problem = cp.Problem(cp.Minimize(0), constraints)
    problem.solve(solver=Centralpath(minimal_conflict=True))
    weights = np.array([constraint.dual_value for constraint in constraints])
    assert problem.status == cp.INFEASIBLE
    assert_allclose(weights / weights.max(), [1, not is_crossed, 1], atol=1e-6)


def test_crossed_bounds_are_infeasible():
    least = cp.Parameter(value=2.0)
    x = cp.Variable(bounds=[least, 1])
    problem = cp.Problem(cp.Minimize(x))
    problem.solve(solver=Centralpath())
    assert problem.status == cp.INFEASIBLE


def test_options_and_limits(place):
    problem, *_ = portfolio()
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=Centralpath(iteration_limit=1))
    assert (problem.status, problem.solver_stats.num_iters) == (cp.USER_LIMIT, 1)
    problem.solve(solver=Centralpath(iteration_limit=1), iteration_limit=100)
    assert problem.status == cp.OPTIMAL
    with pytest.raises(InputError, match="unknown option 'eps'"):
        problem.solve(solver=Centralpath(), eps=1e-3)


def test_an_unreachable_tolerance_is_not_called_optimal():
    problem, *_ = portfolio()
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=Centralpath(tolerance=1e-30))
    assert problem.status == cp.OPTIMAL_INACCURATE


def test_integers_and_cones_are_refused():
    x, whole = cp.Variable(2), cp.Variable(integer=True)
    for objective in (cp.norm(x - 1), cp.abs(whole - 0.5)):
        with pytest.raises(cp.SolverError):
            cp.Problem(cp.Minimize(objective)).solve(solver=Centralpath())


def test_an_absent_server_is_a_solver_error(tmp_path):
    with pytest.raises(cp.SolverError, match="unavailable"):
        portfolio()[0].solve(solver=Centralpath(f"unix:{tmp_path}/absent"))


def test_an_unused_option_warns_once_at_the_callers_line(place):
    def solve():
        portfolio()[0].solve(solver=Centralpath(hessian="bfgs"))

    assert warned_lines(solve) == ['portfolio()[0].solve(solver=Centralpath(hessian="bfgs"))']


def test_a_method_without_warm_starts_draws_no_warning_on_a_second_solve():
    x = cp.Variable(nonneg=True)
    problem = cp.Problem(cp.Minimize(x), [x >= 1])
    assert (
        warned_lines(lambda: [problem.solve(solver=Centralpath(method="long-step")) for _ in range(2)]) == []
    )
    assert problem.value == pytest.approx(1)
