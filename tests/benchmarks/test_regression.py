import csv

import pytest

from benchmarks import regression

EXAMPLES = regression.ROOT / "examples"
# A stand-in for another commit's library, whose answers differ from ours.
OTHER_LIBRARY = """
from types import SimpleNamespace
InputError = ValueError
read = lambda path, **_: path
solve = lambda problem, **_: SimpleNamespace(status="optimal", iterations=999, objective=1.0)
"""


def compare(base, tmp_path):
    output = tmp_path / "records.csv"
    status = regression.main([str(EXAMPLES), "--base", str(base), "--repeats", "2", "--output", str(output)])
    (row,) = csv.DictReader(output.read_text().splitlines())
    return status, row


def test_a_checkout_agrees_with_itself(tmp_path):
    status, row = compare(regression.ROOT, tmp_path)
    assert (status, row["head_status"]) == (0, "optimal")
    assert row["base_objective"] == row["head_objective"]


def test_a_changed_iteration_count_fails(tmp_path, capsys):
    (tmp_path / "solvers").mkdir()
    (tmp_path / "solvers/centralpath.py").write_text(OTHER_LIBRARY)
    status, row = compare(tmp_path, tmp_path)
    assert (status, row["base_iterations"]) == (1, "999")
    assert "workshop.lp: optimal in 999" in capsys.readouterr().out


def test_a_folder_without_the_library_is_refused(tmp_path):
    with pytest.raises(SystemExit, match=r"holds no centralpath|a worker failed"):
        compare(tmp_path, tmp_path)
