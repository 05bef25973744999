"""The checks on a study's own data refuse wrong answers, whatever the derived program's status was."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import study_data
from centralpath import read, solve
from centralpath.model.options import Options
from centralpath.model.start import Start
from centralpath.studies import Production, Regression
from centralpath.studies.power_flow.blocks import BlockLayout
from centralpath.studies.power_flow.columns import Gen
from centralpath.studies.power_flow.generators import GeneratorCosts
from centralpath.studies.power_flow.grid import make_grid
from centralpath.studies.power_flow.network import PowerNetwork
from centralpath.verify.classification import check_hyperplane, check_overlap
from centralpath.verify.power_flow import check_dc_infeasible, check_dc_unbounded, check_operating_point
from centralpath.verify.production import Machines, check_dispatch
from centralpath.verify.regression import check_fit
from centralpath.verify.samples import center_features
from centralpath.verify.sizing import LimitMultipliers, Wires, check_limits, check_widths
from tests.power_flow.cases import edited, valley
from tests.power_flow.test_model import two_buses
from tests.studies.differences import EXAMPLES, optimum

OPTIONS = Options()
units = pytest.mark.parametrize("unit", [1e-9, 1, 1e9])


@units
def test_a_wrong_dispatch_is_refused(unit):
    capacity, costs = np.array([1e9, 4, 4]) * unit, np.array([1.0, 3, 2]) + 1e9
    machines = Machines("abc", (1e9 + 5) * unit, np.zeros(3), capacity, costs, np.zeros(3))

    def checked(output, price=3):
        return check_dispatch(machines, np.array(output) * unit, price + 1e9, OPTIONS)

    assert checked([1e9, 1, 4]).status == "optimal"
    for output in [1e9, 1.01, 3.99], [1e9, 0.99, 4], [1e9, 0.99, 4.01], [1e9, np.nan, 4]:
        assert checked(output).status is None
    assert checked([1e9, 1, 4], price=2.5).status is None
    violation = checked([1e9, 0, 5]).violation
    assert (violation.amount / unit, violation.name) == (
        pytest.approx(1),
        "limits of machine 'c', in units of output",
    )


@units
def test_a_wrong_fit_is_refused(unit):
    plain = study_data.regression(41, 2)
    targets = np.append(plain.targets[:-1], 1e10) * unit
    study = Regression(features=plain.features + 1e4, targets=targets)
    result = optimum(study)

    def status(fit, multipliers):
        data = center_features(study.features), targets, np.ones(41)
        return check_fit(*data, fit, multipliers, OPTIONS, has_intercept=True).status

    assert status(result.x, result.y) == "optimal"
    for step in np.eye(3) * 1e-3 * unit:
        fit = result.x + step
        residuals = targets - study.features @ fit[:-1] - fit[-1]
        for multipliers in result.y, np.sign(residuals), 0 * residuals, 2 * result.y:
            assert status(fit, multipliers) is None


def test_a_heavy_weight_does_not_hide_the_rounding_of_a_large_intercept():
    targets, weights = [0.3, 1.1, 0.2, 2.4, 1.7, 3.3, 2.1, 4.6], [1e6] + [1] * 7
    assert optimum(Regression(features=np.arange(8), targets=targets, weights=weights)).objective < 4.7001
    result = solve(Regression(features=1.7e12 + np.arange(8), targets=targets, weights=weights))
    assert (result.status, "subtract large offsets" in result.message) == ("inaccurate", True)


def test_huge_coefficients_do_not_excuse_a_poor_fit():
    features, targets = center_features(np.tile(np.arange(1.0, 6)[:, None], 2)), np.arange(1.0, 6)
    fit = np.array([1e17, -1e17, 0])
    assert (
        check_fit(features, targets, np.ones(5), fit, np.zeros(5), OPTIONS, has_intercept=True).status is None
    )


@units
@pytest.mark.parametrize("penalty", [None, 1.0])
def test_a_wrong_hyperplane_is_refused(unit, penalty):
    plain = study_data.classification(30, 2, noise=0)
    study = replace(plain, features=plain.features * unit, penalty=penalty and penalty / unit**2)
    result = optimum(study)

    def status(fit, multipliers):
        data = center_features(study.features), study.labels * 1.0, study.penalty
        return check_hyperplane(*data, fit, multipliers, OPTIONS).status

    assert status(result.x, result.y) == "optimal"
    for factors in 1.001, 0.999, [1.001, 1, 1], [1, 1, 1.01], 0, np.nan:
        assert status(result.x * factors, result.y) is None
    assert status(result.x, result.y * 1.01) is None


@units
def test_only_a_common_point_proves_overlap(unit):
    signs, weights = np.array([1.0, 1, -1]), np.array([1.0, 1, 2])
    for last, expected in ([1, 0], "infeasible"), ([1, 1e-6], None), ([1.001, 0], None):
        features = np.add([[0, 0], [2, 0], last], [0, 1e6]) * unit
        assert check_overlap(features, signs, weights) == expected
        assert check_overlap(features, signs, weights * [1, 1, 0]) is None


def one_wire(max_delay):
    """The delay is 1 + 1 / width, and the width is at most 10."""
    ones, zeros, none = np.ones(1), np.zeros(1), np.zeros(0)
    limits = 0.1 * ones, 10 * ones, max_delay * ones
    return Wires(
        ["w"],
        np.array([-1], np.int32),
        ones,
        ones,
        ones,
        ones,
        zeros,
        zeros,
        *limits,
        [],
        np.zeros((0, 1)),
        none,
    )


def test_wrong_widths_are_refused():
    def checked(width, multiplier, options=OPTIONS):
        multipliers = LimitMultipliers(np.array([multiplier]), np.zeros(0))
        return check_widths(one_wire(1.5), np.array([width]), multipliers, options)

    assert checked(2.0, 4.0).status == "optimal"
    for width, multiplier in (2.0001, 4.0), (1.9999, 4.0), (2.0, 4.1), (3.0, 9.0), (3.0, 0.0), (np.nan, 4.0):
        assert checked(width, multiplier).status is None
    assert checked(2 - 4e-9, 4.0).status == "optimal"
    late = checked(2 - 4e-9, 4.0, Options(feasibility_tolerance=1e-10))
    assert late.status is None
    assert late.violation.amount == pytest.approx(1e-9, rel=1e-3)
    assert "delay limit of segment 'w'" in late.failure


@pytest.mark.parametrize(("max_delay", "expected"), [(1.0999, "infeasible"), (1.1, None), (1.5, None)])
def test_only_limits_that_no_widths_meet_are_infeasible(max_delay, expected):
    multipliers = LimitMultipliers(np.ones(1), np.zeros(0))
    assert check_limits(one_wire(max_delay), np.array([10.0]), multipliers) == expected
    assert check_limits(one_wire(max_delay), np.array([0.5]), multipliers) is None


def grid_and_blocks(case, *vectors):
    network = PowerNetwork(case)
    costs = GeneratorCosts(network)
    return make_grid(network, costs), *BlockLayout(network, costs).split(Start(*vectors))


@pytest.mark.parametrize("model", ["ac", "dc"])
def test_a_wrong_operating_point_is_refused(model):
    result = optimum(valley(model=model))
    grid, x, y, z = grid_and_blocks(valley(model=model), result.x, result.y, result.z)
    assert check_operating_point(grid, x, y, z, OPTIONS)[:3] == (
        "optimal",
        result.residuals,
        result.violation,
    )
    for block in x.keys() - {"cost"}:
        assert check_operating_point(grid, x | {block: x[block] * 1.00001}, y, z, OPTIONS).status is None
    assert check_operating_point(grid, x, y | {"p": y["p"] * 1.0001}, z, OPTIONS).status is None
    violation = check_operating_point(grid, x | {"pg": x["pg"] + [0.02, 0, 0, 0, 0]}, y, z, OPTIONS).violation
    assert (violation.amount, violation.name) == (pytest.approx(2), "real power balance at bus 10, in MW")

    # The optimum of a tighter case is feasible, and its prices are stationary, but they price a slack limit.
    tighter = optimum(edited(valley(model=model), "gen", 0, Gen.PMAX, 150))
    checked = check_operating_point(
        *grid_and_blocks(valley(model=model), tighter.x, tighter.y, tighter.z), OPTIONS
    )
    assert checked.residuals.primal < 1e-8
    assert "duality gap" in checked.failure


def test_a_certificate_holds_only_for_an_infeasible_dc_case():
    result = solve(valley(model="dc", load_scale=3))
    for load_scale, expected in (3, "infeasible"), (1, None):
        case = valley(model="dc", load_scale=load_scale)
        grid, x, y, _ = grid_and_blocks(case, result.x, result.certificate.y, result.z)
        assert check_dc_infeasible(grid, x, y) == expected
        assert check_dc_infeasible(grid, x, y | {"ohm": y["ohm"] + np.arange(9)}) is None


def test_a_ray_holds_only_for_an_unbounded_dc_case():
    case = edited(edited(two_buses(), "gen", 0, Gen.PMAX, np.inf), "gen", 1, Gen.PMIN, -np.inf)
    result = solve(case)
    assert (result.status, result.objective) == ("unbounded", -np.inf)
    assert "finite limits" in result.message
    dearer = edited(case, "gencost", 0, 4, 31)
    for other, expected in (case, "unbounded"), (edited(case, "gen", 0, Gen.PMAX, 1e9), None), (dearer, None):
        grid, x, _, ray = grid_and_blocks(other, result.x, result.y, result.certificate.ray)
        assert check_dc_unbounded(grid, x, ray, OPTIONS) == expected


@pytest.mark.parametrize(
    "study",
    [
        Production(demand=5, capacity=[3, 4, 2], linear_cost=[1, 2, 2], quadratic_cost=1),
        study_data.regression(30, 2),
        study_data.classification(30, 2),
        study_data.sizing(8),
        read(EXAMPLES / "routing" / "town_net.tntp"),
        valley(),
        valley(model="dc"),
    ],
    ids=repr,
)
def test_every_ending_is_explained(study):
    result = optimum(study)
    assert result.message == ""
    assert result.violation.amount <= 1e-6
    assert max(result.residuals.primal, result.residuals.gap) <= 1e-8
    for limit, value in ("iteration_limit", 1), ("time_limit", 0):
        stopped = solve(study, **{limit: value})
        assert stopped.status == limit
        assert f"raise {limit}" in stopped.message


def test_an_answer_that_cannot_be_verified_is_inaccurate():
    """Rounding errors in the fitted values are as large as the residuals."""
    plain = study_data.regression(30, 1)
    result = solve(replace(plain, features=plain.features + 1e15))
    assert result.status == "inaccurate"
    assert "subtract large offsets" in result.message
    assert max(result.residuals.dual, result.residuals.gap) > 1e-8
