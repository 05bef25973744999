"""Encodes and decodes linear and quadratic programs (see quadratic.proto)."""

import scipy.sparse as sp

from centralpath.model.quadratic import LinearProgram, QuadraticProgram
from centralpath_proto.arrays import Reader, Writer
from centralpath_proto.bounds import bounded_rows, read_bounds_and_names, write_bounds_and_names
from centralpath_proto.matrix import read_matrix, write_matrix
from centralpath_proto.v1 import quadratic_pb2

MODEL = QuadraticProgram


def write(problem: QuadraticProgram, message: quadratic_pb2.QuadraticProgram, writer: Writer) -> None:
    message.offset, message.maximize = problem.offset, problem.maximize
    writer.array("c", problem.c)
    write_bounds_and_names(problem, writer)
    write_matrix(writer.at("a"), problem.A)
    if problem.Q is not None:
        write_matrix(writer.at("q"), problem.Q)


def read(message: quadratic_pb2.QuadraticProgram, reader: Reader, name: str) -> QuadraticProgram:
    c = reader.array("c")
    given = read_bounds_and_names(reader)
    rows = bounded_rows(given)
    given |= {"offset": message.offset, "maximize": message.maximize, "name": name}
    A = read_matrix(reader.at("a"), "A", len(c), rows)
    if A is None and message.HasField("a"):
        A = sp.csr_array((rows, len(c)))
    Q = read_matrix(reader.at("q"), "Q", len(c), len(c))
    return LinearProgram(c, A, **given) if Q is None else QuadraticProgram(c, A, Q=Q, **given)


def shape(problem: QuadraticProgram) -> tuple[int, int]:
    return len(problem.row_lower), len(problem.c)
