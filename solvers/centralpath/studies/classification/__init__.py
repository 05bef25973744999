"""Optimal margin classification."""

from centralpath.studies.manifest import Manifest

MANIFEST = Manifest(__name__)
MANIFEST.add_kind("classification", "data:Classification", from_wire="data:from_wire")
MANIFEST.add_command("classification")
MANIFEST.export("files:read_classification")
