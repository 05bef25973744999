"""Road networks on the wire (see routing.proto)."""

from centralpath.studies.routing.data import RoadNetwork
from centralpath_proto.arrays import Reader, Writer
from centralpath_proto.studies.fields import read_fields, shape, write_fields
from centralpath_proto.v1 import routing_pb2

__all__ = ["MODEL", "read", "shape", "write"]

MODEL = RoadNetwork


def write(problem: RoadNetwork, message: routing_pb2.RoadNetwork, writer: Writer) -> None:
    write_fields(problem, message, writer)


def read(message: routing_pb2.RoadNetwork, reader: Reader, name: str) -> RoadNetwork:
    return read_fields(RoadNetwork, message, reader, ("origin", "destination", "demand"), name=name)
