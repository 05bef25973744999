"""Interconnect sizing under Elmore delay."""

from centralpath.studies.manifest import Manifest

MANIFEST = Manifest(__name__)
MANIFEST.add_kind("sizing", "data:Sizing", from_wire="data:from_wire")
MANIFEST.add_command("sizing")
MANIFEST.export("data:Bottleneck", "files:read_sizing")
