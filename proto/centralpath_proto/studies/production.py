"""Least-cost production on the wire (see production.proto)."""

from centralpath.studies.production.data import Production
from centralpath_proto.arrays import Reader, Writer
from centralpath_proto.studies.fields import read_fields, shape, write_fields
from centralpath_proto.v1 import production_pb2

__all__ = ["MODEL", "read", "shape", "write"]

MODEL = Production


def write(problem: Production, message: production_pb2.Production, writer: Writer) -> None:
    write_fields(problem, message, writer)


def read(message: production_pb2.Production, reader: Reader, name: str) -> Production:
    return read_fields(Production, message, reader, name=name)
