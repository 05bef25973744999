import csv
import dataclasses
import math
import os
import time

import pytest
from numpy import inf

from benchmarks import compare, read_mps, scale
from benchmarks.checking import grade
from benchmarks.isolation import NoResultError, isolated
from benchmarks.runs import Run
from benchmarks.solvers import OURS, SOLVERS, Answer
from benchmarks.summary import report, shifted_mean, tabulate
from centralpath import LinearProgram
from centralpath.generators import dispatch, portfolio

SMALL = LinearProgram(c=[1, 2], A=[[1, 1]], row_lower=1)
OPTIMUM = Answer("optimal", 1, [1.0, 0.0], [1.0], [0.0, 1.0])


@pytest.mark.parametrize(
    ("change", "verdict"),
    [
        ({}, "solved"),
        ({"x": [1.00001, 0.0]}, "unproven"),
        ({"x": [0.0, 1.0]}, "wrong"),
        ({"x": [3.0, -1.0]}, "wrong"),
        ({"x": [0.0, 1.0], "y": [2.0], "z": [-1.0, 0.0]}, "wrong"),
        ({"z": [0.0, 0.0]}, "wrong"),
        ({"x": [math.nan, 0.0]}, "wrong"),
        ({"status": "infeasible"}, "wrong"),
        ({"status": "time_limit"}, "failed"),
    ],
)
def test_only_a_true_optimum_counts(change, verdict):
    assert grade(SMALL, dataclasses.replace(OPTIMUM, **change), "optimal")[0] == verdict


@pytest.mark.parametrize(("upper", "verdict"), [(0.4, "solved"), (0.5, "unproven"), (inf, "unproven")])
def test_only_a_valid_certificate_counts(upper, verdict):
    certificate = Answer("infeasible", 1, None, [1.0], [-1.0, -1.0])
    assert grade(dataclasses.replace(SMALL, upper=upper), certificate, "infeasible")[0] == verdict


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_solver_keeps_the_sign_convention(solver):
    for problem in [dispatch(12, 4)] + [portfolio(60, 3)] * (solver != "highs-ipx"):
        assert grade(problem, SOLVERS[solver](problem, 30.0)(), "optimal")[0] == "solved"


def test_means_and_ratios():
    def run(problem, solver, seconds, verdict="solved"):
        return Run(problem, solver, verdict, "", seconds)

    ours = [run("a", OURS, 0.09), run("b", OURS, 0.39)]
    theirs = [run("a", "piqp", 0.39), run("b", "piqp", 0.001, "wrong")]
    assert shifted_mean(ours, 9.99) == pytest.approx(0.19)
    assert shifted_mean(theirs, 9.99) == pytest.approx(1.99)
    *_, last = report(tabulate(ours + theirs), 9.99)
    assert last.split() == ["piqp", "0.10", "(2)", "0.23", "(1)", "0.04", "(1)"]


def hang(set_deadline):
    set_deadline(0.05)
    time.sleep(60)


def crash(_):
    os._exit(1)


@pytest.mark.parametrize(("work", "cause"), [(hang, "time_limit"), (crash, "crashed"), (int, "TypeError")])
def test_a_lost_process_is_reported(work, cause):
    with pytest.raises(NoResultError, match=cause):
        isolated(work)


def test_compare_writes_records_and_a_picture(tmp_path, capsys):
    folder = tmp_path / "set"
    folder.mkdir()
    (folder / "=a.mps").write_text("OBJSENSE MAX\nROWS\n N c\n L r\nCOLUMNS\n x c 1 r 2\nRHS\n r 4\nENDATA")
    compare.main([str(folder), "--solvers", OURS, "piqp", "--output", str(tmp_path)])
    with (tmp_path / "set.csv").open() as file:
        records = [(row["problem"], row["solver"], row["verdict"]) for row in csv.DictReader(file)]
    assert records == [("'=a.mps", OURS, "solved"), ("'=a.mps", "piqp", "solved")]
    assert (tmp_path / "set.png").read_bytes().startswith(b"\x89PNG")
    assert "both solve" in capsys.readouterr().out


def test_generated_cases_have_the_size_asked_for():
    for case in compare.generated_cases(20_000):
        assert 0.95 < len(case.load().c) / 20_000 < 1.1, case.name


def test_scale_and_read_mps_run(capsys):
    scale.main(["1000", "2000"])
    read_mps.main(["--megabytes", "0.1"])
    printed = capsys.readouterr().out
    assert printed.count("optimal") == 2
    assert "ratio" in printed
