import json
import sys
from dataclasses import replace

import pytest

from centralpath import InputError, LinearProgram, solve
from centralpath.formats.result_json import read_start, result_json
from centralpath.model.result import Violation
from centralpath.report.overview import status_card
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


def test_the_violation_is_shown_with_its_name_escaped(dispatch):
    result = replace(dispatch, violation=Violation(2e-7, 3, "<i>\x1b"))
    assert "\nviolation   2.0e-07 (<i>\\x1b)\n" in str(result)
    for html in (result._repr_html_(), status_card(result, 1e-8)):
        assert "2.0e-07 (&lt;i&gt;\\x1b)" in html
    assert "\nviolation   0\n" in str(replace(dispatch, violation=Violation(0.0)))
    assert "violation" not in str(replace(dispatch, violation=Violation()))


@pytest.mark.parametrize(
    ("violation", "expected"),
    [(Violation(2e-7, 0, "cap"), [2e-7, 0, "cap"]), (Violation(), [None, None, ""])],
)
def test_json_has_the_violation_and_is_still_a_start(dispatch, tmp_path, violation, expected):
    text = result_json(None, replace(dispatch, violation=violation))
    assert json.loads(text)["violation"] == dict(zip(("amount", "row", "name"), expected, strict=True))
    (tmp_path / "start.json").write_text(text)
    assert read_start(tmp_path / "start.json").x.tolist() == dispatch.x.tolist()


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
