"""Problems with known answers, among them the classic traps for barrier methods."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from centralpath import Callbacks, InputError, Model, NonlinearProgram, QuadraticProgram, solve
from centralpath.driver import fallbacks
from centralpath.methods.nonlinear.settings import BarrierSettings
from tests.nonlinear.problems import HS71_OBJECTIVE, hanging_chain, hs71, hs71_without_hessian, rosenbrock


@pytest.fixture(params=["adaptive", "monotone"])
def single_attempt(request, monkeypatch):
    """The method itself must succeed, under each update rule, without a second try."""
    attempt = fallbacks.BarrierAttempt("only", BarrierSettings(adaptive=request.param == "adaptive"))
    monkeypatch.setattr(fallbacks, "BARRIER_ATTEMPTS", [attempt])


def solved(problem, **options):
    result = solve(problem, "barrier", **options)
    assert result.status == "optimal", result
    return result


@pytest.mark.usefixtures("single_attempt")
class TestOneAttempt:
    @pytest.mark.parametrize("problem", [hs71, hs71_without_hessian])
    def test_hock_schittkowski_71(self, problem):
        result = solved(problem())
        assert result.objective == pytest.approx(HS71_OBJECTIVE, abs=2e-7)
        assert result.x == pytest.approx([1, 4.7429996, 3.8211500, 1.3794083], abs=1e-6)
        assert result.y == pytest.approx([0.5522937, -0.1614686], abs=1e-6)
        assert result.z == pytest.approx([1.0878712, 0, 0, 0], abs=1e-6)
        assert result.local

    def test_waechter_and_bieglers_counterexample(self):
        model = Model()
        x = model.variables(3, lower=[-np.inf, 0, 0], start=[-2, 3, 1])
        model.minimize(x[0])
        model.constrain(x[0] ** 2 - x[1], 1, 1)
        model.constrain(x[0] - x[2], 0.5, 0.5)
        assert solved(model.problem()).x == pytest.approx([1, 0, 0.5], abs=1e-6)

    def test_the_maratos_effect_shortens_no_step(self):
        model = Model()
        x = model.variables(2, start=[np.cos(0.3), np.sin(0.3)])
        model.minimize(2 * (x @ x - 1) - x[0])
        model.constrain(x @ x, 1, 1)
        steps = []
        result = solved(model.problem(), on_progress=lambda progress: steps.append(progress.step))
        assert result.x == pytest.approx([1, 0], abs=1e-7)
        assert set(steps[1:]) == {1.0}
        assert result.iterations <= 5

    @pytest.mark.parametrize("n", [2, 1500])
    def test_duplicated_equations(self, n):
        model = Model()
        x = model.variables(n, start=np.linspace(0.5, 2, n))
        model.minimize(((x - 2) ** 2).sum())
        for factor in (1, 1, -3):
            model.constrain(factor * (x[::2] ** 2 + x[1::2] ** 2), 2 * factor, 2 * factor)
        assert solved(model.problem()).x == pytest.approx(np.ones(n), abs=1e-6)

    def test_more_equations_than_variables(self):
        model = Model()
        x = model.variables(2, start=[2, 1.5])
        model.minimize(x.sum())
        for body, value in [(x @ x, 25), (x[0] * x[1], 12), (x[0] - x[1], 1), (x[0] ** 3, 64)]:
            model.constrain(body, value, value)
        assert solved(model.problem()).x == pytest.approx([4, 3], abs=1e-7)

    def test_a_chain_hangs_as_a_catenary(self):
        result = solved(hanging_chain(600))
        x, y = np.split(result.x, 2)
        assert y == pytest.approx((np.cosh(2 * x - 1) - np.cosh(1)) / 2, abs=1e-5)

    def test_a_step_out_of_the_domain_is_shortened(self):
        model = Model()
        x = model.variables(1, start=10)
        model.minimize(x - np.log(x))
        assert solved(model.problem()).x == pytest.approx([1])

    def test_badly_scaled_functions(self):
        model = Model()
        x = model.variables(2, start=3)
        model.maximize(1e8 * x.sum())
        model.constrain(1e6 * (x @ x) <= 2e6)
        result = solved(model.problem())
        assert result.x == pytest.approx([1, 1])
        assert result.y == pytest.approx([50])


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("is_equation", [True, False])
def test_an_objective_defined_by_a_row(sense, is_equation, presolve):
    model = Model()
    x, t = model.variables(2, lower=[3, -np.inf]), model.variables(1)
    model.constrain(2 * t - (x[0] - 1) ** 2 - np.cosh(x[1] - 2), 5, 5 if is_equation else None)
    (model.minimize if sense > 0 else model.maximize)(sense * 3 * t)
    result = solved(model.problem(), presolve=presolve)
    assert result.x == pytest.approx([3, 2, 5], abs=1e-6)
    assert result.y == pytest.approx([sense * 1.5])
    assert result.z == pytest.approx([sense * 6, 0, 0], abs=1e-6)


def test_fixed_variables_and_free_rows():
    model = Model()
    x = model.variables(3, lower=[2, -np.inf, 0], upper=[2, np.inf, 0])
    model.minimize(x[0] ** 3 + (x[1] - x[0]) ** 2 + np.sqrt(x[2]))
    model.constrain(np.exp(x[1]), -np.inf, np.inf)
    result = solved(model.problem())
    assert result.x == pytest.approx([2, 2, 0])
    assert result.z[:2] == pytest.approx([12, 0], abs=1e-6)


def test_quasi_newton_scales():
    n = 20_000
    weights = np.linspace(1, 10, n)
    callbacks = Callbacks(
        lambda x: weights @ np.cosh(x - 1),
        lambda x: weights * np.sinh(x - 1),
    )
    upper = np.where(np.arange(n) % 2, 0.5, np.inf)
    result = solved(NonlinearProgram(callbacks, np.zeros(n), upper=upper))
    assert result.x == pytest.approx(np.minimum(upper, 1), abs=1e-5)


def test_functions_are_evaluated_only_within_the_bounds():
    problem, seen = hs71_without_hessian(), []
    watched = replace(
        problem.functions, objective=lambda x: (seen.append(x), problem.functions.objective(x))[1]
    )
    solved(replace(problem, functions=watched, start=[-3, 9, 5, 1]))
    assert np.min(seen) >= 1
    assert np.max(seen) <= 5


def test_a_start_at_a_maximum_is_left():
    result = solve(QuadraticProgram(c=[0, 0], Q=-2 * np.eye(2), lower=-1, upper=1))
    assert (result.status, result.method, result.local) == ("optimal", "barrier", True)
    assert "local" in result.message
    assert result.objective == pytest.approx(-2)


def test_a_start_at_a_saddle_is_left():
    model = Model()
    x = model.variables(2, start=[1, 0])
    model.minimize(x[0] ** 2 + (x[1] ** 2 - 1) ** 2)
    assert solved(model.problem()).objective == pytest.approx(0, abs=1e-10)


def test_a_convex_quadratic_model_goes_to_mehrotra():
    model = Model()
    x = model.variables(2, lower=0)
    model.minimize(x @ x)
    model.constrain(x.sum() - 1 >= 1)
    result, other = solve(model.problem()), solved(model.problem())
    assert (result.status, result.method, result.local) == ("optimal", "mehrotra", False)
    assert result.y == pytest.approx(other.y, abs=1e-6)


@pytest.mark.parametrize("problem", [hs71(), QuadraticProgram(c=[0], Q=[[-1]], upper=1)])
def test_mehrotra_refuses_what_is_not_convex(problem):
    with pytest.raises(InputError, match="use 'barrier'"):
        solve(problem, "mehrotra")


@pytest.mark.parametrize("option", [{"kkt": "normal"}, {"factorization": "cholmod"}])
def test_definite_linear_algebra_is_refused(option):
    with pytest.raises(InputError, match=next(iter(option))):
        solve(hs71(), **option)


def test_warm_starts():
    first, cold = solved(hs71()), solved(hs71(25.5))
    assert solved(hs71(), start=first).iterations == 0
    warm = solved(hs71(25.5), start=first)
    assert warm.objective == pytest.approx(cold.objective)
    assert warm.iterations < cold.iterations
    assert warm.objective - first.objective == pytest.approx(0.5 * first.y[0], rel=0.02)


def test_a_start_of_x_alone():
    assert solved(rosenbrock(), start=SimpleNamespace(x=[1, 1])).iterations == 0


@pytest.mark.parametrize(
    ("start", "field"),
    [
        ([1, 2, 3, 4], "attribute x"),
        (SimpleNamespace(x=[1, 2]), "start.x"),
        (SimpleNamespace(x=[1, 2, 3, np.nan]), "start.x"),
        (SimpleNamespace(x=[1, 2, 3, 4], y=[1, 2, 3]), "start.y"),
    ],
)
def test_a_bad_start_is_named(start, field):
    with pytest.raises(InputError, match=field):
        solve(hs71(), start=start)


def many_active_bounds(count):
    model = Model()
    x = model.variables(count, lower=0, start=1)
    model.minimize(1 + np.linspace(1, 2, count) @ np.expm1(x) / count)
    return model.problem()


@pytest.mark.usefixtures("single_attempt")
@pytest.mark.parametrize("count", [100, 20_000])
def test_the_objective_meets_the_tolerance_under_many_bounds(count):
    assert solved(many_active_bounds(count)).objective == pytest.approx(1, abs=2e-8)


def test_a_limit_after_the_first_optimal_point_keeps_it():
    problem = many_active_bounds(100)
    solved(problem, iteration_limit=solved(problem).iterations - 1)
