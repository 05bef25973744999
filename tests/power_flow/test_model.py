"""The model, against PYPOWER and against answers that can be worked out."""

from dataclasses import replace

import numpy as np
import pytest

import centralpath
from centralpath.studies import OptimalPowerFlow, read_power_flow
from centralpath.studies.power_flow.columns import Branch, Bus, Gen
from tests.power_flow.cases import (
    as_dict,
    edited,
    extended,
    matpower_folder,
    mismatch,
    read_with_numpy,
    solve_with_pypower,
    solved,
    valley,
)

both_models = pytest.mark.parametrize("model", ["ac", "dc"])


def assert_agrees(result, reference):
    assert result.objective == pytest.approx(reference["f"], rel=1e-6)
    assert result.tables["bus"]["lmp"] == pytest.approx(reference["bus"][:, 13], rel=1e-4)


@both_models
@pytest.mark.parametrize("name", ["case9", "case30", "case30pwl", "case118", "case300"])
def test_matpower_cases_agree_with_pypower(name, model):
    path = matpower_folder() / f"{name}.m"
    assert_agrees(
        solved(read_power_flow(path, model=model)), solve_with_pypower(read_with_numpy(path), model)
    )


@both_models
def test_the_example_agrees_with_pypower(model):
    case = valley(model=model)
    result, reference = solved(case), solve_with_pypower(as_dict(case), model)
    assert_agrees(result, reference)
    assert result.tables["gen"]["pg"] == pytest.approx(reference["gen"][:, 1], abs=1e-3)
    assert result.tables["bus"]["va"] == pytest.approx(reference["bus"][:, 8], abs=1e-3)
    assert result.tables["branch"]["pf"] == pytest.approx(reference["branch"][:, 13], abs=1e-2)
    assert result.tables["summary"]["cost"][0] == pytest.approx(result.objective)


def test_the_tables_obey_the_circuit_laws():
    case = valley()
    tables = solved(case).tables
    summary = {name: column[0] for name, column in tables["summary"].items()}
    assert mismatch(case, tables) < 1e-5
    in_shunts = tables["bus"]["vm"] ** 2 @ case.bus[:, Bus.GS]
    assert summary["generation"] == pytest.approx(summary["load"] + summary["losses"] + in_shunts)
    assert tables["gen"]["qg"][3] == pytest.approx(tables["gen"]["pg"][3] / 4)  # the smelter's power factor
    assert list(tables["gen"]["in_service"]) == [True, True, True, True, False]


def test_binding_limits_are_those_that_are_reached():
    case = valley()
    tables = solved(case).tables
    binding = tables["binding"]
    found = set(zip(binding["element"], binding["number"], binding["limit"], strict=True))
    full = tables["branch"]["branch"][tables["branch"]["loading"] > 99.999]
    assert len(full) > 0
    assert {number for element, number, _ in found if element == "branch"} == set(full)
    at_most = tables["bus"]["bus"][tables["bus"]["vm"] > case.bus[:, Bus.VMAX] - 1e-6]
    assert {number for _, number, limit in found if limit == "vmax"} == set(at_most)
    assert ("gen", 3, "pmin") in found


def two_buses(model="dc", costs=((2, 0, 0, 2, 10, 0), (2, 0, 0, 2, 30, 0)), x=0.1, angles=(0, 0)):
    """Cheap power at bus 1, and expensive power and 100 MW of load at bus 2."""
    return OptimalPowerFlow(
        base_mva=100,
        bus=[[1, 3, 0, 0, 0, 0, 1, 1, 0, 1, 1, 1, 1], [2, 1, 100, 0, 0, 0, 1, 1, 0, 1, 1, 1, 1]],
        gen=[[bus, 0, 0, np.inf, -np.inf, 1, 100, 1, 200, 0] for bus in (1, 2)],
        branch=[[1, 2, 0, x, 0, 0, 0, 0, 0, 0, 1, *angles]],
        gencost=costs,
        model=model,
    )


@both_models
@pytest.mark.parametrize(
    ("angles", "limit"),
    [((0, 0), None), ((-360, 360), None), ((-2, 2), 2), ((-360, 2), 2), ((0, 360), None), ((-30, 0), 0)],
)
def test_angle_limits_have_matpowers_meaning(model, angles, limit):
    sent = solved(two_buses(model, angles=angles)).tables["branch"]["pf"][0]
    shape = np.sin if model == "ac" else float
    assert sent == pytest.approx(100 if limit is None else 1000 * shape(np.radians(limit)), abs=1e-4)


@both_models
def test_a_cubic_cost(model):
    result = solved(two_buses(model, costs=[(2, 0, 0, 4, 0.004, 0, 0, 7), (2, 0, 0, 2, 30, 0, 0, 0)]))
    assert result.tables["gen"]["pg"] == pytest.approx([50, 50], abs=1e-4)
    assert result.objective == pytest.approx(500 + 7 + 1500)


def test_a_branch_without_reactance_ties_its_buses_in_the_dc_model():
    tables = solved(two_buses(x=0)).tables
    assert (tables["branch"]["pf"][0], tables["bus"]["va"][1]) == pytest.approx((100, 0), abs=1e-5)
    with pytest.raises(centralpath.InputError, match="branch row 1: r and x are both zero"):
        two_buses("ac", x=0)


@pytest.mark.parametrize("reactive_cost", [(2, 0, 0, 2, 3, 0, 0, 0), (1, 0, 0, 2, -10, -30, 10, 30)])
def test_reactive_costs(reactive_cost):
    costs = [(2, 0, 0, 2, 10, 0, 0, 0), (2, 0, 0, 2, 30, 0, 0, 0), reactive_cost, reactive_cost]
    case = two_buses("ac", costs=costs)
    result = solved(case)
    absorbed = 2000 * (1 - np.cos(np.arcsin(0.1)))
    assert result.objective == pytest.approx(1000 + 3 * absorbed)
    assert result.tables["bus"]["lmp_q"] == pytest.approx([3, 3])
    assert solved(case.changed(model="dc")).objective == pytest.approx(1000)


@pytest.mark.parametrize(("reactive_load", "curve"), [(40, (-60, 60, -60, 20)), (-40, (-60, 60, -20, 60))])
def test_a_capability_curve_trades_real_power_for_reactive(reactive_load, curve):
    one_bus = OptimalPowerFlow(
        base_mva=100,
        bus=[[1, 3, 100, reactive_load, 0, 0, 1, 1, 0, 1, 1, 1.1, 0.9]],
        gen=[
            [1, 0, 0, 60, -60, 1, 100, 1, 100, 0, 0, 100, *curve],
            [1, 0, 0, 0, 0, 1, 100, 1, 100, 0, *[0] * 6],
        ],
        branch=[],
        gencost=[(2, 0, 0, 2, 10, 0), (2, 0, 0, 2, 30, 0)],
    )
    assert solved(one_bus).tables["gen"]["pg"] == pytest.approx([50, 50], abs=1e-4)


def test_a_load_with_both_reactive_limits_has_a_free_power_factor():
    gen = solved(edited(valley(), "gen", 3, Gen.QMAX, 10)).tables["gen"]
    assert gen["pg"][3] < -10
    assert gen["qg"][3] > 0


@both_models
def test_the_order_of_rows_and_the_numbers_of_buses_do_not_matter(model):
    case, random = valley(model=model), np.random.default_rng(1)
    buses, generators, branches = (random.permutation(size) for size in case.sizes().values())
    bus, gen, branch = case.bus[buses], case.gen[generators], case.branch[branches]
    for numbers in (bus[:, :1], gen[:, :1], branch[:, :2]):
        numbers[:] = 10**12 - 7 * numbers
    first = solved(case).tables
    second = solved(replace(case, bus=bus, gen=gen, branch=branch, gencost=case.gencost[generators])).tables
    assert second["bus"]["lmp"] == pytest.approx(first["bus"]["lmp"][buses], abs=1e-4)
    assert second["gen"]["pg"] == pytest.approx(first["gen"]["pg"][generators], abs=1e-4)
    assert second["branch"]["pt"] == pytest.approx(first["branch"]["pt"][branches], abs=1e-4)


@both_models
def test_isolated_and_dead_buses_keep_their_rows_and_change_nothing(model):
    case = valley(model=model)
    limits = (1, 1, 0, 110, 1, 1.1, 0.9)
    more = extended(
        case,
        bus=[(80, 4, 25, 5, 0, 0, *limits), (81, 1, 0, 0, 1, 9, *limits), (82, 1, 0, 0, 0, 0, *limits)],
        gen=[(80, 0, 0, 9, -9, 1, 100, 1, 500, 0)],
        gencost=[(2, 0, 0, 2, 1, 999)],
        branch=[(80, 45, 0, 0.1, 0, 0, 0, 0, 0, 0, 1), (81, 82, 0, 0.1, 0.2, 0, 0, 0, 0, 0, 1)],
    )
    result = solved(more)
    assert result.objective == pytest.approx(solved(case).objective)
    assert list(result.tables["bus"]["energised"]) == [True] * 7 + [False] * 3
    assert np.isnan(result.tables["bus"]["lmp"][7:]).all()
    assert list(result.tables["branch"]["in_service"]) == [True] * 9 + [False] * 2


@both_models
@pytest.mark.parametrize("kind", [3, 2])
def test_each_island_has_a_reference_and_a_price(model, kind):
    case = extended(
        valley(model=model, branches_out=[9]),
        gen=[(70, 0, 0, 9, -9, 1, 100, 1, 20, 0)],
        gencost=[(2, 0, 0, 2, 77, 0)],
    )
    tables = solved(edited(case, "bus", 6, [Bus.TYPE, Bus.VA], [kind, 12])).tables
    assert tables["summary"]["islands"][0] == 2
    assert (tables["bus"]["lmp"][6], tables["bus"]["va"][6], tables["gen"]["pg"][5]) == pytest.approx(
        (77, 12, 15)
    )


SENSITIVITIES = [
    ("bus", 4, Bus.PD, "lmp", 1, 0.01, ["ac", "dc"]),
    ("bus", 6, Bus.QD, "lmp_q", 1, 0.01, ["ac"]),
    ("bus", 4, Bus.VMAX, "mu_vmax", -1, 1e-5, ["ac"]),
    ("gen", 2, Gen.PMIN, "mu_pmin", 1, 0.01, ["ac", "dc"]),
    ("gen", 3, Gen.PMIN, "mu_pmin", 1, 0.01, ["dc"]),
    ("branch", 0, Branch.RATE_A, "mu_sf", -1, 0.01, ["ac", "dc"]),
]


def assert_is_slope(case, table, row, column, price, sign, step):
    value = getattr(case, table)[row, column]
    above, below = (
        solved(edited(case, table, row, column, value + h), tolerance=1e-10) for h in (step, -step)
    )
    reported = solved(case).tables[table][price][row]
    assert abs(reported) > 1e-3
    assert sign * reported == pytest.approx((above.objective - below.objective) / (2 * step), rel=1e-3)


@pytest.mark.parametrize(
    ("model", "which"), [(model, row[:-1]) for row in SENSITIVITIES for model in row[-1]]
)
def test_prices_agree_with_finite_differences(model, which):
    assert_is_slope(valley(model=model), *which)


@pytest.mark.parametrize(
    ("model", "limit", "which"),
    [
        *((model, 150, ("gen", 0, Gen.PMAX, "mu_pmax", -1, 0.01)) for model in ("ac", "dc")),
        *((model, 4.0, ("branch", 1, Branch.ANGMAX, "mu_angmax", -1, 1e-3)) for model in ("ac", "dc")),
        *((model, 2.0, ("branch", 4, Branch.ANGMIN, "mu_angmin", 1, 1e-3)) for model in ("ac", "dc")),
        ("ac", 5, ("gen", 2, Gen.QMAX, "mu_qmax", -1, 0.01)),
        ("ac", 50, ("gen", 1, Gen.QMIN, "mu_qmin", 1, 0.01)),
    ],
)
def test_prices_of_tightened_limits_agree_with_finite_differences(model, limit, which):
    assert_is_slope(edited(valley(model=model), *which[:3], limit), *which)


@both_models
def test_a_rating_that_binds_at_the_to_end(model):
    case = edited(valley(model=model), "branch", 0, [Branch.FROM_BUS, Branch.TO_BUS], [20, 10])
    assert_is_slope(case, "branch", 0, Branch.RATE_A, "mu_st", -1, 0.01)


def test_pypower_dicts():
    case = as_dict(valley())
    assert solved(OptimalPowerFlow.from_pypower(case)).objective == pytest.approx(solved(valley()).objective)
    with pytest.raises(centralpath.InputError, match=r"DC lines \(dcline\) are not modelled"):
        OptimalPowerFlow.from_pypower(case | {"dcline": np.ones((1, 17))})
    del case["gencost"]
    with pytest.raises(centralpath.InputError, match="has no 'gencost'"):
        OptimalPowerFlow.from_pypower(case)
