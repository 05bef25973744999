import numpy as np
import pytest

from centralpath import InputError, LinearProgram
from centralpath.formats.scenarios import read_scenarios
from centralpath.formats.source import Source
from centralpath.formats.table import CsvTable
from centralpath.studies import read_production, read_regression, read_sizing
from tests.studies.differences import EXAMPLES


def table(text, encoding="utf-8"):
    return CsvTable(Source("t.csv", text.encode(encoding)), ("name", "unit_cost"), ("capacity",))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "name,unit_cost\nJosé,1.5\nb,-1200\n",
        "Unit Cost , NAME\r\n 1.5 , José \r\n\r\n,\r\n-1.2E+03,b",
        "sep=;\nname;unit-cost\nJosé;1,5\nb;-1200\n",
        'Costs, by name\n\n"name"\t"unit_cost"\t\n"José"\t"1,500e0"\t\nb\t-1200\t\n',
        ",name,unit_cost\n0,José,1.500\n1,b,-1200\n",
        "name;unit_cost\nJosé;1,500\nb;-1200\n",
    ],
)
@pytest.mark.filterwarnings("ignore:.*not UTF-8")
def test_spellings_of_one_table(text, encoding):
    read = table(text, encoding)
    assert read.texts("name") == ["José", "b"]
    assert list(read.numbers("unit_cost")) == [1.5, -1200]
    assert list(read.numbers("capacity", blank=np.inf)) == [np.inf, np.inf]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "t.csv: the file is empty"),
        ("title\nname,price\na,1", "line 2: the header has no column 'unit_cost'"),
        ("name,unit_cost\n", "no rows"),
        ("name,unit_cost,Name\na,1,b", "column 'Name': the header has this name twice"),
        ("name,unit_cost,capacty\na,1,2", "is 'capacity' meant"),
        ("name,unit_cost\na,1,5", "line 2: the row has 3 cells, but the header has 2"),
        ("name,unit_cost,\na,1,5", "line 2: the row has 3 cells"),
        ("name,unit_cost\na,1\nb", "line 3: the row has 1 cells"),
        ('name,unit_cost\n"a\nb",1\nc,x', "line 4: column 'unit_cost': 'x' is not a number"),
        ("name,unit_cost\na,", "line 2: column 'unit_cost': the cell is empty"),
        ("name,unit_cost\na,1\nb,2\nTotal,3", "line 4: .* total of the others"),
        ("name,unit_cost\na,nan", "not a number"),
        ("name,unit_cost\na,1_0", "not a number"),
        ("name;unit_cost\na;1.234,5", "not a number"),
        ('name,unit_cost\na,"1,500"', "decimals or thousands"),
        ("name;unit_cost\na;1.500", "decimals or thousands"),
        ("name\tunit_cost\na\t1.500\nb\t2,5", "decimals or thousands"),
        ("name;unit_cost\na;1,500\nb;2.5", "decimals or thousands"),
        ('name,unit_cost\n"a,1\nb,2', "line 2: not valid CSV"),
    ],
)
def test_errors_name_their_line_and_column(text, words):
    with pytest.raises(InputError, match=words):
        table(text).numbers("unit_cost")


def test_names_that_look_alike_are_normalized():
    read = table("name,unit_cost\nJose\u0301,1\nold\xa0kiln,2\nTotal,4")
    assert read.texts("name") == ["Jos\xe9", "old kiln", "Total"]
    assert list(read.numbers("unit_cost")) == [1, 2, 4]


def test_an_unknown_column_causes_a_warning():
    with pytest.warns(UserWarning, match="line 1: not used: 'notes'"):
        table("name,unit_cost,notes\na,1,x")


def test_a_studys_own_checks_name_the_line(tmp_path):
    file = tmp_path / "t.csv"
    file.write_text("machine,capacity,minimum,linear_cost\na,5,1,1\n\nb,5,6,1\n")
    with pytest.raises(InputError, match="line 4: column 'minimum': the value is 6; it must be at most"):
        read_production(file, demand=1)
    file.write_text("x,y\n1,2\ninf,3\n")
    with pytest.raises(InputError, match="line 3: column 'x': the value is inf"):
        read_regression(file, target="y")
    file.write_text("bottleneck,segments,max_width\na,1 2,1\nb,1 99,1\n")
    with pytest.raises(InputError, match="line 3: column 'segments': the value names '99'"):
        read_sizing(EXAMPLES / "wires.csv", bottlenecks=file)


def test_fortran_exponents():
    assert list(table("name;unit_cost\na;1,5D+01\nb;2d-1").numbers("unit_cost")) == [15, 0.2]


@pytest.mark.parametrize("last", ["Total,9,inf", "Grand total:,,", "Sum of all,9,"])
def test_a_total_is_not_a_scenario(tmp_path, last):
    (tmp_path / "s.csv").write_text(f"scenario,c[0],upper[0]\nbase,,\na,4,inf\nb,5,\n{last}\n")
    with pytest.raises(InputError, match=r"line 5: .*total"):
        read_scenarios(tmp_path / "s.csv", LinearProgram([1]))
