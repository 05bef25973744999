"""The functions of a nonlinear program as flat, checked arrays."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from centralpath.model import checks
from centralpath.model.arrays import Floats, Indices
from centralpath.model.errors import InputError
from centralpath.model.graph_check import measure

# Nothing recurses over a graph, so this is also the limit of its depth.
MAX_NODES = 20_000_000
# Entries read or made by all the nodes together. A power flow of 80,000 buses has about 14 million.
MAX_EXPANDED_ENTRIES = 50_000_000


class Nodes(NamedTuple):
    """Vector operations, each after its operands. `operations.Op` says what each one does.

    Node k owns `operands[operand_starts[k]:operand_starts[k + 1]]`, and likewise indices and numbers.
    """

    operations: Indices
    operand_starts: Indices
    operands: Indices
    index_starts: Indices
    indices: Indices
    number_starts: Indices
    numbers: Floats


@dataclass(frozen=True, init=False, eq=False, repr=False)
class ExpressionGraph:
    """Nodes over `variables` variables, of which one is the objective and one the vector of rows."""

    nodes: Nodes
    variables: int
    objective: int
    rows: int
    sizes: Indices
    is_quadratic: bool  # the rows are linear and the objective is at most quadratic

    def __init__(self, nodes: Nodes, variables: int, objective: int, rows: int) -> None:
        count = len(nodes.operations)
        check_node_count(count)
        if not 0 <= variables <= MAX_EXPANDED_ENTRIES:
            raise InputError(f"there are {variables:,} variables; the limit is {MAX_EXPANDED_ENTRIES:,}")
        nodes = Nodes(
            _whole_numbers("operations", nodes.operations),
            _starts("operand_starts", nodes.operand_starts, count, len(nodes.operands)),
            _whole_numbers("operands", nodes.operands),
            _starts("index_starts", nodes.index_starts, count, len(nodes.indices)),
            _whole_numbers("indices", nodes.indices),
            _starts("number_starts", nodes.number_starts, count, len(nodes.numbers)),
            checks.finite_vector("numbers", nodes.numbers),
        )
        sizes, degrees = measure(nodes, variables, MAX_EXPANDED_ENTRIES)
        for field, node in (("objective", objective), ("rows", rows)):
            if not 0 <= node < count:
                raise InputError(f"{field} is node {node}, but there are {count} nodes")
        if sizes[objective] != 1:
            raise InputError(f"the objective has {sizes[objective]} entries, but must be one number")
        sizes.flags.writeable = False
        vars(self).update(
            nodes=nodes,
            variables=variables,
            objective=objective,
            rows=rows,
            sizes=sizes,
            is_quadratic=bool(degrees[rows] <= 1 and degrees[objective] <= 2),
        )

    @property
    def row_count(self) -> int:
        return int(self.sizes[self.rows])


def check_node_count(count: int) -> None:
    if count > MAX_NODES:
        raise InputError(f"the expressions have {count:,} nodes; the limit is {MAX_NODES:,}")


def _whole_numbers(field: str, given: Indices) -> Indices:
    array = np.asarray(given)
    if array.ndim != 1 or array.dtype.kind not in "iu":
        raise InputError(f"{field} must be a vector of whole numbers")
    copy = array.astype(np.int32)
    if array.dtype != np.int32 and (copy != array).any():
        raise InputError(f"{field} holds a number that does not fit in 32 bits")
    copy.flags.writeable = False
    return copy


def _starts(field: str, given: Indices, nodes: int, total: int) -> Indices:
    starts = _whole_numbers(field, given)
    if len(starts) != nodes + 1:
        raise InputError(f"{field} has length {len(starts)}, but {nodes + 1} is needed")
    if starts[0] != 0 or starts[-1] != total or (starts[1:] < starts[:-1]).any():
        raise InputError(f"{field} must run from 0 to {total} without decreasing")
    return starts
