"""The symbolic analysis, which all factorisations of one sparsity pattern share."""

from typing import NamedTuple

from centralpath.linalg import _elimination
from centralpath.linalg.graph import Graph
from centralpath.linalg.ordering import Ordering
from centralpath.model.arrays import Indices


class Analysis(NamedTuple):
    """The final pivot order, the reordered matrix's pattern, and the supernodes."""

    graph: Graph
    ordering: Ordering
    order: Indices  # the graph's node for each pivot; it gives the same fill as `ordering.order`
    indptr: Indices  # the lower triangle in pivot order, by columns, with the diagonal first in each
    indices: Indices
    first_column: Indices  # of each supernode, and one past the last
    parent: Indices  # of each supernode, or -1
    max_rows: Indices  # an upper bound on the rows of each supernode


def analyze(graph: Graph, ordering: Ordering) -> Analysis:
    columns, first_column, parent, max_rows = _elimination.group_supernodes(ordering.parent, ordering.counts)
    order = ordering.order[columns]
    indptr, indices = _elimination.lower_triangle(graph.indptr, graph.indices, order)
    return Analysis(graph, ordering, order, indptr, indices, first_column, parent, max_rows)
