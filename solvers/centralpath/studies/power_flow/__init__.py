"""Optimal power flow, AC and DC."""

from centralpath.studies.manifest import Manifest

MANIFEST = Manifest(__name__)
MANIFEST.add_kind("power_flow", "data:OptimalPowerFlow", to_wire="wire:to_wire", from_wire="wire:from_wire")
MANIFEST.add_command("power-flow")
MANIFEST.add_format(".m", "files:read_matpower", signature=rb"\.bus\s*+=")
MANIFEST.export("files:read_power_flow", "matpower.writer:write_power_flow")
