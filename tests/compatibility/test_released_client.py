"""The clients and the command line of release 71e6b3f, taken from git, work against today's server."""

import csv
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from centralpath import read
from tests.server.harness import ROOT, TEST_TIMEOUT_SECONDS, serving

RELEASE = "71e6b3f"
PACKAGE_FOLDERS = ("solvers", "proto", "client")
# The release is not compiled. Its clients import some compiled modules, but need none for these problems.
UNCOMPILED = """
def __getattr__(name):
    if name.startswith("__"):
        raise AttributeError(name)
    return NotImplemented
"""


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    """A folder with the release's Python packages and examples."""
    git = shutil.which("git") or pytest.skip("git is not installed")
    archive = subprocess.run(
        [git, "archive", RELEASE, *PACKAGE_FOLDERS, "examples"], cwd=ROOT, capture_output=True
    )
    if archive.returncode:
        pytest.skip(f"this checkout's history does not include {RELEASE}")
    folder = tmp_path_factory.mktemp("release")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    for source in folder.rglob("*.pyx"):
        source.with_suffix(".py").write_text(UNCOMPILED)
    return folder


@pytest.fixture(scope="module")
def service():
    with serving() as service:
        yield service


def run_python(release, *arguments):
    path = os.pathsep.join(str(release / name) for name in PACKAGE_FOLDERS)
    run = subprocess.run(
        [sys.executable, *arguments],
        cwd=release,
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        text=True,
        timeout=TEST_TIMEOUT_SECONDS,
    )
    assert run.returncode == 0, run.stderr
    return run.stdout


def test_the_released_clients(release, service):
    output = json.loads(run_python(release, Path(__file__).with_name("released_client.py"), service.address))
    assert Path(output["package"]).is_relative_to(release)
    assert output["received"] == {
        "solve": pytest.approx(36),
        "solve with a warning": pytest.approx(36),
        "large": pytest.approx(100_000),
        "certificate": [3],
        "study": ["optimal", True],
        "job": [pytest.approx(36), "optimal"],
        "watched every iteration": True,
        "failed job": ["InputError", "failed"],
        "batch": [pytest.approx(33), "failed", pytest.approx(100_000)],
        "batch counts": [2, 1],
        "listed": [True, True],
        "deleted": ["NOT_FOUND", "NOT_FOUND"],
        "async solve": pytest.approx(36),
        "async job": pytest.approx(100_000),
        "async batch": [pytest.approx(33), "failed"],
    }
    # Today's client encodes the request to the same bytes, so a retry after an upgrade finds the same job.
    problem = read(release / "examples/workshop.lp")
    assert service.client.submit(problem, presolve=False, idempotency_key="released").id == output["job_id"]


def test_the_released_command_line(release, service):
    def command(*words):
        return run_python(release, "-m", "centralpath_cli", *words, "--server", service.address)

    job_id = command("jobs", "submit", "examples/workshop.lp").strip()
    assert json.loads(command("jobs", "fetch", job_id, "--json"))["objective"] == pytest.approx(36)
    (release / "scenarios.csv").write_text("scenario,rhs[assembly]\nshort,15\nusual,\n")
    command("batch", "examples/workshop.lp", "--scenarios", "scenarios.csv")
    rows = csv.DictReader((release / "results.csv").read_text().splitlines())
    assert {row["name"]: float(row["objective"]) for row in rows} == pytest.approx({"short": 33, "usual": 36})
