"""The studies that are read from CSV: over gRPC, from the command line, and exported."""

import csv
import json
import random
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from google.protobuf.json_format import ParseDict
from google.protobuf.message import DecodeError

from benchmarks import study_data
from centralpath import InputError, solve, studies
from centralpath.model.options import Options
from centralpath_cli.main import main
from centralpath_proto.requests import decode_request, encode_request
from centralpath_proto.v1.service_pb2 import SolveRequest
from tests.studies.differences import EXAMPLES, optimum

KILNS = studies.read_production(EXAMPLES / "machines.csv", demand=170)
DELIVERIES = studies.read_regression(EXAMPLES / "deliveries.csv", target="minutes")
WELDS = studies.read_classification(EXAMPLES / "welds.csv", label="quality")
WIRES = studies.read_sizing(EXAMPLES / "wires.csv", bottlenecks=EXAMPLES / "bottlenecks.csv")
COMMANDS = {
    "production": (KILNS, ["machines.csv", "--demand", "170"]),
    "regression": (DELIVERIES, ["deliveries.csv", "--target", "minutes"]),
    "classification": (WELDS, ["welds.csv", "--label", "quality"]),
    "sizing": (WIRES, ["wires.csv", "--bottlenecks", "bottlenecks.csv"]),
}
SOLVABLE = [study for study, _ in COMMANDS.values()]


def command(name, *more):
    words = [*COMMANDS[name][1], *map(str, more)]
    return main([name, "-q", *(str(EXAMPLES / word) if word.endswith(".csv") else word for word in words)])


@pytest.mark.parametrize(
    "study",
    [
        *SOLVABLE,
        replace(KILNS, demand=1000),
        replace(DELIVERIES, features=sp.csr_array(DELIVERIES.features), weights=2, fit_intercept=False),
        study_data.classification(50, 2),
        replace(study_data.classification(50, 2), penalty=None),
        replace(WIRES, bottlenecks=[]),
        study_data.regression(40_000, 3),  # Large enough for several chunks in each direction.
    ],
    ids=repr,
)
def test_a_server_gives_the_same_result(service, study):
    here, there = solve(study), service.client.solve(study)
    assert (there.status, there.message, list(there.tables)) == (here.status, here.message, list(here.tables))
    for name, table in here.tables.items():
        assert list(there.tables[name]) == list(table)
        for column, values in table.items():
            expected = (
                pytest.approx(values, abs=1e-3, nan_ok=True) if values.dtype.kind == "f" else values.tolist()
            )
            assert there.tables[name][column].tolist() == expected
    if here.status == "optimal":
        assert service.client.solve(study, start=there).iterations < there.iterations


@pytest.mark.parametrize("study", SOLVABLE, ids=repr)
def test_progress_is_in_the_studys_units(study):
    reports = []
    result = optimum(study, on_progress=reports.append)
    assert reports[-1].objective == pytest.approx(result.objective, rel=1e-3)


@pytest.mark.parametrize(
    ("problem", "objective"),
    [
        ({"production": {"demand": 3, "capacity": [2, "Infinity"], "linear_cost": [1, 5]}}, 7),
        ({"regression": {"features": {"dense": [0, 1, 2]}, "targets": [0, 5, 2]}}, 4),
        ({"classification": {"features": {"dense": [0, 0, 0, 1]}, "labels": ["no", "yes"]}}, 2),
    ],
)
def test_a_request_written_as_json(problem, objective):
    study, _, _ = decode_request([ParseDict({"problem": problem}, SolveRequest())])
    assert optimum(study).objective == pytest.approx(objective)


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        ({"production": {"capacity": [2]}}, "Production.demand must be given"),
        ({"regression": {"features": {"dense": [0, 1, 2]}, "targets": [0, 5]}}, "not 2 equal rows"),
        (
            {"regression": {"features": {"rows": [0], "indices": [0], "data": [1]}, "targets": [1]}},
            "feature_names",
        ),
        ({"classification": {}}, "features"),
        ({"sizing": {"parents": [""]}}, "Sizing.length must be given"),
    ],
)
def test_an_incomplete_request_is_rejected(problem, words):
    with pytest.raises(InputError, match=words):
        decode_request([ParseDict({"problem": problem}, SolveRequest())])


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("study", SOLVABLE, ids=repr)
def test_a_damaged_request_gives_a_result_or_an_input_error(study):
    (request,) = encode_request(study, Options(), SolveRequest, optimum(study))
    valid, rng, refused = request.SerializeToString(), random.Random(0), 0
    for _ in range(60):
        damaged = bytearray(valid)
        damaged[rng.randrange(len(valid))] = rng.randrange(256)
        try:
            decoded, _, start = decode_request([SolveRequest.FromString(bytes(damaged))])
            solve(decoded, start=start, iteration_limit=3)
        except (InputError, DecodeError):
            refused += 1
    assert 0 < refused < 60


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_shows_exports_and_restarts(name, tmp_path, capsys, service):
    expected = optimum(COMMANDS[name][0])
    assert command(name, "--export", tmp_path / "tables") == 0
    shown = capsys.readouterr().out
    for table, columns in expected.tables.items():
        assert f"\n{table}:\n" in shown
        with (tmp_path / "tables" / f"{table}.csv").open() as file:
            assert next(csv.reader(file)) == list(columns)

    assert command(name, "--json", "--export", tmp_path / "tables.json") == 0
    (tmp_path / "first.json").write_text(first := capsys.readouterr().out)
    assert json.loads(first)["tables"] == json.loads((tmp_path / "tables.json").read_text())
    assert command(name, "--json", "--start", tmp_path / "first.json", "--server", service.address) == 0
    again = json.loads(capsys.readouterr().out)
    assert again["objective"] == pytest.approx(expected.objective)
    assert again["iterations"] < expected.iterations


def test_the_commands_predict_explain_and_refuse(capsys):
    assert command("classification", "--predict", "new-welds.csv", "--json") == 0
    assert json.loads(capsys.readouterr().out)["tables"]["prediction"] == {"predicted": ["sound", "porous"]}
    assert command("production", "--outage", "new kiln") == 1
    assert "demand is 20 more than the total capacity of 150" in capsys.readouterr().out
    assert command("production", "--start", "machines.csv") == 2
    assert "not the --json output" in capsys.readouterr().err
    assert command("regression", "--predict", "welds.csv") == 2
    assert "line 1: the header has no column 'distance'" in capsys.readouterr().err


def test_exported_text_is_escaped_for_spreadsheets(tmp_path):
    names = ["=1+1", " @SUM(A1)", "-1", 'a;=2,"b"\n+c']
    studies.export_tables(optimum(replace(KILNS, machines=names)), tmp_path)
    with (tmp_path / "machine.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["machine"] for row in rows] == ["'=1+1", "' @SUM(A1)", "-1", names[3]]
    assert float(rows[1]["output"]) == pytest.approx(90)


def test_export_stays_in_its_folder_and_says_what_failed(tmp_path):
    result = optimum(KILNS)
    with pytest.raises(InputError, match="not the name of a table"):
        studies.export_tables(replace(result, tables={"../up": {"a": np.ones(1)}}), tmp_path / "in")
    with pytest.raises(InputError, match="name a folder"):
        studies.export_tables(result, tmp_path / "all.csv")
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot write"):
        studies.export_tables(result, tmp_path / "file")


def test_the_public_names_load_no_solver():
    code = "from centralpath.studies import *; import sys; assert 'centralpath.driver' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
