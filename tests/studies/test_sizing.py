from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

from benchmarks.study_data import geometric_program, sizing
from centralpath import InputError, Model, solve
from centralpath.derivatives import evaluator_for
from centralpath.model.smooth import SmoothData
from centralpath.studies import Bottleneck, read_sizing
from centralpath.verify.convex import check_convex_infeasible
from tests.studies.differences import EXAMPLES, entry_slope, figures, optimum, slope

WIRES = read_sizing(EXAMPLES / "wires.csv", bottlenecks=EXAMPLES / "bottlenecks.csv")
# The example's circuit, counting from 0: the segments downstream of each one, and the paths to the latches.
DOWNSTREAM = [[0], [1, 2, 3, 4, 5], [2, 4], [3, 5], [4], [5], [6], [7]]
PATHS = [[0, 1, 2, 4, 6], [0, 1, 3, 5, 7]]


def elmore(s, width, path):
    def capacitance(k):
        return (
            s.length[k] * (s.area_capacitance[k] * width[k] + s.fringe_capacitance[k]) + s.load_capacitance[k]
        )

    def resistance(k):
        wire = s.sheet_resistance[k] * s.length[k] / width[k]
        return wire + s.driver_resistance[k] if s.driver_resistance[k] else wire

    terms = [resistance(j) * capacitance(k) for j in path for k in DOWNSTREAM[j]]
    return sum(terms[1:], terms[0]) + s.gate_delay[path].sum()


def eight_segment_program(study):
    width, stretch = cp.Variable(8, pos=True), cp.Variable(pos=True)
    rows = [elmore(study, width, path) <= stretch * study.max_delay[path[-1]] for path in PATHS]
    rows += [width >= study.min_width, width <= study.max_width, width[2] + width[3] <= 0.36]
    return width, stretch, rows


def test_the_eight_segments_agree_with_cvxpy():
    width, stretch, rows = eight_segment_program(WIRES)
    area = cp.sum(cp.multiply(WIRES.length, width))
    least = cp.Problem(cp.Minimize(area), [*rows, stretch == 1]).solve(gp=True, solver="CLARABEL")
    result = optimum(WIRES)
    table = result.tables["segment"]
    assert result.objective == pytest.approx(least, rel=1e-6)
    assert table["width"] == pytest.approx(width.value, rel=1e-3)
    assert table["delay"][6:] == pytest.approx([elmore(WIRES, table["width"], path) for path in PATHS])
    assert not result.local


def test_a_random_tree_agrees_with_cvxpy():
    study = sizing(30, reach=6, gated=0.3)
    assert optimum(study).objective == pytest.approx(geometric_program(study)[0], rel=1e-5)


def test_infeasible_delay_limits_give_the_minimum_stretch():
    study = replace(WIRES, max_delay=WIRES.max_delay / 2)
    _, stretch, rows = eight_segment_program(study)
    least = cp.Problem(cp.Minimize(stretch), rows).solve(gp=True, solver="CLARABEL")
    result = solve(study)
    assert result.status == "infeasible"
    assert figures(result)["stretch"] == pytest.approx(least, rel=1e-5)
    assert "segment '8'" in result.message
    assert solve(replace(study, max_delay=study.max_delay * least * 0.999)).status == "infeasible"
    assert solve(replace(study, max_delay=study.max_delay * least * 1.001)).status == "optimal"


def test_an_overfull_bottleneck_is_named():
    result = solve(replace(WIRES, bottlenecks=[Bottleneck("wide", ["1"], 5), ("gap", ["1", "2", "3"], 0.25)]))
    assert result.status == "infeasible"
    assert "'gap' has room for 0.25, but its segments' minimum widths add up to 0.3" in result.message


@pytest.mark.parametrize(("room", "is_proved"), [(1.9, True), (2.1, False)])
def test_only_a_valid_linearization_proves_infeasibility(room, is_proved):
    model = Model()
    x = model.variables(1, -3, 3)
    model.constrain(np.exp(x) + np.exp(-x) <= room)
    p = model.problem()
    data = SmoothData(evaluator_for(p), 1.0, p.row_lower, p.row_upper, p.lower, p.upper)
    proofs = [
        check_convex_infeasible(data, np.array([at]), np.array([y])) for at in (0.0, 2.0) for y in (-1.0, 1.0)
    ]
    assert [proof is not None for proof in proofs] == [is_proved, False, False, False]


def test_sensitivities_agree_with_differences():
    study = replace(WIRES, min_width=[0.1] * 4 + [0.16] + [0.1] * 3, max_width=[2, 0.45] + [2] * 6)
    result = optimum(study, tolerance=1e-10)
    for field, k in (
        ("max_delay", 6),
        ("max_delay", 7),
        ("min_width", 4),
        ("max_width", 1),
        ("load_capacitance", 4),
        ("gate_delay", 1),
    ):
        change = entry_slope(study, field, k, 1e-4 * getattr(study, field)[k])
        assert abs(change) > 1
        assert result.tables["sensitivity"][field][k] == pytest.approx(change, rel=1e-3)
    change = slope(lambda by: replace(study, bottlenecks=[("channel", ["3", "4"], 0.36 + by)]), 1e-4)
    assert result.tables["bottleneck"]["sensitivity"][0] == pytest.approx(change, rel=1e-3)
    for field in "sheet_resistance", "area_capacitance", "fringe_capacitance":
        change = slope(lambda by, f=field: replace(study, **{f: getattr(study, f) * (1 + by)}), 1e-4)
        assert figures(result)[f"{field}_elasticity"] == pytest.approx(change / result.objective, rel=1e-3)


def test_si_units_give_the_same_widths():
    units = {"length": 1e-6, "min_width": 1e-6, "max_width": 1e-6, "fringe_capacitance": 1e-6}
    units |= {"load_capacitance": 1e-12, "gate_delay": 1e-12, "max_delay": 1e-12}
    scaled = {field: getattr(WIRES, field) * unit for field, unit in units.items()}
    study = replace(WIRES, bottlenecks=[("channel", ["3", "4"], 0.36e-6)], **scaled)
    widths = optimum(WIRES).tables["segment"]["width"]
    assert optimum(study).tables["segment"]["width"] * 1e6 == pytest.approx(widths, rel=1e-5)


def test_a_branch_without_a_limit_stays_narrow():
    study = replace(WIRES, max_delay=[np.inf] * 6 + [140, np.inf])
    assert optimum(study).tables["segment"]["width"][[3, 5, 7]] == pytest.approx(0.1, rel=1e-4)


def test_errors_do_not_add_up_along_a_long_wire():
    study = sizing(1000, reach=1, gated=0)
    assert optimum(study).tables["segment"]["delay"][-1] <= study.max_delay[-1] * (1 + 1e-7)


@pytest.mark.parametrize(
    "change", [{"area_capacitance": 5.1e-5}, {"gate_delay": [0, 15, 0, 0, 0, 0, 13, 12]}]
)
def test_a_warm_start_saves_iterations(change):
    study = replace(WIRES, **change)
    cold, warm = optimum(study), optimum(study, start=optimum(WIRES))
    assert warm.objective == pytest.approx(cold.objective, rel=1e-6)
    assert warm.iterations < cold.iterations


def test_limits_apply_to_all_subproblems():
    study = replace(WIRES, max_delay=WIRES.max_delay / 2)
    result = solve(study, iteration_limit=5)
    assert (result.status, result.iterations) == ("iteration_limit", 5)
    assert solve(study, time_limit=0).status == "time_limit"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            {"parents": ["", "1", "2", "2", "3", "4", "5", "9"]},
            r"parents\[7\] is '9', which is not a segment",
        ),
        (
            {"parents": ["", "3", "2", "2", "3", "4", "5", "6"]},
            r"parents\[1\] is '3', which leads into a loop",
        ),
        ({"length": 0}, r"length\[0\] is 0; it must be positive"),
        ({"min_width": 3}, "at most max_width"),
        ({"gate_delay": -1}, "zero or more"),
        ({"max_delay": np.inf}, "no segment has a max_delay"),
        ({"bottlenecks": [("b", ["1", "x"], 1)]}, "names 'x'"),
        ({"bottlenecks": [("b", "12", 1)]}, "sequence of strings"),
        ({"bottlenecks": [("b", ["1", "1"], 1)]}, "each once"),
        ({"bottlenecks": [1]}, "a name, a list of segments and a width"),
    ],
)
def test_invalid_data_is_rejected(change, words):
    with pytest.raises(InputError, match=words):
        replace(WIRES, **change)
