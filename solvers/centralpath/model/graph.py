"""The functions of a nonlinear program as an expression graph in flat, validated arrays."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from centralpath.model import checks
from centralpath.model.arrays import Floats, Indices
from centralpath.model.errors import InputError
from centralpath.model.graph_check import check_nodes

# No algorithm on a graph is recursive, so the depth needs no limit of its own.
MAX_NODES = 20_000_000
# The total number of entries that the nodes read or produce. An 80,000-bus power flow has about 14 million.
MAX_EXPANDED_ENTRIES = 50_000_000


class Nodes(NamedTuple):
    """Vector operations in topological order. `operations.Op` defines what each one does.

    The operands of node k are `operands[operand_starts[k]:operand_starts[k + 1]]`. Its indices and numbers
    are stored in the same way.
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
    """A validated graph. `objective` and `rows` are the numbers of the nodes that compute f(x) and g(x)."""

    nodes: Nodes
    variables: int  # the number of variables
    objective: int
    rows: int
    sizes: Indices  # the number of entries of each node
    is_quadratic: bool  # the rows are linear and the objective is at most quadratic

    def __init__(self, nodes: Nodes, variables: int, objective: int, rows: int) -> None:
        count = len(nodes.operations)
        check_node_count(count)
        if not 0 <= variables <= MAX_EXPANDED_ENTRIES:
            raise InputError(f"there are {variables:,} variables; the limit is {MAX_EXPANDED_ENTRIES:,}")
        nodes = Nodes(
            _int32_vector("operations", nodes.operations),
            _offsets("operand_starts", nodes.operand_starts, count, len(nodes.operands)),
            _int32_vector("operands", nodes.operands),
            _offsets("index_starts", nodes.index_starts, count, len(nodes.indices)),
            _int32_vector("indices", nodes.indices),
            _offsets("number_starts", nodes.number_starts, count, len(nodes.numbers)),
            checks.finite_vector("numbers", nodes.numbers),
        )
        sizes, degrees = check_nodes(nodes, variables, MAX_EXPANDED_ENTRIES)
        for field, node in (("objective", objective), ("rows", rows)):
            if not 0 <= node < count:
                raise InputError(f"{field} is node {node}, but there are {count} nodes")
        if sizes[objective] != 1:
            raise InputError(f"the objective has {sizes[objective]} entries, but must be one number")
        sizes.flags.writeable = False
        is_quadratic = bool(degrees[rows] <= 1 and degrees[objective] <= 2)
        vars(self).update(nodes=nodes, variables=variables, objective=objective, rows=rows)
        vars(self).update(sizes=sizes, is_quadratic=is_quadratic)

    @property
    def row_count(self) -> int:
        return int(self.sizes[self.rows])


def check_node_count(count: int) -> None:
    if count > MAX_NODES:
        raise InputError(f"the expressions have {count:,} nodes; the limit is {MAX_NODES:,}")


def _int32_vector(field: str, given: Indices) -> Indices:
    array = np.asarray(given)
    if array.ndim != 1 or array.dtype.kind not in "iu":
        raise InputError(f"{field} must be a vector of whole numbers")
    copy = array.astype(np.int32)
    if array.dtype != np.int32 and (copy != array).any():
        raise InputError(f"{field} holds a number that does not fit in 32 bits")
    copy.flags.writeable = False
    return copy


def _offsets(field: str, given: Indices, nodes: int, total: int) -> Indices:
    starts = _int32_vector(field, given)
    checks.check_length(field, starts, nodes + 1)
    if starts[0] != 0 or starts[-1] != total or (starts[1:] < starts[:-1]).any():
        raise InputError(f"{field} must run from 0 to {total} without decreasing")
    return starts
