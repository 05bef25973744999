from math import inf

import pytest

import centralpath
from centralpath import InputError
from tests.formats.lp_samples import SAMPLE
from tests.formats.samples import read_text


def read(folder, text, **options):
    return read_text(folder, text, "model.lp", **options)


@pytest.mark.parametrize(
    "text",
    [
        SAMPLE,
        SAMPLE.rstrip().replace("\n", "\r\n\r\n").replace("  ", "\t").encode("utf-16"),
        SAMPLE.replace("Maximize\n", "MAX ").replace("Subject To\n", "s.t. ").replace("free", "FREE"),
        SAMPLE.replace("2.5 w", "0.25D+01 w").replace("14", "1.4d1").replace("1e30", "+Infinity"),
        SAMPLE.replace("3 doors", "3doors")
        .replace("2 windows <=", "2*windows\n=<")
        .replace("- st", "+ -1 st"),
        SAMPLE.replace("3 doors", "doors + 2 doors").replace("doors <= 4", "4 >= doors"),
    ],
)
def test_equivalent_spellings_of_the_sample(tmp_path, text):
    p = read(tmp_path, text)
    assert (p.name, p.maximize, p.offset, p.c.tolist()) == ("plan", True, 7, [3, 2.5, -1])
    assert (p.row_names, p.column_names) == (("wood", "mix", "c3"), ("doors", "windows", "stock"))
    assert p.Q.toarray().tolist() == [[-2, -0.5, 0], [-0.5, -4, 0], [0, 0, 0]]
    assert p.A.toarray().tolist() == [[1, 2, 0], [1, -1, 0], [1, 0, 1]]
    assert (p.row_lower.tolist(), p.row_upper.tolist()) == ([-inf, -1, 4], [14, 2, 4])
    assert (p.lower.tolist(), p.upper.tolist()) == ([0, -2, -inf], [4, inf, inf])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Maximize", "max:", "line 2: expected Minimize or Maximize"),
        ("2.5 w", "2,5w", "line 3: expected a sign"),
        ("- stock", "\N{MINUS SIGN}stock", "line 3: expected a sign"),
        ("+ 7", "+ 2d1", "line 3: '2d1' may be one number, or a number and a variable"),
        ("+ 7", "+ nan", "line 3: 'nan' can be neither"),
        ("2.5", "1e400", "line 3: the coefficient"),
        ("] / 2", "]", "line 4: expected .* '] / 2'"),
        ("] / 2", "] / 25", "line 4: expected .* '] / 2'"),
        ("doors^2", "doors^3", "line 4: expected a term"),
        ("<= 14", "<= 14 stock", "line 6: expected the row to end"),
        ("<= 14", "= 1 -> stock = 0", "line 6: .*indicators"),
        ("<= 14", "+ [ stock^2 ] <= 14", "line 6: quadratic constraints"),
        ("<= 14", "<= -inf", "line 6: no finite value"),
        ("mix:", "wood:", "line 7: row 'wood' is declared twice"),
        ("windows <= 2", "windows >= 2", "line 7: two relations"),
        (" = 5", "", "line 8: expected .* the section ends"),
        ("doors <= 4", "doors <= -4", "line 10: no finite value of variable 'doors'"),
        ("End", "Generals\n doors\nEnd", "line 14: variable 'doors' is integer.*relax_integers"),
        ("End", "SOS\n s: S1:: doors:1\nEnd", "line 13: section 'SOS' is not supported"),
        ("End", "", "line 12: .* may be truncated"),
        ("End", "End\n stock <= 1", "line 14: expected nothing after End"),
    ],
)
def test_errors_name_their_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, SAMPLE.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("- stock", "- stock/2", "line 3: 'stock/2' is read as a name"),
        ("doors <= 4", "Doors <= 4", "line 10: variable 'Doors' is neither"),
        ("stock free", "doors <= 3", "line 12: this line replaces"),
    ],
)
def test_likely_mistakes_cause_a_warning(tmp_path, old, new, message):
    with pytest.warns(UserWarning, match=message):
        read(tmp_path, SAMPLE.replace(old, new))


def test_relaxed_integers(tmp_path):
    text = "min\n a + b + c\nbounds\n 2 <= c <= 5\ngenerals\n a\nbinary\n b\nsemi-continuous\n c\nend"
    problem = read(tmp_path, text, relax_integers=True)
    assert (problem.lower.tolist(), problem.upper.tolist()) == ([0, 0, 0], [inf, 1, 5])


def test_keywords_and_subscripts_as_names(tmp_path):
    text = (
        "min\n gen + st + x[a,-1]\nst\n end: gen >= 1\n gen - st >= 0\n st + gen >= 3\nbounds\n gen free\nend"
    )
    problem = read(tmp_path, text)
    assert (problem.column_names, problem.row_names) == (("gen", "st", "x[a,-1]"), ("end", "c2", "c3"))
    assert centralpath.solve(problem).objective == pytest.approx(3)


@pytest.mark.filterwarnings("ignore:.*not UTF-8")
def test_a_backslash_byte_inside_a_character_does_not_start_a_comment(tmp_path):
    text = "min\n x表 + y\\ z\nend"
    with pytest.raises(InputError, match="line 2: a backslash may be"):
        read(tmp_path, text.encode("shift_jis"))
    for encoding in ("utf-8", "utf-16"):
        assert read(tmp_path, text.replace("y", "é").encode(encoding)).column_names == ("x表", "é")
