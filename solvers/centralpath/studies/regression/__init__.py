"""Least absolute value regression."""

from centralpath.studies.manifest import Manifest

MANIFEST = Manifest(__name__)
MANIFEST.add_kind("regression", "data:Regression", to_wire="data:to_wire", from_wire="data:from_wire")
MANIFEST.add_command("regression")
MANIFEST.export("files:read_regression")
