"""Scenarios, and tables of them."""

from pathlib import Path

import numpy as np
import pytest
from numpy import inf

from centralpath import InputError, LinearProgram, Scenario, read, studies
from centralpath.formats.scenarios import read_scenarios
from centralpath.studies.power_flow.columns import Branch, Bus

BASE = LinearProgram(
    [1, 2],
    np.ones((4, 2)),
    [1, -inf, 3, 0],
    [inf, 2, 3, 9],
    row_names=["least", "most", "exactly", "range"],
    column_names=["doors", "x[1,2]"],
)
VALLEY = Path(__file__).parents[2] / "examples" / "studies" / "valley.m"


def test_a_change_is_a_number_a_vector_or_entries():
    changed = Scenario(c={"x[1,2]": 5}, lower={0: -1}, upper=7, row_upper=[4, 5, 6, inf], offset=2).apply(
        BASE
    )
    fields = changed.c, changed.lower, changed.upper, changed.row_upper
    assert [list(field) for field in fields] == [[1, 5], [-1, 0], [7, 7], [4, 5, 6, inf]]
    assert (changed.offset, list(BASE.c)) == (2, [1, 2])


def test_rhs_moves_the_bounds_that_a_row_has():
    changed = Scenario(rhs={"least": 10, "most": 20, "exactly": 30}).apply(BASE)
    assert (list(changed.row_lower), list(changed.row_upper)) == ([10, -inf, 30, 0], [inf, 20, 30, 9])


def test_a_scenario_changes_the_numeric_fields_of_a_study():
    changed = Scenario(demand=3, capacity={1: 9}).apply(studies.Production(demand=1, capacity=[1, 2]))
    assert (changed.demand, list(changed.capacity)) == (3, [1, 9])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"B": 1}, "cannot change 'B'; it can change c, "),
        ({"A": 1}, r"A must map \(row, column\) pairs"),
        ({"c": [1, 2, 3]}, "c has length 3, but 2"),
        ({"c": {-1: 0}}, "no position -1"),
        ({"c": {"0": 0}}, "no column named '0'"),
        ({"c": {0: 1, "doors": 2}}, "all positions or all names"),
        ({"c": "cheap"}, "c must hold real numbers"),
        ({"c": {0: np.nan}}, r"c\[0\] is NaN"),
        ({"offset": {0: 1}}, "no entries to select"),
        ({"offset": [1, 2]}, "one number"),
        ({"rhs": {"range": 1}}, "row 'range' has two different bounds"),
    ],
)
def test_an_invalid_change_is_reported(changes, message):
    with pytest.raises(InputError, match=message):
        Scenario(**changes).apply(BASE)


def test_a_table_changes_only_its_filled_cells_and_entries_after_whole_fields(tmp_path):
    (path := tmp_path / "table.csv").write_text(
        "Scenario;upper[doors];Upper;c[x[1,2]]\nas is;;;\ndear;1,5;4;7\n"
    )
    same, dear = read_scenarios(path, BASE)
    assert (same.name, same.changes, dear.name) == ("as is", (), "dear")
    assert (list(dear.apply(BASE).upper), list(dear.apply(BASE).c)) == ([1.5, 4], [1, 7])


def test_a_table_of_outages_and_loads(tmp_path):
    (path := tmp_path / "table.csv").write_text(
        "scenario,branches_out,load_scale,added_load[20]\nstorm,2 5,2,3\n"
    )
    case = read(VALLEY)
    changed = read_scenarios(path, case)[0].apply(case)
    assert list(np.flatnonzero(changed.branch[:, Branch.STATUS] == 0)) == [1, 4]
    assert changed.bus[1, Bus.PD] == 2 * case.bus[1, Bus.PD] + 3
    path.write_text("scenario,branches_out\nstorm,2.5\n")
    with pytest.raises(InputError, match=r"line 2: column 'branches_out': '2\.5' is not whole numbers"):
        read_scenarios(path, case)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,c\na,1", "no column 'scenario'"),
        ("scenario,c[windows]\na,1", "line 1: .* no column named 'windows'"),
        ("scenario,c[doors\na,1", "line 1: .* a heading must be"),
        ("scenario,c[doors]\na,1\nb,x", "line 3: .* 'x' is not a number"),
    ],
)
def test_a_bad_table_names_its_line(tmp_path, text, message):
    (path := tmp_path / "table.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_scenarios(path, BASE)
