"""SciPy's own tests of `linprog`, from the installed package, and what they leave unchecked."""

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose
from scipy.optimize.tests import test_linprog as standard

from centralpath import InputError
from centralpath_client.scipy import linprog
from tests.client.test_warnings import warned_lines

SMALL = {"c": [-3, -5], "A_ub": [[1, 0], [0, 2], [3, 2]], "b_ub": [4, 12, 18]}
# docs/adapters.md lists these.
NEEDS_A_VERTEX = pytest.mark.skip(reason="needs a vertex, and the answer is an interior point")
NEEDS_NO_ITERATION = pytest.mark.skip(reason="expects presolve alone to find it infeasible; runs without it")


@pytest.fixture
def _adapter(monkeypatch, place):
    monkeypatch.setattr(standard, "linprog", linprog)


@pytest.mark.usefixtures("_adapter")
class Standard(standard.LinprogHiGHSTests):
    method = "highs-ipm"

    @NEEDS_A_VERTEX
    def test_crossover(self): ...

    @NEEDS_A_VERTEX
    def test_marginals(self): ...

    def test_zero_column_2(self):
        self.method = "highs"  # under the other name, the test gives up before it starts
        super().test_zero_column_2()

    @pytest.mark.skip(reason="calls SciPy's own linprog by its full name")
    def test_bug_20336(self): ...


class TestStandard(Standard):
    options = {}  # noqa: RUF012

    @NEEDS_NO_ITERATION
    def test_zero_row_3(self): ...

    @NEEDS_NO_ITERATION
    def test_singleton_row_eq_1(self): ...

    @NEEDS_NO_ITERATION
    def test_singleton_row_ub_1(self): ...


@pytest.mark.usefixtures("_adapter")
@pytest.mark.parametrize("name", ["test_zero_row_3", "test_singleton_row_eq_1", "test_singleton_row_ub_1"])
def test_standard_cases_without_presolve(name):
    cases = Standard()
    cases.options = {"presolve": False}
    getattr(cases, name)()


@pytest.mark.usefixtures("_adapter")
def test_unknown_methods_and_options():
    standard.test_unknown_solvers_and_options()


@pytest.mark.parametrize("seed", [0, 1, 42])
def test_marginals_and_residuals_equal_scipys(place, seed):
    data = standard.very_random_gen(seed=seed)
    ours, theirs = linprog(*data), scipy.optimize.linprog(*data)
    assert isinstance(ours, scipy.optimize.OptimizeResult)
    for kind in ("ineqlin", "eqlin", "lower", "upper"):
        for part in ("marginals", "residual"):
            assert_allclose(ours[kind][part], theirs[kind][part], rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("bounds", [(3, 2), (5, None)], ids=["crossed", "against a row"])
def test_an_infeasible_problem_has_no_point(bounds):
    result = linprog(**SMALL, bounds=bounds)
    assert (result.status, result.x, result.fun, result.ineqlin.marginals) == (2, None, None, None)


def test_a_huge_bound_is_not_called_infeasible():
    with pytest.raises(InputError, match="lower"):
        linprog([1], bounds=(1e25, None))


def test_integers_are_refused():
    with pytest.raises(InputError, match="integrality"):
        linprog(**SMALL, integrality=[1, 0])
    assert linprog(**SMALL, integrality=0).success


def test_the_server_argument_overrides_the_environment(service, monkeypatch):
    monkeypatch.setenv("CENTRALPATH_SERVER", f"unix:{__file__}.absent")
    assert linprog(**SMALL, server="").fun == pytest.approx(-36)
    monkeypatch.delattr("centralpath.api.solve.dispatch")
    assert linprog(**SMALL, server=service.address).fun == pytest.approx(-36)


def test_options_reach_the_solver(capsys):
    data = standard.very_random_gen(seed=0)
    assert linprog(*data, options={"tol": 1e-2}).nit < linprog(*data).nit
    assert linprog(*data, options={"time_limit": 0}).status == 1
    assert not capsys.readouterr().out
    assert np.isfinite(linprog(*data, options={"disp": True}).fun)
    assert "iteration   1" in capsys.readouterr().out


@pytest.mark.parametrize("name", ["primal_feasibility_tolerance", "feasibility_tolerance"])
def test_the_feasibility_tolerance_reaches_the_solver(place, name):
    with pytest.warns(UserWarning, match="feasibility_tolerance=1e-09"):
        linprog(**SMALL, bounds=(0, 1e8), options={name: 1e-9})


def test_an_unused_option_warns_once_at_the_callers_line(place):
    def solve():
        linprog(**SMALL, options={"hessian": "bfgs"})

    assert warned_lines(solve) == ['linprog(**SMALL, options={"hessian": "bfgs"})']
