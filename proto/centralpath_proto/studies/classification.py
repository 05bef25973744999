"""Optimal margin classification on the wire (see classification.proto)."""

from centralpath.studies.classification.data import Classification
from centralpath_proto.arrays import Reader, Writer
from centralpath_proto.studies.fields import read_fields, shape
from centralpath_proto.studies.samples import read_features, write_features
from centralpath_proto.v1 import classification_pb2

__all__ = ["MODEL", "read", "shape", "write"]

MODEL = Classification


def write(problem: Classification, message: classification_pb2.Classification, writer: Writer) -> None:
    write_features(problem.features, writer)
    writer.texts("feature_names", problem.feature_names)
    writer.texts("labels", problem.labels.astype(str).tolist())
    if problem.penalty is not None:
        message.penalty = problem.penalty


def read(message: classification_pb2.Classification, reader: Reader, name: str) -> Classification:
    labels = reader.texts("labels")
    features = read_features(reader, len(labels))
    return read_fields(Classification, message, reader, name=name, labels=labels, **features)
