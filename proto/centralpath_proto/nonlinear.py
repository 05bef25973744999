"""Encodes and decodes nonlinear programs (see nonlinear.proto)."""

from collections.abc import Sequence

import numpy as np

from centralpath.model.arrays import Indices, offsets_from_lengths
from centralpath.model.errors import InputError
from centralpath.model.graph import ExpressionGraph, Nodes, check_node_count
from centralpath.model.nonlinear import NonlinearProgram
from centralpath.model.operations import Op
from centralpath_proto.arrays import Reader, Writer
from centralpath_proto.bounds import bounded_rows, read_bounds_and_names, write_bounds_and_names
from centralpath_proto.v1 import nonlinear_pb2

MODEL = NonlinearProgram
_SCALE_VECTORS = ("variable_scale", "row_scale")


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
    writer.array("start", problem.start)
    write_bounds_and_names(problem, writer)
    for field in _SCALE_VECTORS:
        writer.array(field, getattr(problem, field))
    if problem.objective_scale is not None:
        message.objective_scale = problem.objective_scale


def read(message: nonlinear_pb2.NonlinearProgram, reader: Reader, name: str) -> NonlinearProgram:
    start = reader.array("start")
    given = read_bounds_and_names(reader)
    given |= {field: reader.optional_array(field) for field in _SCALE_VECTORS}
    if message.HasField("objective_scale"):
        given["objective_scale"] = message.objective_scale
    nodes, rows = _read_nodes(message, reader), reader.array("rows")
    count = len(nodes.operations)
    for node in (rows.min(), rows.max()) if len(rows) else ():
        _check_node("rows", node, count)
    objective = message.objective
    if message.HasField("objective"):
        _check_node("objective", objective, count)
    else:
        nodes, objective = _append_node(nodes, Op.CONSTANT, rows[:0], [0.0]), count
    if len(rows) == 1:
        all_rows = int(rows[0])
    else:
        nodes, all_rows = _append_node(nodes, Op.CONCATENATE, rows, []), len(nodes.operations)
    if not len(start) and (nodes.operations == Op.VARIABLE).any():
        raise InputError("start is empty; it must have an entry for each variable")
    graph = ExpressionGraph(nodes, len(start), objective, all_rows)
    if (sent := bounded_rows(given)) != graph.row_count:
        raise InputError(f"there are {graph.row_count} rows, but row_lower and row_upper bound {sent}")
    return NonlinearProgram(graph, start, maximize=message.maximize, name=name, **given)


def shape(problem: NonlinearProgram) -> tuple[int, int]:
    return len(problem.row_lower), len(problem.start)


def _read_nodes(message: nonlinear_pb2.NonlinearProgram, reader: Reader) -> Nodes:
    packed = Nodes(*map(reader.at("packed_nodes").array, Nodes._fields))
    if not any(len(getattr(packed, field)) for field in Nodes._fields):
        return _pack_nodes(message.nodes)
    if message.nodes:
        raise InputError("give nodes or packed_nodes, not both")
    return packed


def _pack_nodes(nodes: Sequence[nonlinear_pb2.Node]) -> Nodes:
    check_node_count(len(nodes))
    return Nodes(
        operations=np.fromiter((node.operation for node in nodes), np.int32),
        operand_starts=offsets_from_lengths(len(node.operands) for node in nodes),
        operands=np.fromiter((operand for node in nodes for operand in node.operands), np.int32),
        index_starts=offsets_from_lengths(len(node.indices) for node in nodes),
        indices=np.fromiter((index for node in nodes for index in node.indices), np.int32),
        number_starts=offsets_from_lengths(len(node.numbers) for node in nodes),
        numbers=np.fromiter((number for node in nodes for number in node.numbers), np.float64),
    )


def _check_node(field: str, node: int, count: int) -> None:
    if not 0 <= node < count:
        raise InputError(f"{field} names node {node}, but there are {count} nodes")


def _append_node(nodes: Nodes, op: Op, operands: Indices, numbers: list[float]) -> Nodes:
    """Append a node. Invalid start arrays stay invalid, so the graph's own validation still rejects them."""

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
