import os
import shlex

import pytest
from pyomo.common import Executable

from tests.server.harness import COMMAND, service

__all__ = ["service"]


@pytest.fixture(autouse=True)
def _no_settings_from_outside(monkeypatch):
    for variable in ("CENTRALPATH_SERVER", "centralpath_options"):
        monkeypatch.delenv(variable, raising=False)


@pytest.fixture(params=["here", "server"])
def place(request, monkeypatch, _no_settings_from_outside):
    """Runs a test twice: in this process, and through a server with no solver left in this process."""
    if request.param == "server":
        monkeypatch.setenv("CENTRALPATH_SERVER", request.getfixturevalue("service").address)
        monkeypatch.delattr("centralpath.api.solve.dispatch")


@pytest.fixture
def command_on_path(tmp_path, monkeypatch):
    """Puts this checkout's `centralpath` first on the path, installed or not."""
    script = tmp_path / "bin" / "centralpath"
    script.parent.mkdir()
    script.write_text(f'#!/bin/sh\nexec {shlex.join(COMMAND)} "$@"\n')
    script.chmod(0o755)
    monkeypatch.setenv("PATH", str(script.parent), prepend=os.pathsep)
    Executable("centralpath").rehash()  # Pyomo remembers where it found a solver
