import sys

import pytest

from centralpath import InputError, LinearProgram, solve
from centralpath.studies import Production


@pytest.fixture(scope="module")
def dispatch():
    return solve(Production(demand=3, capacity=[2, 2], linear_cost=[1, 2], machines=["<b>\x1b", "kiln"]))


def test_a_result_prints_its_status_and_first_values():
    text = str(solve(LinearProgram(c=[1] * 1000, lower=2)))
    assert text.startswith("status      optimal\nobjective   2000\n")
    assert text.endswith("      9  2  1\n  ... and 990 more")


def test_a_result_without_a_point_prints_none():
    text = str(solve(LinearProgram(c=[1], A=[[1]], row_upper=-1)))
    assert "infeasible" in text
    assert "variables" not in text


def test_names_are_escaped(dispatch):
    assert "<b>\\x1b" in str(dispatch)
    assert "&lt;b&gt;\\x1b" in dispatch._repr_html_()
    assert "<b>" not in dispatch._repr_html_()


def test_a_table_converts_to_pandas(dispatch):
    frame = dispatch.to_pandas("machine")
    assert list(frame) == list(dispatch.tables["machine"])
    assert frame.set_index("machine")["output"]["kiln"] == pytest.approx(1)
    with pytest.raises(InputError, match="no table 'bus'; it has summary, machine"):
        dispatch.to_pandas("bus")


def test_pandas_is_optional(dispatch, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        dispatch.to_pandas("machine")
