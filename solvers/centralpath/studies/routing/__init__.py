"""Routing in road networks and data networks."""

from centralpath.studies.manifest import Manifest

MANIFEST = Manifest(__name__)
MANIFEST.add_kind("road_network", "data:RoadNetwork", from_wire="wire:demands_from_wire")
MANIFEST.add_kind("data_network", "data:DataNetwork", to_wire="wire:to_wire", from_wire="wire:from_wire")
MANIFEST.add_command("routing")
TNTP_KEYWORDS = ("path", "trips", "toll_weight", "length_weight")
MANIFEST.add_format(".tntp", "tntp:read_tntp", TNTP_KEYWORDS, marker="_net.")
MANIFEST.export("files:read_data_network")
