"""What-if changes, warm starts, and cases that have no solution."""

import numpy as np
import pytest

import centralpath
from centralpath.studies.power_flow import solver as solving
from centralpath.studies.power_flow.columns import Branch, Bus, Gen
from tests.power_flow.cases import edited, matpower_folder, mismatch, solved, valley

both_models = pytest.mark.parametrize("model", ["ac", "dc"])


def violations(case):
    result = centralpath.solve(case)
    assert result.status == ("locally_infeasible" if case.model == "ac" else "infeasible")
    assert (result.certificate is None) == (case.model == "ac")
    table = result.tables["violation"]
    return result, dict(zip(zip(table["kind"], table["number"], strict=True), table["amount"], strict=True))


def test_changes_make_a_copy():
    case = valley()
    other = case.changed(
        branches_out=[2], generators_in=[5], generators_out=[3], load_scale=2, added_load={70: 1 + 3j}
    )
    assert list(other.branch[:3, Branch.STATUS]) == [1, 0, 1]
    assert list(other.gen[:, Gen.STATUS]) == [1, 1, 0, 1, 1]
    assert list(other.bus[6, 2:4]) == [31, 11]
    assert case.branch[1, Branch.STATUS] == other.changed(branches_in=[2]).branch[1, Branch.STATUS] == 1


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"branches_out": [0]}, "from 1 to 9, not 0"),
        ({"generators_out": 2}, "must be a list"),
        ({"added_load": {11: 5}}, "there is no bus 11"),
        ({"added_load": [5]}, "must map bus numbers"),
        ({"load_scale": np.nan}, "load_scale is NaN"),
        ({"model": "AC"}, "one of ac, dc"),
    ],
)
def test_bad_changes_are_refused(change, words):
    with pytest.raises(centralpath.InputError, match=words):
        valley(**change)


@both_models
def test_warm_starts_reach_the_same_cost_in_fewer_iterations(model):
    case = centralpath.read(matpower_folder() / "case118.m").changed(model=model)
    first, saved = solved(case), 0
    for change in (
        {"load_scale": 1.02},
        {"branches_out": [30]},
        {"generators_out": [12]},
        {"added_load": {59: 20}},
    ):
        cold, warm = solved(case.changed(**change)), solved(case.changed(**change), start=first)
        assert warm.objective == pytest.approx(cold.objective, rel=1e-7)
        saved += cold.iterations - warm.iterations
    assert saved > 0


def test_an_unusable_start_is_ignored():
    cost = solved(valley()).objective
    for other in (valley(model="dc"), valley(load_scale=3)):
        assert solved(valley(), start=centralpath.solve(other)).objective == pytest.approx(cost)


@both_models
def test_the_load_shed_is_minimal(model):
    case = valley(model=model, load_scale=1.8)
    result, found = violations(case)
    assert {kind for kind, _ in found} == {"shed_load"}
    assert f"{sum(found.values()):.5g} MW of load to shed" in result.message
    bus = result.tables["bus"]
    if model == "ac":
        assert mismatch(case, result.tables) < 1e-3
    shed = {
        n: -s * (1 + 1j * q / p)
        for n, s, p, q in zip(bus["bus"], bus["shed"], bus["pd"], bus["qd"], strict=True)
        if s
    }
    solved(case.changed(added_load={number: 1.001 * power for number, power in shed.items()}))
    violations(case.changed(added_load={number: 0.99 * power for number, power in shed.items()}))


@both_models
def test_load_cut_off_by_an_outage(model):
    result, found = violations(valley(model=model, branches_out=[9]))
    assert found == {("stranded_load", 70): pytest.approx(15)}
    assert "15 MW of load with no path to a generator, at bus 70" in result.message
    assert result.tables["summary"]["shed"][0] == pytest.approx(15)


@both_models
def test_a_generator_cut_off_above_its_minimum(model):
    assert violations(valley(model=model, branches_out=[1, 2]))[1][("real_surplus", 10)] == pytest.approx(20)


@both_models
def test_a_limit_that_no_shedding_can_meet(model):
    case = edited(valley(model=model, branches_out=[5]), "gen", 1, Gen.PMIN, 175)
    found = violations(case)[1]
    assert set(found) <= {("overload", 4), ("real_surplus", 30)}
    assert sum(found.values()) == pytest.approx(15, abs=0.1)


@both_models
def test_angle_limits_that_contradict_each_other(model):
    case = edited(valley(model=model), "branch", [0, 2], Branch.ANGMIN, 1)
    found = violations(edited(case, "branch", 1, Branch.ANGMAX, 1.5))[1]
    assert sum(amount for (kind, _), amount in found.items() if kind == "angle_excess") >= 0.5 - 1e-6


def test_reactive_power_that_nothing_can_absorb():
    found = violations(edited(valley(), "bus", 6, Bus.BS, 200))[1]
    assert max(found, key=found.get) == ("reactive_surplus", 70)


@both_models
def test_no_generator_at_all(model):
    result = violations(valley(model=model, generators_out=[1, 2, 3, 4]))[0]
    assert result.tables["summary"]["shed"][0] == pytest.approx(315)


@both_models
def test_time_and_iteration_limits_are_respected(model):
    for case in (valley(model=model), valley(model=model, load_scale=1.8)):
        assert centralpath.solve(case, time_limit=0).status == "time_limit"
        result = centralpath.solve(case, iteration_limit=2)
        assert result.status in ("iteration_limit", "infeasible")
        assert result.iterations <= 2


def test_a_failed_first_attempt_restarts_from_the_elastic_solution(monkeypatch):
    cost = solved(valley()).objective
    monkeypatch.setattr(solving, "OPF_COLD_START", solving.OPF_COLD_START._replace(max_iterations=1))
    assert solved(valley()).objective == pytest.approx(cost)
