"""Projection onto a simplex: the example of docs/contributing/studies.md."""

from centralpath.studies.manifest import Manifest

MANIFEST = Manifest(__name__)
MANIFEST.add_kind("projection", "data:Projection")
MANIFEST.add_command("projection")
MANIFEST.add_format(".point", "files:read_point")
