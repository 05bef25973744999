"""The interface of release 71e6b3f must keep working. `released/` holds its description."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.compatibility.interface import REQUIRED, breaks, describe

RELEASED = Path(__file__).parent / "released"
PROTO = Path(__file__).resolve().parents[2] / "proto"
A, B = ["a", "POSITIONAL_OR_KEYWORD", REQUIRED], ["b", "POSITIONAL_OR_KEYWORD", "1"]


def test_released_names_parameters_and_flags_are_kept():
    released = json.loads((RELEASED / "interface.json").read_text())
    assert list(breaks(released, describe())) == []


@pytest.mark.parametrize(
    ("parameters", "is_break"),
    [
        ([A, B, ["c", "KEYWORD_ONLY", "2"]], False),
        ([A, B, ["c", "KEYWORD_ONLY", REQUIRED]], True),
        ([A], True),
        ([B, A], True),
        ([A, ["b", "POSITIONAL_OR_KEYWORD", "2"]], True),
        ([A, ["b", "KEYWORD_ONLY", "1"]], True),
    ],
)
def test_changed_parameters_are_detected(parameters, is_break):
    assert any(breaks({"f": {"parameters": [A, B]}}, {"f": {"parameters": parameters}})) == is_break


def test_changed_flags_are_detected():
    released = {"$ x": {}, "$ x --kind": {"choices": ["a", "b"]}}
    assert not any(breaks(released, released | {"$ x --kind": {"choices": ["a", "b", "c"]}}))
    assert any(breaks(released, released | {"$ x --kind": {"choices": ["a"]}}))
    assert any(breaks(released, released | {"$ x --new": {"required": True}}))
    assert any(breaks(released, {"$ x": {}}))


def buf_breaking(folder):
    """The image was made with `buf build --exclude-source-info --output protos.binpb`."""
    buf = shutil.which("buf", path=Path(sys.executable).parent) or pytest.skip("buf-bin is not installed")
    command = [buf, "breaking", "--against", RELEASED / "protos.binpb"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def test_released_messages_and_rpcs_are_kept():
    run = buf_breaking(PROTO)
    assert (run.returncode, run.stdout + run.stderr) == (0, "")


def test_a_renumbered_field_is_detected(tmp_path):
    shutil.copytree(PROTO / "centralpath", tmp_path / "centralpath")
    shutil.copy(PROTO / "buf.yaml", tmp_path)
    path = tmp_path / "centralpath/v1/problem.proto"
    path.write_text(path.read_text().replace("uint32 rows = 3;", "uint32 rows = 30;"))
    assert '"rows"' in buf_breaking(tmp_path).stdout
