"""The wire form and the command line."""

import csv
import json

import numpy as np
import pytest
from google.protobuf.json_format import ParseDict

import centralpath
from centralpath_cli.main import main
from centralpath_proto.requests import decode_request
from centralpath_proto.v1.service_pb2 import SolveRequest
from tests.power_flow.cases import EXAMPLES, VALLEY, solved, valley


@pytest.mark.parametrize(
    "changes", [{}, {"model": "dc"}, {"load_scale": 1.8}, {"model": "dc", "branches_out": [9]}]
)
def test_a_server_gives_the_same_answer(service, changes):
    case = valley(**changes)
    here, there = centralpath.solve(case), service.client.solve(case)
    assert (there.status, there.message) == (here.status, here.message)
    np.testing.assert_equal(there.tables, here.tables)


def test_a_warm_start_reaches_a_server(service):
    first = service.client.solve(valley())
    assert service.client.solve(valley(load_scale=1.01), start=first).iterations < first.iterations


def three_buses(table=None, **columns):
    request = json.loads((EXAMPLES / "grpcurl" / "power_flow.json").read_text())
    flow = request["problem"]["power_flow"]
    (flow[table] if table else flow).update(columns)
    return decode_request([ParseDict(request, SolveRequest())])[0]


def test_a_message_needs_only_the_columns_that_matter():
    assert solved(three_buses(model="dc")).tables["bus"]["lmp"] == pytest.approx([10, 30, 50])
    assert solved(three_buses()).tables["branch"]["loading"][1] == pytest.approx(100)


@pytest.mark.parametrize(
    ("table", "columns", "words"),
    [
        ("bus", {"pd": [1]}, "bus.pd has length 1, but 3 is needed"),
        ("branch", {"x": []}, "branch.x has length 0"),
        ("gen", {"bus": [1, 9]}, "gen row 2: there is no bus 9"),
        ("gencost", {"count": [6, -2]}, "does not match gencost.count"),
        ("gencost", {"model": [2, 7]}, "gencost row 2: the model must be"),
        (None, {"bus": {}}, "bus has no rows"),
    ],
)
def test_bad_messages_are_refused(table, columns, words):
    with pytest.raises(centralpath.InputError, match=words):
        three_buses(table, **columns)


def test_solve_reads_a_case(capsys):
    assert main(["solve", str(VALLEY), "--json", "-q"]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == pytest.approx(solved(valley()).objective)


def test_the_command_changes_saves_and_exports(service, tmp_path):
    what_if = ["--branches-out", "5", "--generators-in", "5", "--load-scale", "0.9", "--add-load", "70=2,1"]
    files = ["--save", str(tmp_path / "solved.m"), "--export", str(tmp_path)]
    assert main(["power-flow", str(VALLEY), "-q", "--server", service.address, *what_if, *files]) == 0
    expected = solved(valley(branches_out=[5], generators_in=[5], load_scale=0.9, added_load={70: 2 + 1j}))
    with (tmp_path / "bus.csv").open() as file:
        assert [float(row["lmp"]) for row in csv.DictReader(file)] == pytest.approx(
            expected.tables["bus"]["lmp"]
        )
    assert solved(centralpath.read(tmp_path / "solved.m")).objective == pytest.approx(expected.objective)


def test_the_command_explains_a_failure(capsys, tmp_path):
    saved = tmp_path / "solved.m"
    assert main(["power-flow", str(VALLEY), "-q", "--branches-out", "9", "--save", str(saved)]) == 1
    assert "stranded_load" in capsys.readouterr().out
    assert not saved.exists()
    assert main(["power-flow", str(VALLEY), "-q", "--generators-out", "6"]) == 2
    assert "from 1 to 5, not 6" in capsys.readouterr().err
