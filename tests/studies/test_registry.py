"""The registry of studies. A new study needs one folder, one .proto file and one line in problem.proto."""

import json
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from centralpath.studies.registry import STUDY_KINDS
from centralpath_proto.v1.problem_pb2 import Problem

ROOT = Path(__file__).resolve().parents[2]
NEW_STUDY = Path(__file__).parent / "new_study"
SOURCE_FOLDERS = ("solvers", "proto", "server", "client")
REGISTRATION = "    Projection projection = 100;\n"

LIBRARY_AND_SERVER = """
import json
import centralpath
from centralpath.studies import Projection
from centralpath_client import Client
from centralpath_server.server import embedded
from centralpath_server.settings import Settings

if __name__ == "__main__":
    results = [centralpath.solve(centralpath.read("a.point"))]
    with embedded(Settings(listen="127.0.0.1:0", workers=1)) as address, Client(address) as client:
        results.append(client.solve(Projection(point=[1, 0.5, -2], total=2)))
    print(json.dumps([result.tables["coordinate"]["nearest"].tolist() for result in results]))
"""


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """A copy of the source with the study in `new_study` added, and a function that runs Python in it."""
    pytest.importorskip("grpc_tools", reason="grpcio-tools is not installed")
    copy = tmp_path_factory.mktemp("source")
    for folder in SOURCE_FOLDERS:
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("*.c", "*.cpp"))
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(str(copy / name) for name in SOURCE_FOLDERS)}

    def python(*arguments):
        command = [sys.executable, *arguments]
        run = subprocess.run(command, cwd=copy, env=environment, capture_output=True, text=True, timeout=300)
        assert run.returncode == 0, run.stderr
        return run.stdout

    shutil.copytree(NEW_STUDY / "projection", copy / "solvers/centralpath/studies/projection")
    shutil.copy(NEW_STUDY / "projection.proto", copy / "proto/centralpath/v1")
    problem = copy / "proto/centralpath/v1/problem.proto"
    problem.write_text(problem.read_text().replace("oneof kind {\n", "oneof kind {\n" + REGISTRATION))
    python("proto/generate.py")
    (copy / "a.point").write_text("point\n1\n0.5\n-2\n")
    return copy, python


def test_a_new_study_is_solved_in_the_library_and_on_a_server(extended):
    copy, python = extended
    (copy / "script.py").write_text(LIBRARY_AND_SERVER)
    local, remote = json.loads(python("script.py"))
    assert local == pytest.approx([0.75, 0.25, 0], abs=1e-6)
    assert remote == pytest.approx([1.25, 0.75, 0], abs=1e-6)


def test_a_new_study_has_a_command_and_a_report(extended):
    copy, python = extended
    assert "project a point onto a simplex" in python("-m", "centralpath_cli", "--help")
    flags = ["--total", "2", "--json", "--report", "a.html"]
    answer = json.loads(python("-m", "centralpath_cli", "projection", "a.point", *flags))
    assert answer["tables"]["coordinate"]["nearest"] == pytest.approx([1.25, 0.75, 0], abs=1e-6)
    assert "The nearest point" in (copy / "a.html").read_text()


def test_the_registry_and_the_commands_import_no_numpy(extended):
    code = "import sys, centralpath_cli.arguments as a; a.parser(); print('numpy' in sys.modules)"
    assert extended[1]("-c", code).strip() == "False"


def test_every_kind_is_on_the_wire_under_its_own_name():
    for name, kind in STUDY_KINDS.items():
        assert name == kind.data.load().KIND
        assert Problem.DESCRIPTOR.fields_by_name[name].containing_oneof.name == "kind"


def test_the_type_stub_is_current():
    script = runpy.run_path(str(ROOT / "proto/generate.py"))
    assert script["STUDIES_STUB"].read_text() == script["studies_stub"](), "run: python proto/generate.py"
