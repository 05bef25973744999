"""The files in deploy/ use only valid server settings. `./run lint` checks their syntax."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from centralpath import InputError
from centralpath_cli.arguments import parser
from centralpath_cli.commands.serve import settings_from_arguments
from tests.server.harness import ROOT

VARIABLE = re.compile(r'(CENTRALPATH_[A-Z_]+)(?:=|: |, value: )"?([^\s"}]+)')


def settings_from(monkeypatch, *files):
    """The settings that a container would have. No server is started."""
    text = "".join((ROOT / "deploy" / file).read_text() for file in ("Dockerfile", *files))
    known = {f"CENTRALPATH_{name.upper()}" for name in vars(parser().parse_args(["serve"]))}
    for name, value in VARIABLE.findall(text):
        assert name in known
        monkeypatch.setenv(name, value)
    return settings_from_arguments(parser(environment=True).parse_args(["serve"]))


def test_the_bare_image_refuses_to_serve_without_authentication(monkeypatch):
    with pytest.raises(InputError, match="no authentication"):
        settings_from(monkeypatch)


@pytest.mark.parametrize(
    "files",
    [
        ("compose.yaml", "compose.dask.yaml"),
        ("kubernetes/base/server.yaml", "kubernetes/overlays/dask/dask.yaml"),
    ],
)
def test_each_deployment_is_secured_and_durable(files, monkeypatch):
    settings = settings_from(monkeypatch, *files)
    assert all([settings.tokens, settings.tls_cert, settings.data_dir, settings.dask_scheduler])


@pytest.mark.skipif(not shutil.which("kubectl"), reason="kubectl is not installed")
@pytest.mark.parametrize(
    ("folder", "budgets", "drain"),
    [("base", 0, 20), ("overlays/dask", 1, 20), ("overlays/long-jobs", 1, 3600)],
)
def test_each_overlay_builds_into_valid_manifests(folder, budgets, drain, tmp_path, monkeypatch):
    built = tmp_path / "built.yaml"
    subprocess.run(
        ["kubectl", "kustomize", ROOT / "deploy/kubernetes" / folder, "--output", built], check=True
    )
    validate = shutil.which("kubernetes-validate", path=Path(sys.executable).parent)
    subprocess.run([validate, "--strict", "--quiet", built], check=True)
    text = re.sub(r"\n +value: ", ", value: ", built.read_text())
    built.write_text(text)
    assert (text.count("kind: PodDisruptionBudget"), settings_from(monkeypatch, built).drain) == (
        budgets,
        drain,
    )
    assert max(map(int, re.findall(r"terminationGracePeriodSeconds: (\d+)", text))) > drain
