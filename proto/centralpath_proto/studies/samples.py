"""The features of a regression or a classification on the wire."""

from typing import Any

import numpy as np

from centralpath.model.errors import InputError
from centralpath_proto.arrays import Reader, Writer
from centralpath_proto.matrix import read_matrix, write_matrix


def write_features(features: Any, writer: Writer) -> None:
    if isinstance(features, np.ndarray):
        writer.at("features").array("dense", features)
    else:
        write_matrix(writer.at("features"), features)


def read_features(reader: Reader, samples: int) -> dict[str, object]:
    """The keywords `features` and `feature_names`."""
    matrix = reader.at("features")
    if names := reader.texts("feature_names"):
        features = read_matrix(matrix, "features", len(names), samples)
        if features is None:
            raise InputError("features must be given")
        return {"features": features, "feature_names": names}
    if any(len(matrix.array(field)) for field in ("indptr", "indices", "data", "rows")):
        raise InputError("feature_names must be given with sparse features, to tell how many there are")
    dense = matrix.array("dense")
    if not samples or len(dense) % samples:
        raise InputError(f"features.dense has {len(dense)} values, which is not {samples} equal rows")
    return {"features": dense.reshape(samples, len(dense) // samples), "feature_names": None}
