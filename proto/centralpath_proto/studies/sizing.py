"""Interconnect sizing on the wire (see sizing.proto)."""

from centralpath.studies.sizing.data import Bottleneck, Sizing
from centralpath_proto.arrays import Reader, Writer
from centralpath_proto.studies.fields import read_fields, shape, write_fields
from centralpath_proto.v1 import sizing_pb2

__all__ = ["MODEL", "read", "shape", "write"]

MODEL = Sizing


def write(problem: Sizing, message: sizing_pb2.Sizing, writer: Writer) -> None:
    write_fields(problem, message, writer)
    for index, bottleneck in enumerate(problem.bottlenecks):
        write_fields(bottleneck, message.bottlenecks.add(), writer.at("bottlenecks", index))


def read(message: sizing_pb2.Sizing, reader: Reader, name: str) -> Sizing:
    bottlenecks = [
        Bottleneck(sent.name, reader.at("bottlenecks", index).texts("segments"), sent.max_width)
        for index, sent in enumerate(message.bottlenecks)
    ]
    return read_fields(Sizing, message, reader, name=name, bottlenecks=bottlenecks)
