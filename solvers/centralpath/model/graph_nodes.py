"""The linked nodes that an `Expression` is made of, their evaluation, and their conversion to arrays."""

from collections.abc import Sequence
from itertools import count
from operator import attrgetter

import numpy as np

from centralpath.model.arrays import Csr, Floats, Indices, offsets_from_lengths
from centralpath.model.errors import InputError
from centralpath.model.graph import MAX_EXPANDED_ENTRIES, Nodes
from centralpath.model.operations import UFUNCS, Op

Operands = tuple["GraphNode", ...]

_sequence_numbers = count()


class GraphNode:
    """One vector operation. Its arrays are bytes, which are immutable and cheap to make and join."""

    __slots__ = ("indices", "numbers", "op", "operands", "owner", "sequence_number", "size")

    def __init__(
        self, op: Op, size: int, operands: Operands = (), indices: bytes = b"", numbers: bytes = b""
    ) -> None:
        self.op, self.size, self.operands, self.indices, self.numbers = op, size, operands, indices, numbers
        self.sequence_number = next(_sequence_numbers)  # higher than those of its operands
        self.owner: object = None  # identifies the model whose variables it uses
        for operand in operands:
            if self.owner is None:
                self.owner = operand.owner
            elif operand.owner is not None and operand.owner is not self.owner:
                raise InputError("an expression mixes the variables of two models")
        if size > MAX_EXPANDED_ENTRIES:
            raise InputError(f"an expression has {size:,} entries; the limit is {MAX_EXPANDED_ENTRIES:,}")

    def index_array(self) -> Indices:
        return np.frombuffer(self.indices, np.int32)


def topological_order(roots: Sequence[GraphNode]) -> list[GraphNode]:
    """Return the roots and every node that they depend on, each after its operands."""
    found, pending = set(roots), list(roots)
    while pending:
        for operand in pending.pop().operands:
            if operand not in found:
                found.add(operand)
                pending.append(operand)
    return sorted(found, key=attrgetter("sequence_number"))


def flatten(roots: Sequence[GraphNode]) -> tuple[Nodes, list[int]]:
    """Return the graph below the roots as arrays, and the positions of the roots in it."""
    nodes = topological_order(roots)
    position = dict(zip(nodes, count()))
    indices, numbers = [node.indices for node in nodes], [node.numbers for node in nodes]
    arrays = Nodes(
        operations=np.fromiter((node.op for node in nodes), np.int32),
        operand_starts=offsets_from_lengths(len(node.operands) for node in nodes),
        operands=np.fromiter((position[operand] for node in nodes for operand in node.operands), np.int32),
        index_starts=offsets_from_lengths(len(part) // 4 for part in indices),
        indices=np.frombuffer(b"".join(indices), np.int32),
        number_starts=offsets_from_lengths(len(part) // 8 for part in numbers),
        numbers=np.frombuffer(b"".join(numbers)),
    )
    return arrays, [position[root] for root in roots]


@np.errstate(all="ignore")
def evaluate(root: GraphNode, x: Floats) -> Floats:
    """Evaluate a node with numpy alone, so that a client does not need the solver to do it."""
    values: dict[GraphNode, Floats] = {}
    for node in topological_order([root]):
        values[node] = _value(node, [values[operand] for operand in node.operands], x)
    return np.array(values[root])


def _value(node: GraphNode, operands: list[Floats], x: Floats) -> Floats:
    match node.op:
        case Op.VARIABLE:
            if node.size and node.index_array().max() >= len(x):
                raise InputError(f"x has length {len(x)}, but must hold all of the model's variables")
            return x[node.index_array()]
        case Op.CONSTANT:
            return np.frombuffer(node.numbers)
        case Op.INDEX:
            return operands[0][node.index_array()]
        case Op.CONCATENATE:
            return np.concatenate([np.zeros(0), *operands])
        case Op.SUM:
            return np.array([operands[0].sum()])
        case Op.MATRIX:
            starts, columns = np.split(node.index_array(), [node.size + 1])
            matrix = Csr(starts, columns, np.frombuffer(node.numbers), (node.size, len(operands[0])))
            return matrix.times(operands[0])
    return np.asarray(UFUNCS[node.op](*operands))
