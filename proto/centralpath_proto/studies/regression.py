"""Least absolute value regression on the wire (see regression.proto)."""

from centralpath.studies.regression.data import Regression
from centralpath_proto.arrays import Reader, Writer
from centralpath_proto.studies.fields import read_fields, shape, write_fields
from centralpath_proto.studies.samples import read_features, write_features
from centralpath_proto.v1 import regression_pb2

__all__ = ["MODEL", "read", "shape", "write"]

MODEL = Regression


def write(problem: Regression, message: regression_pb2.Regression, writer: Writer) -> None:
    write_fields(problem, message, writer)
    write_features(problem.features, writer)


def read(message: regression_pb2.Regression, reader: Reader, name: str) -> Regression:
    targets = reader.array("targets")
    features = read_features(reader, len(targets))
    return read_fields(Regression, message, reader, name=name, targets=targets, **features)
