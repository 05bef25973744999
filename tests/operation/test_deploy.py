"""The files in deploy/ use only valid server settings. `./run lint` checks their syntax."""

import re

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
    "files", [("compose.yaml", "compose.dask.yaml"), ("kubernetes/server.yaml", "kubernetes/dask.yaml")]
)
def test_each_deployment_is_secured_and_durable(files, monkeypatch):
    settings = settings_from(monkeypatch, *files)
    assert all([settings.tokens, settings.tls_cert, settings.data_dir, settings.dask_scheduler])
