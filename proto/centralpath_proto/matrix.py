"""Encodes and decodes matrices (see matrix.proto)."""

import numpy as np
import scipy.sparse as sp

from centralpath.model import checks
from centralpath.model.errors import InputError
from centralpath_proto.arrays import Reader, Writer


def write_matrix(writer: Writer, matrix: "sp.csr_array[np.float64]") -> None:
    writer.array("indptr", matrix.indptr)
    writer.array("indices", matrix.indices)
    writer.array("data", matrix.data)


def read_matrix(reader: Reader, name: str, columns: int, triplet_rows: int) -> object:
    """The matrix, or None if none of its arrays was sent. The problem's constructor completes the checks."""
    indptr, indices, data, rows, dense = map(reader.array, ("indptr", "indices", "data", "rows", "dense"))
    if len(dense):
        if len(indptr) or len(indices) or len(data) or len(rows):
            raise InputError(f"{name}.dense cannot be given together with a sparse form of {name}")
        if columns == 0 or len(dense) % columns:
            raise InputError(f"{name}.dense has {len(dense)} values, which is not whole rows of {columns}")
        return dense.reshape(-1, columns)
    if len(indptr):
        if len(rows):
            raise InputError(f"{name} has both indptr and rows; give one of them")
        return checks.csr_from_parts(name, indptr, indices, data, (len(indptr) - 1, columns))
    if not len(rows) == len(indices) == len(data):
        rule = f"{name} has no indptr, so {name}.rows, {name}.indices and {name}.data must have one length"
        raise InputError(f"{rule}, not {len(rows)}, {len(indices)} and {len(data)}")
    if not len(data):
        return None
    axes = ("rows", rows, triplet_rows, "rows"), ("indices", indices, columns, "columns")
    for field, positions, limit, what in axes:
        if (outside := (positions < 0) | (positions >= limit)).any():
            bad = int(np.argmax(outside))
            raise InputError(f"{name}.{field}[{bad}] = {positions[bad]} is out of range for {limit} {what}")
    return sp.coo_array((data, (rows, indices)), shape=(triplet_rows, columns))
