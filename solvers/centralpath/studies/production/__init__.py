"""Least-cost production."""

from centralpath.studies.manifest import Manifest

MANIFEST = Manifest(__name__)
MANIFEST.add_kind("production", "data:Production")
MANIFEST.add_command("production")
MANIFEST.export("files:read_production")
