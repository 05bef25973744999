import re
import runpy
import shutil
import subprocess
import sys

import pytest

from tests.server.harness import ROOT, TEST_TIMEOUT_SECONDS

NODE = ROOT / "examples" / "node"


@pytest.mark.parametrize(
    ("name", "expected"),
    [("local.py", "optimal: profit 36.00"), ("remote.py", "optimal"), ("many.py", "18 hours: profit 36.00")],
)
def test_the_python_examples(service, monkeypatch, capsys, name, expected):
    monkeypatch.setattr(sys, "argv", [name, service.address])
    runpy.run_path(str(ROOT / "examples" / "python" / name), run_name="__main__")
    assert expected in capsys.readouterr().out


@pytest.mark.skipif(not shutil.which("node"), reason="node is not installed")
@pytest.mark.skipif(not (NODE / "node_modules").is_dir(), reason="run `npm ci` in examples/node first")
def test_a_node_client_solves_from_the_proto_files_alone(service):
    command = ["node", NODE / "solve.mjs", service.address]
    output = subprocess.run(
        command, capture_output=True, text=True, check=True, timeout=TEST_TIMEOUT_SECONDS
    ).stdout
    assert len(re.findall(r"^iteration \d+", output, re.MULTILINE)) > 2
    assert output.endswith("STATUS_OPTIMAL: objective 36.0000 at x = 2.0000, 6.0000\n")
