import csv
from dataclasses import replace

import pytest

from benchmarks import nonlinear
from benchmarks.casadi_problem import read_nl
from benchmarks.runs import Run

# Maximise x0 x1 subject to x0 + x1 <= 4, 0 <= x0 <= 1 and 0 <= x1, from (0.5, 0.5). The optimum is (1, 3).
PRODUCT = """g3 1 1 0
 2 1 1 0 0
 0 1
 0 0
 0 2 0
 0 0 0 1
 0 0 0 0 0
 2 2
 0 0
 0 0 0 0 0
C0
n0
O0 1
o2
v0
v1
x2
0 0.5
1 0.5
r
1 4
b
0 0 1
2 0
k1
1
J0 2
0 1
1 1
G0 2
0 0
1 0
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "set").mkdir()
    (tmp_path / "set/product.nl").write_text(PRODUCT)
    return tmp_path / "set"


def test_both_solvers_are_checked_and_recorded(folder, tmp_path, capsys):
    (folder / "infeasible.nl").write_text(PRODUCT.replace("r\n1 4", "r\n1 -4"))
    nonlinear.main([str(folder), "--output", str(tmp_path)])
    rows = csv.DictReader((tmp_path / "set.csv").read_text().splitlines())
    assert [(row["problem"], row["solver"], row["verdict"]) for row in rows] == [
        ("infeasible.nl", "centralpath", "failed"),
        ("infeasible.nl", "ipopt", "failed"),
        ("product.nl", "centralpath", "solved"),
        ("product.nl", "ipopt", "solved"),
    ]
    assert "On the 1 that centralpath and ipopt both solve" in capsys.readouterr().out


def test_ipopt_has_our_signs_and_a_changed_answer_is_wrong(folder):
    problem = read_nl(folder / "product.nl")
    answer = problem.ipopt(30.0)()
    assert [answer.objective, *answer.x, *answer.y, *answer.z] == pytest.approx([3, 1, 3, 1, 2, 0], abs=1e-6)
    for name in ("objective", "x", "y", "z"):
        assert nonlinear.grade(problem, replace(answer, **{name: getattr(answer, name) + 0.1}))[0] == "wrong"


def test_only_solved_problems_count_as_restarted():
    cases = [
        ("solved", ""),
        ("solved", "monotone"),
        ("solved", "monotone restart-1"),
        ("failed", "restart-1"),
    ]
    runs = [Run("", "", verdict, "", 1.0, fallbacks=fallbacks) for verdict, fallbacks in cases]
    assert nonlinear.fallback_report(runs) == (
        "Of the 3 that centralpath solved, 1 took one attempt, 1 needed a restart from a random point, "
        "and 1 needed only other fallbacks."
    )
