import csv
import json
import subprocess
import sys
from dataclasses import replace

import highspy
import numpy as np
import pytest
import scipy.sparse as sp

import centralpath
from centralpath import InputError, LinearProgram, QuadraticProgram
from centralpath_cli.main import main
from tests.formats import lp_samples, nl_samples
from tests.formats.samples import FIXED
from tests.server.harness import ROOT

formats = pytest.mark.parametrize("suffix", [".mps", ".lp"])
NAMES = [
    "obj",
    "RHS1",
    "BND1",
    "e1",
    "d2",
    "x1",
    "c2",
    "печь",
    "a(1,2)",
    "a_rather_long_name_indeed",
    "N",
    "UP",
]


def random_problem(seed):
    rng = np.random.default_rng(seed)
    m, n = rng.integers(0, 9), rng.integers(1, 9)

    def numbers(*shape):
        values = rng.normal(size=shape) * 10.0 ** rng.integers(-5, 9, shape)
        return np.where(rng.random(shape) < 0.4, 0, values.round() if seed % 3 == 0 else values)

    def bounds(count):
        lower, upper = np.sort(numbers(2, count), axis=0)
        kind = rng.integers(0, 6, count)
        upper = np.where(kind == 0, lower, upper)
        return np.where(np.isin(kind, [1, 2]), -np.inf, lower), np.where(np.isin(kind, [2, 3]), np.inf, upper)

    half = numbers(n, n)
    return QuadraticProgram(
        numbers(n),
        numbers(m, n),
        *bounds(m),
        *bounds(n),
        half + half.T if seed % 2 else None,
        numbers(1)[0],
        seed % 5 == 0,
        name="a plan",
        row_names=rng.permutation(NAMES)[:m].tolist(),
        column_names=rng.permutation(NAMES)[:n].tolist(),
    )


def hessian(problem):
    return np.zeros((len(problem.c),) * 2) if problem.Q is None else problem.Q.toarray()


@formats
def test_write_then_read_gives_the_same_problem(tmp_path, suffix):
    for seed in range(120):
        given, path = (
            random_problem(seed),
            tmp_path / f"a{suffix}{['', '.gz', '.bz2', '.xz'][seed % 40 // 10]}",
        )
        centralpath.write(given, path)
        back = centralpath.read(path)
        for field in ("c", "lower", "upper", "offset", "maximize", "name", "row_names", "column_names"):
            assert np.array_equal(getattr(back, field), getattr(given, field)), (seed, field)
        assert np.array_equal(back.A.toarray(), given.A.toarray()), seed
        assert np.array_equal(hessian(back), hessian(given)), seed
        for field in ("row_lower", "row_upper"):
            rounding = 5e-16 if suffix == ".mps" else 0
            np.testing.assert_allclose(getattr(back, field), getattr(given, field), rtol=rounding)


@formats
def test_highs_reads_what_is_written(tmp_path, suffix):
    for seed in range(60):
        given, path, highs = random_problem(seed), tmp_path / f"a{suffix}", highspy.Highs()
        centralpath.write(given, path)
        highs.setOptionValue("output_flag", False)
        assert highs.readModel(str(path)) != highspy.HighsStatus.kError, seed
        model = highs.getModel()
        lp, q, n = model.lp_, model.hessian_, len(given.c)
        assert (lp.offset_, lp.sense_ == highspy.ObjSense.kMaximize) == (given.offset, given.maximize), seed
        assert np.array_equal(
            [lp.col_cost_, lp.col_lower_, lp.col_upper_], [given.c, given.lower, given.upper]
        )
        assert tuple(lp.col_names_) == given.column_names
        rows = [given.row_names.index(name.removesuffix("~upper")) for name in lp.row_names_]
        a = lp.a_matrix_
        matrix = sp.csc_array((a.value_, a.index_, a.start_), (len(rows), n))
        np.testing.assert_allclose(matrix.toarray(), given.A.toarray()[rows], atol=1e-9)
        lower, upper = np.full((2, len(given.row_names)), [[-np.inf], [np.inf]])
        np.maximum.at(lower, rows, lp.row_lower_)
        np.minimum.at(upper, rows, lp.row_upper_)
        np.testing.assert_allclose([lower, upper], [given.row_lower, given.row_upper], rtol=1e-15)
        triangle = sp.csc_array((q.value_, q.index_, q.start_), (n, n)).toarray() if q.dim_ else 0
        np.testing.assert_allclose(triangle, np.tril(hessian(given)), atol=1e-9)


@formats
def test_names_that_do_not_fit_are_replaced_with_a_warning(tmp_path, suffix):
    given = LinearProgram(np.arange(6), column_names=["a b", "x1", "x1", "", "bounds", "new\nline"])
    with pytest.warns(UserWarning, match="5 of the column names .* 'a b' is written as x1_"):
        centralpath.write(given, tmp_path / f"a{suffix}")
    back = centralpath.read(tmp_path / f"a{suffix}")
    assert back.column_names == ("x1_", "x1", "x3", "x4", "x5", "x6")
    assert back.c.tolist() == given.c.tolist()


def test_an_error_leaves_the_file_unchanged(tmp_path):
    problem, file = LinearProgram([1], [[1]]), tmp_path / "a.mps"
    file.write_text("kept")
    for given, path, message in [
        ("text", file, "only linear and quadratic"),
        (problem, tmp_path / "a.nl", "must end in one of"),
        (problem, tmp_path / "no" / "a.lp", "No such file"),
        (replace(problem, row_lower=-9e19, row_upper=9e19), file, "too far apart"),
    ]:
        with pytest.raises(InputError, match=message):
            centralpath.write(given, path)
    assert file.read_text() == "kept"


def test_convert_and_export_from_the_command_line(tmp_path):
    (tmp_path / "a.lp").write_text("max\n 3 doors + 2 panes\nst\n wood: doors + panes <= 4\nend")
    model = str(tmp_path / "a.mps.bz2")
    assert main(["convert", str(tmp_path / "a.lp"), model]) == 0
    for target in ("out", "out.json"):
        assert main(["solve", model, "-q", "--export", str(tmp_path / target)]) == 0
    tables = json.loads((tmp_path / "out.json").read_text())
    assert tables["summary"] == {"status": ["optimal"], "objective": [pytest.approx(12)]}
    assert tables["row"] == {"name": ["wood"], "value": [pytest.approx(4)], "dual": [pytest.approx(3)]}
    rows = csv.DictReader((tmp_path / "out" / "variable.csv").read_text().splitlines())
    values = {row["name"]: float(row["value"]) for row in rows}
    assert values == pytest.approx({"doors": 4, "panes": 0}, abs=1e-6)


def test_an_infeasible_problem_exports_no_values(tmp_path):
    (tmp_path / "a.lp").write_text("min\n x\nst\n x <= -1\nend")
    assert main(["solve", str(tmp_path / "a.lp"), "-q", "--export", str(tmp_path / "a.json")]) == 1
    assert json.loads((tmp_path / "a.json").read_text())["variable"]["value"] == [None]


def test_the_format_of_standard_input_is_detected(tmp_path):
    files = {
        "a.lp": lp_samples.SAMPLE.encode("utf-16"),
        "a.mps": FIXED.encode(),
        "a.nl": nl_samples.binary(nl_samples.SAMPLE),
        "a.m": (ROOT / "examples/studies/valley.m").read_bytes(),
    }
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
        code = "from centralpath import read; p = read('-'); print(type(p), len(getattr(p, 'lower', '')))"
        run = subprocess.run([sys.executable, "-c", code], input=content, capture_output=True, check=True)
        expected = centralpath.read(tmp_path / name)
        assert run.stdout.decode().strip() == f"{type(expected)} {len(getattr(expected, 'lower', ''))}"
