"""Nonlinear programs on the wire (see nonlinear.proto)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from centralpath.model.arrays import Indices
from centralpath.model.errors import InputError
from centralpath.model.graph import ExpressionGraph, Nodes, check_node_count
from centralpath.model.nonlinear import NonlinearProgram
from centralpath.model.operations import Op
from centralpath.model.terms import starts_of
from centralpath_proto.arrays import Reader, Writer
from centralpath_proto.v1 import nonlinear_pb2

MODEL = NonlinearProgram
_BOUNDS = ("row_lower", "row_upper", "lower", "upper")
_NAMES = ("row_names", "column_names")


def write(problem: NonlinearProgram, message: nonlinear_pb2.NonlinearProgram, writer: Writer) -> None:
    graph = problem.functions
    if not isinstance(graph, ExpressionGraph):
        raise InputError(
            "a problem made of callbacks cannot be sent, because a server never runs a client's code; "
            "write it with centralpath.Model, or solve it in this process with centralpath.solve"
        )
    message.objective, message.maximize = graph.objective, problem.maximize
    message.rows.append(graph.rows)
    packed = writer.at("packed_nodes")
    for field, values in graph.nodes._asdict().items():
        packed.array(field, values)
    for field in ("start", *_BOUNDS):
        writer.array(field, getattr(problem, field))
    for field in _NAMES:
        writer.texts(field, getattr(problem, field))


def read(message: nonlinear_pb2.NonlinearProgram, reader: Reader, name: str) -> NonlinearProgram:
    start = reader.array("start")
    given: dict[str, Any] = {field: reader.optional_array(field) for field in _BOUNDS}
    given |= {field: reader.texts(field) or None for field in _NAMES}
    nodes, rows = _nodes(message, reader), reader.array("rows")
    count = len(nodes.operations)
    for node in (rows.min(), rows.max()) if len(rows) else ():
        _check_node("rows", node, count)
    objective = message.objective
    if message.HasField("objective"):
        _check_node("objective", objective, count)
    else:
        nodes, objective = _appended(nodes, Op.CONSTANT, rows[:0], [0.0]), count
    if len(rows) == 1:
        all_rows = int(rows[0])
    else:
        nodes, all_rows = _appended(nodes, Op.CONCATENATE, rows, []), len(nodes.operations)
    if not len(start) and (nodes.operations == Op.VARIABLE).any():
        raise InputError("start is empty; it must have an entry for each variable")
    graph = ExpressionGraph(nodes, len(start), objective, all_rows)
    # Every dimension is the length of an array that was sent, so a short request cannot claim much memory.
    sent = max(0 if given[field] is None else len(given[field]) for field in ("row_lower", "row_upper"))
    if sent != graph.row_count:
        raise InputError(f"there are {graph.row_count} rows, but row_lower and row_upper bound {sent}")
    return NonlinearProgram(graph, start, maximize=message.maximize, name=name, **given)


def shape(problem: NonlinearProgram) -> tuple[int, int]:
    return len(problem.row_lower), len(problem.start)


def _nodes(message: nonlinear_pb2.NonlinearProgram, reader: Reader) -> Nodes:
    packed = Nodes(*map(reader.at("packed_nodes").array, Nodes._fields))
    if not any(len(getattr(packed, field)) for field in Nodes._fields):
        return _listed(message.nodes)
    if message.nodes:
        raise InputError("give nodes or packed_nodes, not both")
    return packed


def _listed(nodes: Sequence[nonlinear_pb2.Node]) -> Nodes:
    check_node_count(len(nodes))
    return Nodes(
        operations=np.fromiter((node.operation for node in nodes), np.int32),
        operand_starts=starts_of(len(node.operands) for node in nodes),
        operands=np.fromiter((operand for node in nodes for operand in node.operands), np.int32),
        index_starts=starts_of(len(node.indices) for node in nodes),
        indices=np.fromiter((index for node in nodes for index in node.indices), np.int32),
        number_starts=starts_of(len(node.numbers) for node in nodes),
        numbers=np.fromiter((number for node in nodes for number in node.numbers), np.float64),
    )


def _check_node(field: str, node: int, count: int) -> None:
    if not 0 <= node < count:
        raise InputError(f"{field} names node {node}, but there are {count} nodes")


def _appended(nodes: Nodes, op: Op, operands: Indices, numbers: list[float]) -> Nodes:
    """One more node. Starts that were unsound stay so, for the graph's own check to find."""

    def extended(starts: Indices, more: int) -> Indices:
        return np.append(starts, starts[-1:].astype(np.int64) + more)

    return Nodes(
        operations=np.append(nodes.operations, op),
        operand_starts=extended(nodes.operand_starts, len(operands)),
        operands=np.append(nodes.operands, operands),
        index_starts=extended(nodes.index_starts, 0),
        indices=nodes.indices,
        number_starts=extended(nodes.number_starts, len(numbers)),
        numbers=np.append(nodes.numbers, numbers),
    )
