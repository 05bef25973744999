"""Linear and quadratic programs on the wire (see quadratic.proto)."""

from typing import Any

import scipy.sparse as sp

from centralpath.model.quadratic import LinearProgram, QuadraticProgram
from centralpath_proto.arrays import Reader, Writer
from centralpath_proto.matrix import read_matrix, write_matrix
from centralpath_proto.v1 import quadratic_pb2

MODEL = QuadraticProgram
_BOUNDS = ("row_lower", "row_upper", "lower", "upper")
_NAMES = ("row_names", "column_names")


def write(problem: QuadraticProgram, message: quadratic_pb2.QuadraticProgram, writer: Writer) -> None:
    message.offset, message.maximize = problem.offset, problem.maximize
    for field in ("c", *_BOUNDS):
        writer.array(field, getattr(problem, field))
    for field in _NAMES:
        writer.texts(field, getattr(problem, field))
    write_matrix(writer.at("a"), problem.A)
    if problem.Q is not None:
        write_matrix(writer.at("q"), problem.Q)


def read(message: quadratic_pb2.QuadraticProgram, reader: Reader, name: str) -> QuadraticProgram:
    # Every dimension is the length of an array that was sent, so a short request cannot claim much memory.
    c = reader.array("c")
    given: dict[str, Any] = {field: reader.optional_array(field) for field in _BOUNDS}
    rows = max(0 if given[field] is None else len(given[field]) for field in ("row_lower", "row_upper"))
    given |= {field: reader.texts(field) or None for field in _NAMES}
    given |= {"offset": message.offset, "maximize": message.maximize, "name": name}
    A = read_matrix(reader.at("a"), "A", len(c), rows)
    if A is None and message.HasField("a"):
        A = sp.csr_array((rows, len(c)))
    Q = read_matrix(reader.at("q"), "Q", len(c), len(c))
    return LinearProgram(c, A, **given) if Q is None else QuadraticProgram(c, A, Q=Q, **given)


def shape(problem: QuadraticProgram) -> tuple[int, int]:
    return len(problem.row_lower), len(problem.c)
