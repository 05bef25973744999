import gzip
import random

import numpy as np
import pytest

import centralpath
from centralpath import InputError
from centralpath.derivatives import evaluator_for
from centralpath.formats.nl.reader import read_nl
from centralpath.formats.source import Source
from tests.derivatives import dense
from tests.formats.nl_samples import SAMPLE, binary, with_objective

INF = np.inf
TRIALS = 2000


def read(content, relax_integers=False):
    content = content.encode() if isinstance(content, str) else content
    return read_nl(Source("model.nl", content), relax_integers=relax_integers)


def changed(old, new):
    assert old in SAMPLE
    return SAMPLE.replace(old, new, 1)


FORMS = {
    "text": SAMPLE,
    "little-endian": binary(SAMPLE),
    "big-endian": binary(SAMPLE, ">"),
    "CRLF": SAMPLE.replace("\n", "\r\n"),
    "UTF-16": SAMPLE.encode("utf-16"),
    "no final newline": SAMPLE.rstrip(),
    "blank lines": changed("\nr\n", "\n\n # the rows\n  r \n") + "\n\n",
    "linear rows without C": changed("C2\nn0\nC3\nn0\nC4\nn0\n", ""),
    "J out of order": changed("J3 1\n1 1\nJ4 1\n2 1\n", "J4 1\n2 1\nJ3 1\n1 1\n"),
}


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_every_part_of_a_file(content):
    problem = read(content)
    assert (problem.name, problem.maximize, problem.row_names) == ("model", True, None)
    assert problem.start.tolist() == [0.5, 0, -1.5]
    assert (problem.lower.tolist(), problem.upper.tolist()) == ([-1, 0, -INF], [1, INF, INF])
    assert problem.row_lower.tolist() == [1, -INF, 0.5, -4, -INF]
    assert problem.row_upper.tolist() == [9, 70005, 0.5, INF, INF]
    x0, x1, x2 = x = np.array([0.3, 0.7, -1.1])
    d = 2 * x1 + np.sin(x0)
    expected = [d**2 + x2, np.exp(x0) + x1 + 69998, x0 - x2, x1, x2, d * x2 + 3 * x0 + 7]
    np.testing.assert_allclose(dense.values(evaluator_for(problem), x), expected, rtol=1e-14)


U, V = 0.3, 1.7
OPERATORS = {
    "o0 v0 v1": U + V,
    "o1 v0 v1": U - V,
    "o2 v0 v1": U * V,
    "o3 v0 v1": U / V,
    "o5 v0 v1": U**V,
    "o15 o16 v0": U,
    "o16 v0": -U,
    "o37 v0": np.tanh(U),
    "o38 v0": np.tan(U),
    "o39 v0": np.sqrt(U),
    "o40 v0": np.sinh(U),
    "o41 v0": np.sin(U),
    "o42 v0": np.log10(U),
    "o43 v0": np.log(U),
    "o44 v0": np.exp(U),
    "o45 v0": np.cosh(U),
    "o46 v0": np.cos(U),
    "o47 v0": np.arctanh(U),
    "o48 v0 v1": np.arctan2(U, V),
    "o49 v0": np.arctan(U),
    "o50 v0": np.arcsinh(U),
    "o51 v0": np.arcsin(U),
    "o52 v1": np.arccosh(V),
    "o53 v0": np.arccos(U),
    "o54 3 v0 v1 v0": U + V + U,
    "o0 o54 0 v1": V,
    "o76 v0 n3": U**3,
    "o1 v1 o77 v0": V - U**2,
    "o78 n3 v0": 3**U,
}


@pytest.mark.parametrize(("records", "expected"), OPERATORS.items())
def test_operators(records, expected):
    evaluator = evaluator_for(read(with_objective(*records.split())))
    assert dense.values(evaluator, np.array([U, V])).item() == pytest.approx(expected, rel=1e-14)


def test_deep_nesting():
    evaluator = evaluator_for(read(with_objective(*["o0", "v1"] * 200_000, "v0")))
    assert dense.jacobian(evaluator, np.zeros(2)).tolist() == [[1, 200_000]]


def test_defined_variables_are_shared_not_copied():
    """Each doubles the one before, so that as a tree the objective would have 2^300 leaves."""
    definitions = "".join(f"V{k + 1} 0 0\no0\nv{k}\nv{k}\n" for k in range(1, 301))
    text = with_objective("v301").replace("0 0 0 0 0\nO0", f"0 0 300 0 0\n{definitions}O0")
    assert dense.jacobian(evaluator_for(read(text)), np.zeros(2)).tolist() == [[0, 2.0**300]]


def test_names_come_from_the_files_beside_it(tmp_path):
    (tmp_path / "a.b.nl.gz").write_bytes(gzip.compress(SAMPLE.encode()))
    (tmp_path / "a.b.col").write_text("x\r\ny['New York']\r\nz\r\n")
    (tmp_path / "a.b.row").write_text("ring\nb\nc\nd\ne\nprofit\n")
    problem = centralpath.read(tmp_path / "a.b.nl.gz")
    assert (problem.name, problem.column_names) == ("a.b", ("x", "y['New York']", "z"))
    assert problem.row_names == ("ring", "b", "c", "d", "e")
    (tmp_path / "a.b.col").write_text("stale\n")
    with pytest.warns(UserWarning, match="a.b.col: it has 1 names where the model needs 3"):
        assert centralpath.read(tmp_path / "a.b.nl.gz").column_names is None


def test_only_the_first_objective_counts():
    with pytest.warns(UserWarning, match="2 objectives; only the first"):
        problem = read(changed(" 3 5 1 ", " 3 5 2 ") + "O1 0\nn100\nG1 1\n0 1\n")
    assert problem.maximize
    assert dense.values(evaluator_for(problem), np.zeros(3))[-1] == 7


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (changed(" 0 0 0 0 0", " 1 0 0 1 0"), "line 7: 2 of the variables are integer"),
        (changed("sstatus", "sosno"), "line 13: the file has special ordered sets"),
    ],
    ids=["integers", "ordered sets"],
)
def test_discrete_parts_need_relaxing(content, cause):
    with pytest.raises(InputError, match=f"{cause}.*relax_integers"):
        read(content)
    assert read(content, relax_integers=True).upper.tolist() == [1, INF, INF]


ERRORS = {
    "line 1: this is not a .nl file": "var x >= 0;\n",
    "line 2: the file ends inside its header": SAMPLE[:40],
    "line 2: expected at least 3 counts": changed(" 3 5 1", " 3 -5 1"),
    "line 2: the header counts 2,000,000,006 items": changed(" 3 5 1", " 2000000000 5 1"),
    "line 2: logical constraints": changed(" 3 5 1 1 1", " 3 5 1 1 1 1"),
    "line 3: complementarity": changed(" 2 1\t", " 2 1 0 1 0 0\t"),
    "line 50: complementarity": changed("4 0.5", "5 1 2"),
    "line 11: the imported function 'gsl_sf_gamma'": changed("S4 1", "F0 1 -1 gsl_sf_gamma\nS4 1"),
    "at byte 450: the imported function 'kth'": binary(changed("S4 1", "F0 1 -1 kth\nS4 1")),
    "line 17: the operator 'floor' (o13)": changed("o41", "o13"),
    "line 17: the operator 'if-then-else' (o35)": changed("o41", "o35"),
    "line 17: the operator o99 is unknown": changed("o41", "o99"),
    "line 18: the defined variable 3 is used before": changed("#sin\nv0", "#sin\nv3"),
    "line 18: 4 is out of range for a variable's number": changed("#sin\nv0", "#sin\nv4"),
    "line 15: variable 2 is already defined": changed("V3", "V2"),
    "line 22: expected a number, but found '2,5'": changed("n2\n", "n2,5\n"),
    "line 22: expected a number, but found 'NaN'": changed("n2\n", "nNaN\n"),
    "line 22: the number inf must be finite": changed("n2\n", "n1e999\n"),
    "line 22: expected the end of the line, but found '3'": changed("n2\n", "n2 3\n"),
    "line 22: expected an operator, a variable or a number, but found 'C'": changed("n2\n", ""),
    "line 23: this segment repeats": changed("C1", "C0"),
    "line 48: no finite value lies between the bounds 9.0 and 1.0": changed("0 1 9", "0 9 1"),
    "line 48: expected a number, but the line ends": changed("0 1 9", "0 1"),
    "line 60: 2,000,000,000 entries are announced": changed("J0 3", "J0 2000000000"),
    "line 73: the file ends without 3 of the entries": SAMPLE.partition("G0")[0],
    "line 78: expected the start of a segment, but found '\\x1b'": SAMPLE + "\x1b[2J\n",
}


@pytest.mark.parametrize(("message", "content"), ERRORS.items(), ids=ERRORS)
def test_an_error_names_the_file_the_position_and_the_cause(message, content):
    with pytest.raises(InputError, match=r"^model\.nl") as caught:
        read(content)
    assert message in str(caught.value)


@pytest.mark.parametrize("content", [SAMPLE.rstrip().encode(), binary(SAMPLE)], ids=["text", "binary"])
def test_every_truncation_is_refused(content):
    for length in range(len(content)):
        with pytest.raises(InputError):
            read(content[:length])


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.randint(1, 3)):
        at, source = rng.randrange(len(content)), rng.randrange(len(content))
        pieces = [
            b"",
            rng.randbytes(1),
            b"%d" % rng.randrange(10),
            b"-",
            b"\n",
            b"2147483647",
            b"\xff\xff\xff\x7f",
        ]
        content[at : at + rng.choice([0, 1, 1, 4, 20])] = rng.choice([*pieces, content[source : source + 12]])
    return bytes(content)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("content", [SAMPLE.encode(), binary(SAMPLE)], ids=["text", "binary"])
def test_a_damaged_file_is_refused_or_gives_a_valid_problem(content):
    rng, accepted = random.Random(0), 0
    for _ in range(TRIALS):
        try:
            problem = read(damaged(content, rng))
        except InputError as error:
            assert str(error).isprintable()  # noqa: PT017
            continue
        accepted += 1
        weights = np.ones(len(problem.row_lower) + 1)
        assert len(dense.hessian(evaluator_for(problem), problem.start, weights)) == len(problem.start)
    assert 0 < accepted < TRIALS
