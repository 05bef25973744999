import random
import re
import warnings

import pytest
from numpy import inf

from centralpath import InputError, LinearProgram
from centralpath.formats.mps.reader import read_mps
from centralpath.formats.source import Source
from tests.formats.samples import FIXED, FREE, assert_is_sample, read_text

pytestmark = pytest.mark.filterwarnings("error")


def small(head="", rows=" L r\n", columns=" x obj 1 r 1\n", tail=""):
    return f"NAME\n{head}ROWS\n N obj\n{rows}COLUMNS\n{columns}{tail}ENDATA\n"


def without_set_names(text):
    return re.sub(r" (RHS|RNG|BND) ", " " * 5, text)


SPELLINGS = {
    "fixed": FIXED,
    "free": FREE,
    "tabs": FREE.replace(" ", "\t"),
    "lower case": FREE.lower(),
    "no indent": FREE.replace("\n ", "\n"),
    "all indented": FREE.replace("\n", "\n  ").replace("NAME SAMPLE", "NAME"),
    "no NAME": FIXED.split("\n", 1)[1],
    "no final newline": FIXED.rstrip(),
    "notes after the end": FIXED + "Written on a Monday.\n\x1a",
    "fixed, blank sets": without_set_names(FIXED),
    "free, no sets": without_set_names(FREE),
    "spaces in names": FIXED.replace(" X    ", " X 1 2").replace("BND ", "B ND").replace("COST", "C ST"),
    "fixed, column named once": FIXED.replace("    X         MIX", "              MIX"),
    "fixed, remarks": FIXED.replace("NEED\n", "NE D      $ tonnes a year\n").replace("NEED", "NE D"),
    "free, remarks": FREE.replace("X MIX 1.", "X MIX 1. $ one part to one part of Y"),
    "names with dollars": FREE.replace("CAP", "$CAP").replace(" Y", " $Y"),
    "names that are keywords": FREE.replace(" X", " RANGES").replace("MIX", "ENDATA").replace(" Z", " RHS"),
    "names that are numbers": without_set_names(FREE).replace(" X", " 4.").replace("CAP", "40."),
    "long names": FREE.replace("CAP", "capacity[" + "x" * 5000 + "]"),
    "inf": FREE.replace("1e30", "+Infinity").replace("MI BND Y", "LO BND Y -inf"),
    "value on MI": FREE.replace("MI BND Y", "MI BND Y 0"),
    "other triangle": FREE.replace("X Y -1.", "Y X -1."),
    "two pairs in QUADOBJ": FREE.replace("X X 2.\n X Y", "X X 2. Y"),
    "QMATRIX": FREE.replace("QUADOBJ", "QMATRIX\n Y X -1"),
    "QSECTION triangle": FREE.replace("QUADOBJ", "QSECTION COST"),
    "QSECTION full": FREE.replace("QUADOBJ", "QSECTION COST\n Y X -1"),
    "extra N row": FREE.replace(" E MIX", " N MORE\n E MIX")
    .replace("1.0D1", "10 MORE 3")
    .replace("-7.", "-7 MORE 1"),
    "OBJNAME": FREE.replace("ROWS\n", "OBJNAME\n COST\nROWS\n N FIRST\n").replace("1.0D1", "10 FIRST 3"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings_of_one_problem(tmp_path, spelling):
    assert_is_sample(read_text(tmp_path, SPELLINGS[spelling]))


def test_names_and_type(tmp_path):
    problem = read_text(tmp_path, SPELLINGS["spaces in names"])
    assert (problem.name, problem.column_names) == ("SAMPLE", ("X 1 2", "Y", "Z"))
    assert type(read_text(tmp_path, small())) is LinearProgram


def test_empty_problems(tmp_path):
    assert read_text(tmp_path, "ROWS\nCOLUMNS\nENDATA").A.shape == (0, 0)
    assert read_text(tmp_path, "ROWS\n E r\nCOLUMNS\n x r 1\nRHS\nQUADOBJ\nENDATA").c.tolist() == [0]


@pytest.mark.parametrize(
    ("head", "maximize"),
    [
        ("OBJSENSE\n    MAX\n", True),
        ("OBJSENSE MAXIMIZE\n", True),
        ("objsense\nmax\n", True),
        ("OBJSENSE MIN\n", False),
    ],
)
def test_objective_sense(tmp_path, head, maximize):
    problem = read_text(tmp_path, small(head=head, tail="RHS\n s obj 2\n"))
    assert (problem.maximize, problem.c[0], problem.offset) == (maximize, 1, -2)


@pytest.mark.parametrize(
    ("kind", "width", "bounds"),
    [
        *[("L", width, (7, 10)) for width in (3, -3)],
        *[("G", width, (10, 13)) for width in (3, -3)],
        *[(kind, 0, (10, 10)) for kind in "LGE"],
        ("E", 3, (10, 13)),
        ("E", -3, (7, 10)),
        ("E", -1e30, (-inf, 10)),
        ("G", inf, (10, inf)),
    ],
)
def test_ranges(tmp_path, kind, width, bounds):
    problem = read_text(
        tmp_path, small(rows=f" {kind} r\n", tail=f"RHS\n s r 10\nRANGES\n s r {width} obj 1\n")
    )
    assert (problem.row_lower[0], problem.row_upper[0]) == bounds


def bounded(lines):
    return small(tail="BOUNDS\n" + "".join(f" {line[:2]} b x {line[2:]}\n" for line in lines.split(",")))


@pytest.mark.parametrize(
    ("lines", "bounds"),
    [
        ("LO -3", (-3, inf)),
        ("UP 0", (0, 0)),
        ("FX -2", (-2, -2)),
        ("FR", (-inf, inf)),
        ("MI", (-inf, inf)),
        ("PL", (0, inf)),
        ("MI,UP -1", (-inf, -1)),
        ("UP -1,LO -4", (-4, -1)),
        ("LO -1e30,UP 1D+20", (-inf, inf)),
    ],
)
def test_bounds(tmp_path, lines, bounds):
    problem = read_text(tmp_path, bounded(lines))
    assert (problem.lower[0], problem.upper[0]) == bounds


MARKED = " M1 'MARKER' 'INTORG'\n x r 1\n M2 'MARKER' 'INTEND'\n y r 1\n"


@pytest.mark.parametrize(
    ("text", "lower", "upper"),
    [
        (bounded("BV"), [0], [1]),
        (bounded("LI 2,UI 9"), [2], [9]),
        (bounded("LO 2,SC 9"), [0], [9]),
        (small(columns=MARKED), [0, 0], [1, inf]),
        (small(columns=MARKED, tail="BOUNDS\n LO b x 2\n"), [2, 0], [inf, inf]),
    ],
)
def test_integers_are_refused_unless_relaxed(tmp_path, text, lower, upper):
    with pytest.raises(InputError, match=r"line \d+: column 'x' is .* relax_integers=True"):
        read_text(tmp_path, text)
    problem = read_text(tmp_path, text, relax_integers=True)
    assert (problem.lower.tolist(), problem.upper.tolist()) == (lower, upper)


@pytest.mark.parametrize(
    ("text", "warning", "field", "values"),
    [
        (bounded("UP -1"), "line 8: .* negative upper bound", "lower", [-inf]),
        (bounded("FR,UP 4"), "line 8: a later line replaces", "upper", [4]),
        (small(tail="BOUNDS\n LO a x 1\n FX b x -2\n UP c x 5\n"), "line 9: a second BOUNDS", "lower", [1]),
        (small(rows=" L r\n L q\n", tail="RHS\n a r 1\n b r 2 q 3\n"), "second RHS set", "row_upper", [1, 3]),
        (small(tail="RANGES\n a r 1\n b r 2\n"), "second RANGES set, 'b'", "row_lower", [-1]),
        ("*SENSE:Maximize\n" + small(), "add OBJSENSE MAX", "c", [1]),
    ],
)
def test_input_that_solvers_read_differently_causes_a_warning(tmp_path, text, warning, field, values):
    with pytest.warns(UserWarning, match=warning):
        assert getattr(read_text(tmp_path, text), field).tolist() == values


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (" L CAP", " K CAP", "line 6: the row type must be"),
        (" L CAP", " L COST", "line 6: row 'COST' is declared twice"),
        ("X MIX 1.", "X MAX 1.", "line 11: row 'MAX' is not in ROWS"),
        ("X MIX 1.", "X \x7f\x9b2J 1.", r"line 11: row '\\x7f\\x9b2J'"),
        ("X MIX 1.", "X MIX", "line 11: a value is missing"),
        ("X MIX 1.", "X MIX 1 NEED 2 CAP 3", "line 11: too many fields"),
        ("X MIX 1.", "X CAP 1.", "line 11: column 'X' has a second entry in row 'CAP'"),
        *[
            ("X MIX 1.", f"X MIX {word}", "line 11: .* is not a number")
            for word in ("1,5", "nan", "1e", "-", "0x1")
        ],
        ("X MIX 1.", "X MIX 1e999", "line 11: the coefficient inf"),
        ("X MIX 1.", "S 'MARKER' 'SOSORG'", "line 11: the marker .*SOSORG.* is not supported"),
        ("COST -7.", "CAP 41", "line 17: row 'CAP' has a second right-hand side"),
        ("COST -7.", "MIX 1e30", "line 17: no finite value of row 'MIX'"),
        ("RANGES", "RANGE", "line 18: 'RANGE' is not a section"),
        ("RANGES", "RHS", "line 18: a second RHS section"),
        ("UP BND X", "UB BND X", "line 21: the bound type"),
        ("UP BND X", "UP BND W", "line 21: column 'W' is not in COLUMNS"),
        ("UP BND X 4.", "UP BND X", "line 21: a value is missing"),
        ("FX BND Z 2.", "LO BND X 5", "line 24: .* column 'X' lies between its bounds 5.0 and 4.0"),
        ("QUADOBJ", "QMATRIX", "line 27: QMATRIX must list 'X' and 'Y' both ways round"),
        ("Y Y 3.", "Y X -1", "line 28: QUADOBJ lists 'Y' and 'X' both ways round"),
        ("Y Y 3.", "X X 2", "line 28: a second entry for 'X' and 'X'"),
        ("QUADOBJ", "QSECTION CAP", "line 25: QSECTION 'CAP' .* is not supported"),
        ("QUADOBJ", "QCMATRIX CAP", "line 25: section QCMATRIX"),
        ("QUADOBJ", "CSECTION k 0.0 QUAD", "line 25: section CSECTION"),
        ("QUADOBJ", "SOS", "line 25: section SOS"),
        ("QUADOBJ", "ENDATA\nNAME\nQUADOBJ", "line 27: section 'QUADOBJ' comes after ENDATA"),
        ("ROWS", "OBJSENSE\n BEST\nROWS", "line 5: OBJSENSE must be MIN or MAX"),
        ("ROWS", "OBJNAME CAP\nROWS", "line 4: OBJNAME 'CAP' is not a row of type N"),
    ],
)
def test_errors_name_the_file_and_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=r"model\.mps, " + message):
        read_text(tmp_path, FREE.replace(old, new))


def test_an_error_in_a_fixed_file_is_not_attributed_to_spaces_in_names(tmp_path):
    with pytest.raises(InputError, match="line 14: 'ten' is not a number"):
        read_text(tmp_path, SPELLINGS["spaces in names"].replace("1.0D1", "  ten"))


def test_a_file_that_differs_as_fixed_and_as_free_is_refused(tmp_path):
    with pytest.raises(InputError, match="reads differently as fixed and as free"):
        read_text(tmp_path, "ROWS\n N  c\n L  r\nCOLUMNS\n    x r 5     c         1\nENDATA\n")


def test_every_truncation_is_refused():
    for length in range(len(FREE) - 1):
        with pytest.raises(InputError):
            read_mps(Source("model.mps", FREE[:length].encode()), relax_integers=False)


def test_numbers_are_correctly_rounded(tmp_path):
    rng = random.Random(0)
    words = ["9007199254740993", "1e23", "0." + "0" * 400 + "1e400", "1e-99999999999999999999", "1" * 25]
    for _ in range(5000):
        digits = str(rng.randrange(10 ** rng.randint(1, 21)))
        point = rng.randint(0, len(digits))
        exponent = rng.choice(["", f"e{rng.randint(-40, 40)}", f"D{rng.randint(-9, 9):+03}"])
        words.append(f"{rng.choice(['', '-', '+'])}{digits[:point]}.{digits[point:]}{exponent}")
    problem = read_text(tmp_path, small(columns="".join(f" x{k} obj {w}\n" for k, w in enumerate(words))))
    assert problem.c.tolist() == [float(word.replace("D", "e")) for word in words]


def test_damaged_files_are_read_or_refused():
    warnings.simplefilter("ignore", UserWarning)
    rng = random.Random(0)
    pieces = [
        *FIXED.encode().split(),
        *(bytes([byte]) for byte in b"\n\n  \t\r*$-\xff\xc3\0"),
        b"inf",
        b"'MARKER'",
    ]
    refusals = []
    for _ in range(3000):
        content = bytearray(rng.choice(list(SPELLINGS.values())).encode())
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(content))
            content[at : at + rng.choice([0, 1, 3, 30])] = rng.choice([b"", rng.choice(pieces)])
        try:
            read_mps(Source("model.mps", bytes(content)), relax_integers=True)
        except InputError as error:
            refusals.append(str(error))
    assert 1000 < len(refusals) < 2900
    assert all("model.mps" in message and message.isprintable() for message in refusals)
