import runpy
import shutil
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pytest

from centralpath.model.options import Options
from centralpath_proto.requests import KINDS
from centralpath_proto.v1 import options_pb2, problem_pb2, service_pb2

PROTO = Path(__file__).resolve().parents[2] / "proto"


def test_the_committed_stubs_are_current():
    pytest.importorskip("grpc_tools", reason="grpcio-tools is not installed")
    script = runpy.run_path(str(PROTO / "generate.py"))
    committed = {path.name: path.read_text() for path in script["STUBS"].glob(script["STUB_PATTERN"])}
    assert committed == script["generate"](), "run: python proto/generate.py"


@pytest.mark.parametrize("check", [["lint"], ["format", "--diff", "--exit-code"]])
def test_buf_finds_nothing(check):
    buf = shutil.which("buf", path=Path(sys.executable).parent) or pytest.skip("buf-bin is not installed")
    run = subprocess.run([buf, *check], cwd=PROTO, capture_output=True, text=True)
    assert (run.returncode, run.stdout + run.stderr) == (0, "")


@pytest.mark.parametrize(
    ("part", "whole"),
    [
        (service_pb2.SubmitJobRequest, service_pb2.SolveRequest),
        (service_pb2.CreateBatchRequest, service_pb2.SolveRequest),
        (service_pb2.GetJobResultResponse, service_pb2.SolveResponse),
    ],
)
def test_messages_that_the_server_reads_as_one_another_agree(part, whole):
    def layout(message):
        return {(f.name, f.number, f.type, f.message_type) for f in message.DESCRIPTOR.fields}

    own = {field for field in layout(part) if field[1] >= 16}
    assert layout(part) - own <= layout(whole)
    assert max(field[1] for field in layout(whole)) < 16


def test_every_option_is_on_the_wire():
    assert set(options_pb2.Options.DESCRIPTOR.fields_by_name) == {field.name for field in fields(Options)}


def test_every_kind_of_problem_has_a_codec():
    assert {field.name for field in problem_pb2.Problem.DESCRIPTOR.oneofs_by_name["kind"].fields} == set(
        KINDS
    )
