"""Rescaling or shifting a study's quantities changes no verdict and no answer."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

from benchmarks import study_data
from centralpath import read, solve
from centralpath.studies import Classification, DataNetwork, Production, Regression
from tests.power_flow.cases import valley
from tests.studies.differences import EXAMPLES, figures, optimum
from tests.studies.units import restated_case

seeds = pytest.mark.parametrize("seed", range(3))


def powers_of_ten(rng, size=None, limit=9):
    return 10.0 ** rng.integers(-limit, limit + 1, size)


def assert_infeasible(study):
    result = solve(study)
    assert result.status == "infeasible", result.message
    assert result.message
    assert result.certificate is not None
    return result


@pytest.mark.parametrize("seed", range(10))
def test_production(seed):
    rng = np.random.default_rng(seed)
    capacity, linear = rng.uniform(50, 500, 6), rng.uniform(10, 20, 6)
    quadratic = rng.uniform(0.002, 0.02, 6) * (rng.random(6) < 0.7)
    plain = Production(
        demand=capacity.sum() / 2, capacity=capacity, linear_cost=linear, quadratic_cost=quadratic
    )
    power, money, shift = *powers_of_ten(rng, 2, limit=6), 1e6 * rng.normal(size=6)
    moved = Production(
        demand=(plain.demand + shift.sum()) * power,
        minimum=shift * power,
        capacity=(capacity + shift) * power,
        fixed_cost=1e13 * money,
        linear_cost=(linear - 2 * quadratic * shift + 1e7) * money / power,
        quadratic_cost=quadratic * money / power**2,
    )
    assert optimum(moved).x / power - shift == pytest.approx(optimum(plain).x, abs=1e-4)
    assert_infeasible(replace(moved, demand=moved.capacity.sum() + 1e-3 * power))
    assert_infeasible(replace(moved, demand=moved.minimum.sum() - 1e-3 * power))


def test_a_few_units_count_beside_a_billion():
    assert figures(assert_infeasible(Production(demand=1_000_000_005, capacity=[1e9])))["shortfall"] == 5
    result = optimum(Production(demand=1_000_000_005, capacity=[1e9, 4, 4], linear_cost=[1, 3, 2]))
    assert (result.x.tolist(), result.y[0], result.violation.amount) == ([1e9, 1, 4], 3, 0)


@pytest.mark.parametrize(("demand", "minimum", "capacity"), [(0.8, 0, [0.1, 0.7]), (0.3, [0.1, 0.2], [1, 1])])
def test_limits_that_miss_the_demand_by_rounding_meet_it(demand, minimum, capacity):
    result = optimum(Production(demand=demand, minimum=minimum, capacity=capacity, linear_cost=[1, 2]))
    assert 0 < result.violation.amount < 1e-15
    assert (result.violation.row, result.violation.name) == (None, "demand, in units of output")


def planted_fit(seed):
    """Each row has one error of zero, one above and one below, so that the best fit leaves exactly these."""
    rng = np.random.default_rng(seed)
    errors = np.concatenate([np.zeros(12), rng.uniform(0.1, 1, 12), -rng.exponential(5, 12)])
    return rng, np.tile(rng.normal(size=(12, 3)), (3, 1)), rng.uniform(1, 2, 3), errors


@seeds
@pytest.mark.parametrize("layout", [np.asarray, sp.csr_array])
def test_regression(seed, layout):
    rng, features, plane, errors = planted_fit(seed)
    units, target, weight = powers_of_ten(rng, 3), powers_of_ten(rng), powers_of_ten(rng)
    targets = (features @ plane + errors + 1e7) * target
    result = optimum(Regression(features=layout((features + 1e6) * units), targets=targets, weights=weight))
    assert result.x[:-1] * units / target == pytest.approx(plane, rel=1e-6)
    assert result.objective / target / weight == pytest.approx(np.abs(errors).sum(), rel=1e-6)


@seeds
@pytest.mark.parametrize("size", [1e-2, 1e3, 1e9])
def test_a_close_fit_reaches_the_least_error(seed, size):
    _, features, plane, errors = planted_fit(seed)
    result = optimum(Regression(features=features, targets=features @ (plane * [size, 1, 1]) + 0.01 * errors))
    assert result.objective == pytest.approx(0.01 * np.abs(errors).sum(), rel=1e-4)
    assert result.x[1:3] == pytest.approx(plane[1:], abs=1e-5)


@pytest.mark.parametrize("outliers", [0, 3])
def test_an_exact_fit_is_exact_to_rounding(outliers):
    _, features, plane, _ = planted_fit(0)
    result = optimum(Regression(features=features, targets=features @ plane + 5 * (np.arange(36) < outliers)))
    assert result.x == pytest.approx([*plane, 0], abs=1e-13)


def test_nearly_dependent_features():
    errors, years = planted_fit(0)[3], np.tile(np.arange(2000.0, 2024, 2), 3)
    study = Regression(features=years[:, None] ** [1, 2, 3], targets=(years - 2010) ** 3 / 100 + errors)
    assert optimum(study).objective == pytest.approx(np.abs(errors).sum(), rel=1e-6)


@pytest.mark.parametrize("far", [1e6, 1e10])
def test_a_distant_sample_on_the_plane(far):
    _, features, plane, errors = planted_fit(0)
    features = np.vstack([features, far * features[0]])
    result = optimum(Regression(features=features, targets=features @ plane + np.append(errors, 0)))
    assert result.x[:-1] == pytest.approx(plane, rel=1e-6)


@pytest.mark.parametrize("heavy", [1e6, 1e12])
def test_weights_of_very_different_sizes(heavy):
    _, features, plane, errors = planted_fit(0)
    # The last sample is wild, but has no weight.
    features, targets = np.vstack([features, [1e15] * 3]), np.append(features @ plane + errors, 1e18)
    result = optimum(Regression(features=features, targets=targets, weights=[heavy] * 2 + [1] * 34 + [0]))
    assert result.objective == pytest.approx(np.abs(errors).sum(), rel=1e-4)


@seeds
@pytest.mark.parametrize("penalty", [None, 0.1, 100])
def test_classification(seed, penalty):
    rng, plain = np.random.default_rng(seed), study_data.classification(40, 3, seed, 0.5 if penalty else 0)
    unit, expected = powers_of_ten(rng, limit=8), optimum(replace(plain, penalty=penalty))
    moved = replace(plain, features=(plain.features + 1e5) * unit, penalty=penalty and penalty / unit**2)
    result = optimum(moved)
    assert result.x[:-1] * unit == pytest.approx(expected.x[:-1], rel=1e-3, abs=1e-3)
    assert result.objective * unit**2 == pytest.approx(expected.objective, rel=1e-6)


@seeds
@pytest.mark.parametrize("layout", [np.asarray, sp.csr_array])
def test_features_of_very_different_sizes(seed, layout):
    """The first two samples differ only in the first feature, and the others lie beyond them."""
    rng, labels = np.random.default_rng(seed), np.tile([1, -1], 10)
    features, units = rng.normal(size=(20, 3)), powers_of_ten(rng, 3, limit=6)
    features[:, 0] = labels * np.append([1, 1], rng.uniform(1.5, 4, 18))
    features[1, 1:] = features[0, 1:]
    for penalty in None, 1e19:
        result = optimum(Classification(features=layout(features * units), labels=labels, penalty=penalty))
        assert result.objective * units[0] ** 2 == pytest.approx(0.5, rel=1e-6)
    features[-1] = (features[0] + features[2]) / 2
    assert_infeasible(Classification(features=layout(features * units), labels=labels))


@pytest.mark.parametrize("unit", [1, 1e9, 1e15])
@pytest.mark.parametrize("penalty", [100, 1e15])
def test_a_soft_margin_always_has_an_optimum(unit, penalty):
    """The samples at 3 and 4 are in the wrong order. The margin from 2 to 5 has the least slack, 8/3."""
    study = Classification(
        features=np.array([1, 2, 4, 3, 5, 6]) * unit, labels=[0, 0, 0, 1, 1, 1], penalty=penalty
    )
    assert optimum(study).objective == pytest.approx(penalty * 8 / 3 + (2 / 3 / unit) ** 2 / 2, rel=1e-7)


@pytest.mark.parametrize("penalty", [1e-6, 1e-15])
def test_a_tiny_penalty_gives_the_difference_of_the_class_sums(penalty):
    features, labels = np.random.default_rng(0).normal(size=(20, 3)), np.tile([1, -1], 10)
    result = optimum(Classification(features=features, labels=labels, penalty=penalty))
    assert result.x[:-1] / penalty == pytest.approx(labels @ features, rel=1e-4)


@seeds
def test_sizing(seed):
    rng, plain = np.random.default_rng(seed), study_data.sizing(12, seed, reach=4, gated=0.3)
    meter, farad, wait = powers_of_ten(rng), 10.0 ** (6 * seed - 6), 1e6
    moved = replace(
        plain,
        **{field: getattr(plain, field) * meter for field in ("length", "min_width", "max_width")},
        area_capacitance=plain.area_capacitance * farad / meter**2,
        fringe_capacitance=plain.fringe_capacitance * farad / meter,
        load_capacitance=plain.load_capacitance * farad,
        gate_delay=(np.array(plain.parents) == "") * wait * farad,
        max_delay=(plain.max_delay + wait) * farad,
        bottlenecks=[each._replace(max_width=each.max_width * meter) for each in plain.bottlenecks],
    )
    widths = optimum(plain).tables["segment"]["width"]
    assert optimum(moved).tables["segment"]["width"] / meter == pytest.approx(widths, rel=1e-4)
    assert_infeasible(replace(moved, max_delay=(plain.max_delay / 10 + wait) * farad))


def test_delays_in_a_small_unit_meet_their_limits_in_that_unit():
    plain = study_data.sizing(12, reach=4, gated=0)
    ohms = {
        field: getattr(plain, field) * 1e6 for field in ("sheet_resistance", "driver_resistance", "max_delay")
    }
    assert np.nanmin(optimum(replace(plain, **ohms)).tables["segment"]["slack"]) >= -1e-6


def parallel_links(capacity, demand, delay=0.0):
    ends = {
        "tail": ["a"] * len(capacity),
        "head": ["b"] * len(capacity),
        "origin": ["a"],
        "destination": ["b"],
    }
    return DataNetwork(**ends, capacity=capacity, demand=demand, delay=delay)


@seeds
@pytest.mark.parametrize("load", [0.5, 0.995])
def test_data_network(seed, load):
    rng = np.random.default_rng(seed)
    capacity, delay, unit = rng.uniform(1, 5, 4), rng.random(4), powers_of_ten(rng)
    flow = optimum(parallel_links(capacity, load * capacity.sum(), delay)).x
    moved = parallel_links(capacity * unit, load * capacity.sum() * unit, (delay + 1e7) / unit)
    assert optimum(moved).x / unit == pytest.approx(flow, abs=1e-3)
    assert_infeasible(replace(moved, demand=1.001 * moved.capacity.sum()))


def test_a_few_bits_count_beside_a_gigabit():
    assert_infeasible(parallel_links([4e8, 6e8], 1_000_000_005))
    assert_infeasible(parallel_links([999_999_990, 3, 7], 1e9))
    assert (optimum(parallel_links([4e8, 6e8], 999_999_995)).x < [4e8, 6e8]).all()


@seeds
@pytest.mark.parametrize("method", ["auto", "barrier"])
def test_road_network(seed, method):
    rng, plain = np.random.default_rng(seed), read(EXAMPLES / "routing" / "town_net.tntp")
    trips, time = powers_of_ten(rng, 2)
    # A toll on leaving each zone is paid once on every trip, so it changes no route.
    toll = 1e6 * (plain.tail < plain.first_thru_node)
    assert toll.any()
    scaled = {"demand": plain.demand * trips, "capacity": plain.capacity * trips}
    moved = replace(plain, **scaled, free_flow_time=plain.free_flow_time * time, fixed_cost=toll * time)
    assert optimum(moved, method=method).x / trips == pytest.approx(optimum(plain).x, rel=1e-3, abs=0.1)


@pytest.mark.parametrize("model", ["ac", "dc"])
@pytest.mark.parametrize(
    "units",
    [
        {"money": 1e-12, "turn": 120},
        {"money": 1e6},
        {"fixed": 1e11},
        {"power": 1e-6},
        {"power": 1e4},
        {"base": 1e3},
    ],
    ids=str,
)
def test_power_flow(model, units):
    plain = valley(model=model)
    power, money, moved = units.get("power", 1), units.get("money", 1), restated_case(plain, **units)
    result, expected = optimum(moved), optimum(plain).tables
    assert result.tables["gen"]["pg"] / power == pytest.approx(expected["gen"]["pg"], abs=1e-3)
    assert result.tables["bus"]["lmp"] * power / money == pytest.approx(expected["bus"]["lmp"], rel=1e-4)
    assert result.violation.amount <= 1e-6
    overloaded = solve(moved.changed(load_scale=3))
    assert overloaded.status == ("infeasible" if model == "dc" else "locally_infeasible")
    assert overloaded.violation.amount > power
