"""Routing over gRPC, from the command line and in the benchmark."""

import json
from dataclasses import replace

import numpy as np
import pytest
from google.protobuf import json_format

from benchmarks import routing as benchmark
from centralpath import InputError, solve
from centralpath_cli.main import main
from centralpath_client import Client
from centralpath_proto.requests import decode_request
from centralpath_proto.v1.service_pb2 import SolveRequest
from tests.server.harness import service
from tests.studies.routing.samples import EXAMPLES, eight_nodes, town

__all__ = ["service"]

ROOT = EXAMPLES.parents[2]
DATA_FILES = [str(EXAMPLES / "links.csv"), "--demands", str(EXAMPLES / "demands.csv")]


@pytest.mark.parametrize(
    "study", [town(system_optimum=True), eight_nodes(), eight_nodes(given=True), eight_nodes(scale=2)]
)
def test_a_server_gives_the_same_tables(service, study):
    seen, local = [], solve(study)
    with Client(service.address) as client:
        remote = client.solve(study, on_progress=seen.append)
        warm = client.solve(study, start=remote)
    assert seen
    assert (remote.status, remote.message) == (local.status, local.message)
    np.testing.assert_equal(remote.tables, local.tables)
    assert warm.status == local.status
    assert warm.iterations < local.iterations


def test_the_example_request():
    request = json_format.Parse((ROOT / "examples/grpcurl/routing.json").read_text(), SolveRequest())
    assert solve(decode_request([request])[0]).status == "optimal"
    request.problem.data_network.path_sizes.append(2)
    with pytest.raises(InputError, match="path_sizes"):
        decode_request([request])


def test_the_command_exports_and_starts_warm(tmp_path, capsys):
    command = [
        "routing",
        str(EXAMPLES / "town_net.tntp"),
        "--toll-weight",
        "0.02",
        "--system-optimum",
        "--json",
    ]
    assert main([*command, "--export", str(tmp_path)]) == 0
    (tmp_path / "earlier.json").write_text(text := capsys.readouterr().out)
    assert json.loads(text)["objective"] == solve(town(system_optimum=True)).objective
    assert len((tmp_path / "link.csv").read_text().splitlines()) == 19
    assert main([*command, "--start", str(tmp_path / "earlier.json")]) == 0
    assert json.loads(capsys.readouterr().out)["iterations"] == 0


@pytest.mark.parametrize(
    ("arguments", "status", "text"),
    [
        (["solve", str(EXAMPLES / "town_net.tntp")], 0, "1 > 4 > 5 > 3"),
        (["routing", *DATA_FILES, "--paths", str(EXAMPLES / "paths.csv")], 0, "2 > 3 > 4 > 5"),
        (["routing", *DATA_FILES, "--scale", "2"], 1, "63.414634% of it fills"),
        (["routing", *DATA_FILES, "--system-optimum"], 2, "is for roads"),
        (["routing", DATA_FILES[0]], 2, "needs --demands"),
    ],
)
def test_commands(capsys, arguments, status, text):
    assert main(arguments) == status
    assert text in "".join(capsys.readouterr())


def test_the_benchmark_notices_a_missed_objective(tmp_path, capsys):
    (tmp_path / "x_net.tntp").write_text("<END OF METADATA>\n1 2 5 1 2 0.15 4;")
    (tmp_path / "x_trips.tntp").write_text("<END OF METADATA>\nOrigin 1\n2 : 5;")
    (tmp_path / "x_flow.tntp").write_text("From To Volume Cost\n1 2 5 2.3")
    benchmark.main([str(tmp_path)])
    assert "10.300000" in capsys.readouterr().out
    (tmp_path / "x_flow.tntp").write_text("From To Volume Cost\n1 2 4 2.3")
    with pytest.raises(SystemExit, match="best known"):
        benchmark.main([str(tmp_path)])


@pytest.mark.parametrize("make", [town, eight_nodes])
def test_a_server_takes_a_network_without_demands(service, make):
    study = replace(make(), origin=[], destination=[], demand=[])
    with Client(service.address) as client:
        np.testing.assert_equal(client.solve(study).tables, solve(study).tables)
