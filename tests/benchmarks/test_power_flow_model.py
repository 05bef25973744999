from dataclasses import replace

import pytest

import centralpath
from benchmarks import power_flow
from benchmarks.power_flow_model import casadi_power_flow, model_variables
from centralpath.studies import write_power_flow
from tests.server.harness import ROOT

VALLEY = centralpath.read(ROOT / "examples/studies/valley.m")
# It has taps, a phase shifter, shunts and congested lines. PGLib has no dispatchable loads.
CASE = replace(VALLEY, gencost=[[2, 0, 0, 3, 0.01 * k, 12 * k, 50] for k in range(1, 6)]).changed(
    generators_out=[4]
)


def test_the_casadi_model_agrees_with_ours():
    model, result = casadi_power_flow(CASE), centralpath.solve(CASE)
    x = model_variables(CASE, result)
    assert model.objective_and_violation(x) == pytest.approx((result.objective, 0), rel=1e-7, abs=1e-6)
    assert model.ipopt(30.0)().objective == pytest.approx(result.objective, rel=1e-6)
    assert model.objective_and_violation(1.01 * x)[1] > power_flow.MAX_VIOLATION


def test_costs_outside_pglib_are_refused():
    with pytest.raises(ValueError, match="quadratic cost"):
        casadi_power_flow(VALLEY)


def test_an_infeasible_point_does_not_count():
    run = power_flow.PowerFlowRun("optimal", 100.0, 0.0, 1, 0.0, 0.0, 0)
    assert run.reaches(100.0)
    assert not run._replace(violation=1e-3).reaches(100.0)


def test_the_comparison_with_ipopt_runs(tmp_path, capsys):
    write_power_flow(CASE, tmp_path / "pglib_opf_case7_valley.m")
    cost = centralpath.solve(CASE).objective
    (tmp_path / "BASELINE.md").write_text(f"| pglib_opf_case7_valley | 7 | 9 | 1 | {cost:.4e} |\n")
    power_flow.main(["--folder", str(tmp_path), "--ipopt"])
    printed = capsys.readouterr().out
    assert printed.count("1 of 1 solved at the published cost") == 2
    assert "On the 1 that both solve" in printed
