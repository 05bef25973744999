"""Options that a method does not read, the fallbacks that ran, and adding a method."""

import re
import sys
import warnings
from dataclasses import fields
from types import ModuleType

import numpy as np
import pytest

from centralpath import LinearProgram, Model, Solver, find_feasible, generators, solve
from centralpath.driver import fallbacks
from centralpath.methods.classical.interface import Step
from centralpath.model import methods
from centralpath.model.choices import CHOICES
from centralpath.model.methods import COMMON_OPTIONS, METHODS
from centralpath.model.options import Options
from centralpath.studies import Classification, Production
from tests.server.harness import ROOT

LP = LinearProgram(c=[3, 5], A=[[1, 2], [3, 2]], row_upper=[14, 18], maximize=True)
CHANGED = {
    "multistart": 1,
    "presolve": False,
    "kkt": "augmented",
    "factorization": "ldl",
    "ordering": "amd",
    "minimal_conflict": True,
    "phase_one": "sum",
    "hessian": "bfgs",
}


def rosenbrock():
    model = Model()
    x = model.variables(2, start=[-1.2, 1])
    model.minimize(100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2)
    return model.problem()


def test_every_option_is_common_or_declared_by_a_method():
    declared = {name for method in METHODS.values() for name in method.options}
    assert declared == {*CHANGED, "start"}
    assert {field.name for field in fields(Options)} == {*COMMON_OPTIONS, *CHANGED}


def test_the_default_nonlinear_method_warns_of_hessian():
    with pytest.warns(
        UserWarning, match="option hessian='bfgs' is not used by method 'barrier'.*sqp"
    ) as caught:
        result = solve(rosenbrock(), hessian="bfgs")
    assert [(warning.filename, str(warning.message)) for warning in caught] == [(__file__, *result.warnings)]
    assert result.status == "optimal"


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_exactly_the_undeclared_options_draw_a_warning_and_change_nothing(method):
    given = CHANGED | {"start": solve(LP)}
    unread = [name for name in given if name not in method.options]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        plain = solve(LP, method.name, **{name: given[name] for name in method.options})
    with pytest.warns(UserWarning, match="is not used by"):
        result = solve(LP, method.name, **given)
    assert sorted(message.split()[1].split("=")[0] for message in result.warnings) == sorted(unread)
    assert (result.iterations, result.x.tolist()) == (plain.iterations, plain.x.tolist())


@pytest.mark.parametrize(
    "call",
    [
        lambda **options: Solver(LP, **options).solve(),
        lambda **options: find_feasible(LP, **options),
        lambda **options: solve(Production(demand=1, capacity=[2], linear_cost=1), **options),
    ],
)
def test_the_other_entry_points_warn_too(call):
    assert call().warnings == ()
    with pytest.warns(UserWarning, match="option hessian"):
        call(hessian="psb")


def test_an_option_that_was_read_before_a_fallback_does_not_warn():
    overlapping = Classification(features=[[0], [1], [2]], labels=[1, 0, 1], penalty=None)
    result = solve(overlapping, "active-set", hessian="bfgs")
    assert (result.status, result.statistics.fallbacks[0], result.warnings) == ("infeasible", "mehrotra", ())


@pytest.mark.parametrize("method", METHODS)
def test_an_easy_problem_needs_no_fallback(method):
    assert solve(LP, method).statistics.fallbacks == ()


def test_the_convex_fallbacks_are_named_in_order():
    ran = solve(generators.dispatch(10, 2), tolerance=1e-20).statistics.fallbacks
    attempts = [name for name in ran if name not in ("pivoting", "polish")]
    assert attempts[:4] == ["homogeneous", "no-presolve", "homogeneous-no-presolve", "feasibility-standard"]
    assert attempts[-1] == "unbounded-ray"


def test_the_nonlinear_fallbacks_are_named_in_order():
    model = Model()
    x = model.variables(2, start=[1, 2])
    model.constrain(x @ x <= -1)
    result = solve(model.problem())
    attempts = [name for name in result.statistics.fallbacks if name != "rescale"]
    assert result.status == "locally_infeasible"
    assert attempts == [attempt.name for attempt in fallbacks.BARRIER_ATTEMPTS[1:]]


def gradient_descent(context):
    problem, x = context.problem, context.x
    gradient = np.empty(problem.n)
    while problem.derivatives(x, gradient, np.empty(0)):
        yield Step(x, np.zeros(0), np.zeros(problem.n))
        x = x - 0.1 * gradient


@pytest.fixture
def gradient_descent_method(monkeypatch):
    module = ModuleType("centralpath.methods.classical.descent")
    module.gradient_descent = gradient_descent
    monkeypatch.setitem(sys.modules, module.__name__, module)
    entry = methods._classical("gradient-descent", "fixed steps", "descent", ("start",))
    # The registry's entries become these two tables on import.
    monkeypatch.setitem(METHODS, entry.name, entry)
    monkeypatch.setitem(CHOICES, "method", (*CHOICES["method"], entry.name))


def test_a_new_method_is_one_module_and_one_entry(gradient_descent_method):
    model = Model()
    x = model.variables(2)
    model.minimize(np.cosh(x - 1).sum())
    result = solve(model.problem(), "gradient-descent")
    assert (result.status, result.method) == ("optimal", "gradient-descent")
    assert result.x == pytest.approx([1, 1], abs=1e-6)


def test_a_buffer_of_the_wrong_length_is_an_error(gradient_descent_method):
    with pytest.raises(ValueError, match="buffer has length 0, but 4 is needed"):
        solve(LP, "gradient-descent")


def test_the_manual_lists_the_options_of_each_method():
    section = (
        (ROOT / "docs/methods.md").read_text().split("## Which options each method reads")[1].split("##")[0]
    )
    rows = [
        [re.findall("`(.+?)`", cell) for cell in row] for row in re.findall(r"\| (`.*) \| (`.*) \|", section)
    ]
    listed = {name: tuple(options) for names, options in rows for name in names}
    assert listed == {name: method.options for name, method in METHODS.items()}
