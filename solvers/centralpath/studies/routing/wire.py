"""Converts networks to and from the fields of their messages in routing.proto."""

from itertools import pairwise
from typing import Any

import numpy as np

from centralpath.model.errors import InputError
from centralpath.studies.routing.data import DataNetwork


def demands_from_wire(fields: dict[str, Any]) -> dict[str, object]:
    """Pass on the demands even if they are empty, since a network may have none."""
    return {name: fields[name] for name in ("origin", "destination", "demand")}


def to_wire(study: DataNetwork) -> dict[str, object]:
    """Flatten the paths of a data network."""
    paths = study.paths or ()
    return {"path_nodes": [node for path in paths for node in path], "path_sizes": list(map(len, paths))}


def from_wire(fields: dict[str, Any]) -> dict[str, object]:
    """Rebuild the paths of a data network."""
    nodes, sizes = fields["path_nodes"], fields["path_sizes"]
    if (sizes < 2).any() or sizes.sum() != len(nodes):
        raise InputError("DataNetwork.path_sizes must each be 2 or more, and sum to the length of path_nodes")
    paths = [nodes[begin:end] for begin, end in pairwise([0, *np.cumsum(sizes)])]
    return demands_from_wire(fields) | {"paths": paths or None}
