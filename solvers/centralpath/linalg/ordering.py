"""Fill-reducing orderings from SuiteSparse's AMD and from METIS, and estimates of their costs."""

import ctypes
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np

from centralpath.linalg import _elimination
from centralpath.linalg.graph import Graph
from centralpath.linalg.metis import nested_dissection
from centralpath.model.arrays import Indices, Mask
from centralpath.model.stop import Stop

# AMD orders a node last if its degree exceeds this times the square root of the number of nodes.
AMD_DENSE = 10.0

# A cost model in seconds, fitted on one core. Only the ratios matter. Choices use this model instead of
# measured times, so that results are the same on every run.
SECONDS_PER_FLOP = 2.2e-11
SECONDS_PER_FACTOR_ENTRY = 4e-9
SECONDS_PER_SOLVE_ENTRY = 6e-10
SECONDS_PER_COLUMN = 8e-9
AMD_SECONDS_PER_EDGE, AMD_SECONDS_PER_NODE = 4e-8, 3e-7
METIS_SECONDS_PER_EDGE, METIS_SECONDS_PER_NODE, METIS_START_SECONDS = 1.5e-7, 3.5e-6, 0.01


class Ordering(NamedTuple):
    """A postordered elimination order, with its elimination tree and the size of its factor."""

    name: str
    order: Indices  # the node eliminated at each step
    parent: Indices
    counts: Indices  # entries in each column of the factor
    nonzeros: int
    flops: float

    @property
    def factor_seconds(self) -> float:
        overhead = SECONDS_PER_FACTOR_ENTRY * self.nonzeros + 2 * SECONDS_PER_COLUMN * len(self.order)
        return SECONDS_PER_FLOP * self.flops + overhead

    @property
    def solve_seconds(self) -> float:
        return SECONDS_PER_SOLVE_ENTRY * self.nonzeros + SECONDS_PER_COLUMN * len(self.order)


def order_graph(graph: Graph, name: str, last: Mask | None = None, stop: Stop | None = None) -> Ordering:
    """Order by "amd" or "metis". The nodes in `last` are left out, and come after the others."""
    if last is None:
        order = _order(graph, name, stop)
    else:
        others = _order(Graph(*_elimination.subgraph(graph.indptr, graph.indices, ~last)), name, stop)
        order = np.concatenate([np.flatnonzero(~last)[others], np.flatnonzero(last)]).astype(np.int32)
    return given_ordering(graph, name, order)


def given_ordering(graph: Graph, name: str, order: Indices) -> Ordering:
    return Ordering(name, *_elimination.elimination_tree(graph.indptr, graph.indices, order))


def _order(graph: Graph, name: str, stop: Stop | None) -> Indices:
    if len(graph.indices) == 0:
        return np.arange(graph.size, dtype=np.int32)
    if name == "metis":
        return nested_dissection(graph, stop or Stop())
    return _elimination.minimum_degree(_amd_address(), graph.indptr, graph.indices, AMD_DENSE)


def ordering_seconds(name: str, nodes: int, edges: float) -> float:
    """About how long `order_graph` takes."""
    if name == "metis":
        return METIS_START_SECONDS + METIS_SECONDS_PER_EDGE * edges + METIS_SECONDS_PER_NODE * nodes
    return AMD_SECONDS_PER_EDGE * edges + AMD_SECONDS_PER_NODE * nodes


@cache
def _amd_address() -> int:
    """AMD's C entry point. The package's Python function takes only dense matrices, and imports torch."""
    package = find_spec("suitesparse_amd")
    library = package and PathFinder.find_spec("_amd", package.submodule_search_locations)
    if library is None:
        raise ImportError("centralpath needs the package suitesparse-amd")
    return ctypes.cast(ctypes.CDLL(library.origin).amd_2, ctypes.c_void_p).value or 0
