"""Data networks on the wire (see routing.proto)."""

from itertools import pairwise
from types import SimpleNamespace

import numpy as np

from centralpath.model.errors import InputError
from centralpath.studies.routing.data import DataNetwork
from centralpath_proto.arrays import Reader, Writer
from centralpath_proto.studies.fields import read_fields, shape, write_fields
from centralpath_proto.v1 import routing_pb2

__all__ = ["MODEL", "read", "shape", "write"]

MODEL = DataNetwork


def write(problem: DataNetwork, message: routing_pb2.DataNetwork, writer: Writer) -> None:
    paths = problem.paths or ()
    flat = vars(problem) | {
        **{field: getattr(problem, field).tolist() for field in ("tail", "head", "origin", "destination")},
        "path_nodes": [node for path in paths for node in path],
        "path_sizes": np.array([len(path) for path in paths]),
    }
    write_fields(SimpleNamespace(**flat), message, writer)


def read(message: routing_pb2.DataNetwork, reader: Reader, name: str) -> DataNetwork:
    nodes, sizes = reader.texts("path_nodes"), reader.array("path_sizes")
    if (sizes < 2).any() or sizes.sum() != len(nodes):
        raise InputError(
            "DataNetwork.path_sizes must each be 2 or more, and add up to the number of path_nodes"
        )
    paths = [nodes[begin:end] for begin, end in pairwise([0, *np.cumsum(sizes)])]
    return read_fields(
        DataNetwork, message, reader, ("origin", "destination", "demand"), name=name, paths=paths or None
    )
