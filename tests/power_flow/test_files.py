"""Reading and writing MATPOWER files."""

import gzip
import random
import re

import numpy as np
import pytest

import centralpath
from centralpath.studies import write_power_flow
from tests.power_flow.cases import TABLES, VALLEY, edited, matpower_folder, read_with_numpy, solved, valley

TEXT = VALLEY.read_text()
# Larger files take longer and test nothing more.
MAX_CASE_FILE_BYTES = 3_000_000


@pytest.fixture
def read(tmp_path):
    def from_text(text):
        (tmp_path / "case.m").write_text(text)
        return centralpath.read(tmp_path / "case.m")

    return from_text


def changed(old, new):
    assert old in TEXT
    return TEXT.replace(old, new, 1)


def assert_same(case, other):
    assert case.base_mva == other.base_mva
    for name in TABLES:
        np.testing.assert_array_equal(getattr(case, name), getattr(other, name))


SPELLINGS = {
    "no semicolons": TEXT.replace(";\n", "\n"),
    "commas": re.sub(r"(?<=\d) +(?=[-\d])", ", ", TEXT),
    "rows on one line": re.sub(r";\n +(?=\d)", "; ", TEXT),
    "another variable": TEXT.replace("mpc", "grid"),
    "a script": TEXT.partition("\n")[2],
    "continued": changed("0.008 0.060", "0.008 ... the rest ]\n 0.060"),
    "Fortran's exponent": changed("0.008", "8d-3"),
    "a bracket in a comment": changed("% hydro", "% hydro [1]; it's cheap"),
    "a row commented out": changed("% hydro", "\n% 10 0 0 1 1 1 1 1 1 1;"),
    "a block comment": TEXT + "%{\nmpc.baseMVA = 1;\n  %{\n%}\nmpc.baseMVA = 2;\n%}\n",
    "signs in names": changed("'Dam'", "'100% } ]; it''s'"),
    "a later value": changed("mpc.baseMVA = 100;", "mpc.baseMVA = 1, mpc.baseMVA = [1e2];"),
    "harmless statements": TEXT + "define_constants;\n[PQ, ...\n PV] = idx_bus;\nv = 3 * 4;\nreturn;\nend\n",
    "idle DC lines": TEXT + "mpc.dcline = [10 20 0 5 5];\nmpc.A = [];",
    "Octave's comments": TEXT.replace("%", "#"),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings_of_one_case(read, name):
    assert_same(read(SPELLINGS[name]), valley())


def test_compressed_utf16(tmp_path):
    (tmp_path / "case.M.gz").write_bytes(gzip.compress(TEXT.replace("\n", "\r\n").encode("utf-16")))
    assert_same(centralpath.read(tmp_path / "case.M.gz"), valley())


def test_version_1_has_no_angle_limits(read):
    text = changed("function mpc", "function [baseMVA, bus, gen, branch, areas, gencost]").replace("mpc.", "")
    assert_same(read(text), edited(valley(), "branch", slice(None), [11, 12], 0))


INVALID_FILES = [
    (TEXT + "mpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;", r"line 49: the MATLAB statement 'mpc.bus\(:, 3\) ="),
    (TEXT + "mpc = scale_load(2, mpc);", "line 49: the MATLAB statement 'mpc = scale_load"),
    (TEXT + "k = f(1), mpc.baseMVA = 1", "line 49: the MATLAB statement"),
    (TEXT + "if 0\nmpc.baseMVA = 1;\nend", "line 49: the MATLAB statement 'if 0'"),
    (TEXT + "mpc.dcline = [10 20 1 5 5];", r"line 49: DC lines \(dcline\) are not modelled"),
    (TEXT + "mpc.if.map = [1 2];", "line 49: interface flow limits"),
    (changed("];\nmpc.bus_name", "]';\nmpc.bus_name"), "line 7: the MATLAB statement"),
    (changed("= 100;", "= 50/3;"), "line 4: the MATLAB statement"),
    (changed("= 100;", "= [];"), "line 4: baseMVA must be one number"),
    (changed("= 100;", "= 0;"), "base_mva must be from"),
    (changed("170 50", "170 - 50"), "line 12: '-' in bus is not a plain number"),
    (changed("170 50", "170"), "line 12: this row of bus has 12 entries, but the first has 13"),
    (changed("170 50", "NaN 50"), "line 12: bus row 5: pd cannot be nan"),
    (changed("    50  1 ", "    45  1 "), "line 13: bus row 6: the bus number 45 is used twice"),
    (changed("50   70", "50   71"), "line 37: branch row 9: there is no bus 71"),
    (changed("0.02 30 ", "0.02 1e-300 "), "line 37: branch row 9: rate_a must be positive"),
    (changed("180  30", "18  30"), "line 21: gen row 2: pmin = 30 is above pmax = 18"),
    (changed("6380", "4000"), "line 44: gencost row 2: a piecewise-linear cost must be convex"),
    (changed("120 3980", "30 3980"), "line 44: gencost row 2: the points must be in order"),
    (changed("1 0 0 3 30", "1 0 0 4 30"), "line 44: gencost row 2: 8 parameters are needed, but there are 6"),
    (changed("    2 0 0 2 140", "% "), "gencost has 4 rows, but needs 5"),
    (TEXT.partition("mpc.gencost")[0], "sets no gencost; an optimal power flow needs costs"),
    (TEXT[:-10], "line 42: this bracket is never closed"),
    ("", "sets no baseMVA; is it a MATPOWER case"),
]


@pytest.mark.parametrize(("text", "words"), INVALID_FILES, ids=[words for _, words in INVALID_FILES])
def test_errors_name_the_line_and_cause(read, text, words):
    with pytest.raises(centralpath.InputError, match=words):
        read(text)


def test_matpowers_own_files_are_read_or_refused_with_the_reason():
    read_correctly, reasons = 0, []
    for path in matpower_folder().glob("case*.m"):
        if path.stat().st_size > MAX_CASE_FILE_BYTES:
            continue
        try:
            case = centralpath.read(path)
        except centralpath.InputError as error:
            reasons.append(str(error))
            continue
        plain = read_with_numpy(path)
        for name in TABLES:
            width = min(plain[name].shape[1], getattr(case, name).shape[1])
            np.testing.assert_array_equal(getattr(case, name)[:, :width], plain[name][:, :width])
        read_correctly += 1
    assert read_correctly > 40
    assert [text for text in reasons if not re.search("MATLAB statement|DC lines|needs costs", text)] == []


def damaged(seed):
    rng, words = random.Random(seed), re.split(r"(\s+)", TEXT)
    numbers = [
        "0",
        "-1",
        "1",
        "2",
        "4",
        "45",
        "Inf",
        "-Inf",
        "NaN",
        "1e15",
        "-1e15",
        "1e-300",
        "1e400",
        "0.5",
    ]
    for _ in range(rng.randint(1, 3)):
        others = ["", *"[]{};'\"%=\n,é", "...", "mpc.gen", "%{\n", rng.choice(words)]
        words[2 * rng.randrange(len(words) // 2)] = rng.choice(numbers if seed % 2 else others)
    return "".join(words)


@pytest.mark.filterwarnings("error")
def test_damaged_files_give_a_result_or_a_clear_error(read):
    outcomes = set()
    for seed in range(300):
        try:
            case = read(damaged(seed)).changed(model="dc" if seed % 4 == 1 else "ac")
        except centralpath.InputError:
            outcomes.add("refused")
        else:
            outcomes.add(centralpath.solve(case, iteration_limit=400).status)
    assert {"refused", "optimal", "locally_infeasible", "infeasible"} <= outcomes


@pytest.mark.parametrize("model", ["ac", "dc"])
def test_a_solved_case_is_written_in_matpowers_columns(tmp_path, model):
    case, path = edited(valley(model=model, branches_out=[8]), "gen", 0, 3, np.inf), tmp_path / "2 solved.m"
    result = solved(case)
    write_power_flow(case, path, result)
    plain, tables = read_with_numpy(path), result.tables
    for table, places in {
        "bus": {"vm": 7, "va": 8, "lmp": 13, "mu_vmax": 15},
        "gen": {"pg": 1, "qg": 2, "mu_pmin": 22},
        "branch": {"pf": 13, "qt": 16, "mu_sf": 17},
    }.items():
        for column, place in places.items():
            np.testing.assert_array_equal(plain[table][:, place], tables[table][column])
    again = centralpath.read(path).changed(model=model)
    assert (again.name, again.notes) == ("case_2_solved", case.notes)
    assert solved(again).objective == pytest.approx(result.objective)


def test_an_unsolved_case_is_written_exactly(tmp_path):
    case = valley(load_scale=np.pi)
    write_power_flow(case, tmp_path / "case.m")
    assert_same(centralpath.read(tmp_path / "case.m"), case)
    with pytest.raises(centralpath.InputError, match="only an optimal result"):
        write_power_flow(case, tmp_path / "case.m", centralpath.solve(case))
