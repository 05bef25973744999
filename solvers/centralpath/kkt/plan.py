"""Chooses the form of the KKT system and its ordering from symbolic counts.

The form decides which nodes are eliminated before the factorisation:

    normal        the columns, leaving A inv(P) A' + D; dense columns and those coupled by H stay as a border
    dual-normal   the inequality rows, leaving H + P + A' inv(D) A, the normal equations of the dual problem
    augmented     none
"""

import contextlib
import math
from typing import NamedTuple

import numpy as np

from centralpath.kkt._condensation import condensed_graph, dense_degree, elimination_counts
from centralpath.kkt._matrix import KktMatrix
from centralpath.linalg.graph import Graph
from centralpath.linalg.metis import MetisUnavailable
from centralpath.linalg.ordering import (
    SECONDS_PER_FLOP,
    Ordering,
    given_ordering,
    order_graph,
    ordering_seconds,
)
from centralpath.model.arrays import Indices, Mask
from centralpath.model.options import Options
from centralpath.model.stop import Stop

# Eliminating a node makes its neighbours a clique. Nodes of higher degree are left to the factorisation,
# which can order them last or use dense kernels.
MAX_ELIMINATED_DEGREE = 64
MAX_DEGREE_OVER_MEAN = 20
# A linking column has at least this many entries, and this multiple of the mean.
MIN_LINKING_DEGREE, LINKING_DEGREE_OVER_MEAN = 100, 16
# A capacity is a column in this many inequalities that each have at most this many entries.
MIN_CAPACITY_ROWS, MAX_BOUND_ROW = 20, 3
# Variable bounds are eliminated first if they are this fraction of the rows, in a matrix of this size.
MIN_BOUND_FRACTION, MIN_VARIABLE_BOUND_ENTRIES = 0.2, 5000
# Each pair of neighbours takes four bytes in the index map. Above this limit, fewer nodes are eliminated.
MAX_PAIRS = 2**28
# These extend the cost model of linalg.ordering.
SECONDS_PER_PAIR, SECONDS_PER_ENTRY, SECONDS_PER_NODE = 6e-10, 1e-9, 6e-9

# The size of a typical solve, used to weigh the cost of more analysis against the time that it may save.
TYPICAL_LP_ITERATIONS, TYPICAL_QP_ITERATIONS = 28, 16
SOLVES_PER_ITERATION = 4
# Another analysis is tried if it costs at most this fraction of the factorisations that it may speed up.
SECOND_FORM_FRACTION, METIS_FRACTION = 0.1, 0.3
# The normal equations are the most stable form without pivoting, so another must be this much faster.
NORMAL_PREFERENCE = 1.3
# The dual normal equations are the least stable if equations remain, whose tiny pivots may come first.
BORDER_PREFERENCE = 3.0


class KktForm(NamedTuple):
    name: str
    eliminated: Mask
    nodes: int  # left to factor
    max_edges: int
    pairs: int
    assembly_seconds: float
    vector_seconds: float  # the time to reduce and expand the vectors of one solve
    first: Mask | None = None  # the nodes that the factorisation must start with; no two are adjacent
    keeps_equations: bool = False


class KktPlan(NamedTuple):
    form: KktForm
    kept: Indices  # the KKT node for each node of the graph
    graph: Graph
    ordering: Ordering

    @property
    def factor_seconds(self) -> float:
        return self.ordering.factor_seconds + self.form.assembly_seconds

    @property
    def factor_bytes(self) -> int:
        """A lower bound on the memory needed, so that a problem that fits is never refused."""
        return 8 * self.ordering.nonzeros + 6 * len(self.graph.indices) + 4 * self.form.pairs

    @property
    def solve_seconds(self) -> float:
        return self.ordering.solve_seconds + self.form.vector_seconds


def choose_plan(K: KktMatrix, inequalities: Mask, options: Options, stop: Stop) -> KktPlan:
    """`inequalities` marks the rows whose diagonal entry is never zero."""
    names = [options.kkt] if options.kkt != "auto" else ["normal"]
    if options.kkt == "auto" and 2 * np.count_nonzero(inequalities) > K.n:
        names.append("dual-normal")
    forms = sorted((_form(K, inequalities, name) for name in names), key=_estimated_cost)
    if options.kkt == "auto":
        if forms[0].nodes == K.n + K.m:
            forms = []
        forms.append(_form(K, inequalities, "augmented"))

    is_linear = K.hessian_entries == 0
    iterations = TYPICAL_LP_ITERATIONS if is_linear else TYPICAL_QP_ITERATIONS
    best = _ordered_plan(K, forms[0], options.ordering, iterations, math.inf, stop)
    for form in forms[1:]:
        budget = SECOND_FORM_FRACTION * (iterations * best.ordering.factor_seconds)
        if ordering_seconds("amd", form.nodes, form.max_edges) < budget:
            best = min(best, _ordered_plan(K, form, options.ordering, iterations, budget, stop), key=_cost)
    return best


def _ordered_plan(
    K: KktMatrix, form: KktForm, ordering: str, iterations: int, budget: float, stop: Stop
) -> KktPlan:
    """Order the form with AMD, and with METIS too if that fits the budget. Returns the better plan."""
    stop.check()
    graph, kept = Graph(*K.pattern()), np.arange(form.nodes, dtype=np.int32)
    if form.nodes < K.n + K.m:
        graph, kept = _condensed(graph, form.eliminated, form.max_edges)
    rest, first, others = graph, kept[:0], kept[:0]
    if form.first is not None:
        first = np.flatnonzero(form.first[kept]).astype(np.int32)
        degrees = np.diff(graph.indptr)[first].astype(np.int64)
        max_edges = min(len(graph.indices) + int(degrees @ degrees), (graph.size - len(first)) ** 2)
        rest, others = _condensed(graph, form.first[kept], max_edges)
    linking = _linking_columns(rest, (kept if rest is graph else kept[others]) < K.n)

    def ordered_by(name: str) -> KktPlan:
        found = order_graph(rest, name, linking, stop)
        if rest is not graph:
            found = given_ordering(graph, name, np.concatenate([first, others[found.order]]))
        return KktPlan(form, kept, graph, found)

    plan = ordered_by("metis" if ordering == "metis" else "amd")
    # A better ordering saves only the work that is due to fill.
    fill_fraction = 1 - (graph.size + len(graph.indices) / 2) / max(plan.ordering.nonzeros, 1)
    budget = min(budget, METIS_FRACTION * iterations * fill_fraction * plan.ordering.factor_seconds)
    if ordering == "auto" and ordering_seconds("metis", rest.size, len(rest.indices)) < budget:
        stop.check()
        with contextlib.suppress(MetisUnavailable):
            return min(plan, ordered_by("metis"), key=_cost)
    return plan


def _condensed(graph: Graph, eliminated: Mask, max_edges: int) -> tuple[Graph, Indices]:
    indptr, indices, kept = condensed_graph(graph.indptr, graph.indices, eliminated, max_edges)
    return Graph(indptr, indices), kept


def _linking_columns(graph: Graph, is_column: Mask) -> Mask | None:
    """A few columns with far more entries than the rest, such as capacities that every period shares.

    They are ordered last. They hide the graph's separators from both AMD and METIS, and slow AMD down.
    """
    if graph.size < MIN_LINKING_DEGREE:
        return None
    limit = max(MIN_LINKING_DEGREE, LINKING_DEGREE_OVER_MEAN * len(graph.indices) / graph.size)
    linking = is_column & (graph.indptr[1:] - graph.indptr[:-1] > limit)
    # They form a dense block, which must stay small beside the rest of the factor.
    return linking if 0 < np.count_nonzero(linking) ** 2 < len(graph.indices) else None


def _form(K: KktMatrix, inequalities: Mask, name: str) -> KktForm:
    eliminated = np.zeros(K.n + K.m, bool)
    if name == "augmented":
        return KktForm(name, eliminated, K.n + K.m, K.entries, 0, 0.0, SECONDS_PER_NODE * len(eliminated))
    indptr, indices = K.pattern()
    side = slice(0, K.n) if name == "normal" else slice(K.n, K.n + K.m)
    eligible = K.separable_columns() if name == "normal" else inequalities
    degree = (indptr[1:] - indptr[:-1])[side]
    mean = (len(indices) - int(indptr[K.n])) / max(len(degree), 1)
    limit = min(MAX_ELIMINATED_DEGREE, int(MAX_DEGREE_OVER_MEAN * max(mean, 1)))
    # If what remains is small and dense anyway, nodes of any degree are eliminated, with dense products.
    min_nodes = K.n + K.m - int(np.count_nonzero(eligible))
    if mean >= dense_degree(min_nodes):
        limit = min_nodes
    while True:
        eliminated[side] = eligible & (degree <= limit)
        form = _eliminating(K, name, eliminated)
        if form.pairs <= MAX_PAIRS or limit <= 2:
            break
        limit //= 2
    if name == "normal" and len(indices) >= MIN_VARIABLE_BOUND_ENTRIES:
        return _with_variable_bounds(K, inequalities, form)
    return form._replace(keeps_equations=name == "dual-normal" and not inequalities.all())


def _eliminating(K: KktMatrix, name: str, eliminated: Mask) -> KktForm:
    nodes, entries, squares, pairs, dense_nodes = elimination_counts(K, eliminated)
    edges = min(K.entries + squares - 3 * entries, nodes * nodes)
    assembly = SECONDS_PER_PAIR * pairs + SECONDS_PER_FLOP * dense_nodes * nodes**2
    vector_work = SECONDS_PER_NODE * len(eliminated) + SECONDS_PER_ENTRY * entries
    return KktForm(name, eliminated, nodes, edges, pairs, assembly, vector_work)


def _with_variable_bounds(K: KktMatrix, inequalities: Mask, normal: KktForm) -> KktForm:
    """If many rows are bounds such as `x <= a * capacity`, eliminate them before the columns.

    In the other order, the large weight of an x at such a bound is added to its equations and then
    subtracted again, which loses their pivots.
    """
    indptr, n = K.pattern()[0], K.n
    degree = indptr[1:] - indptr[:-1]
    is_short = np.concatenate(
        [np.zeros(n, bool), inequalities & (degree[n:] > 1) & (degree[n:] <= MAX_BOUND_ROW)]
    )
    is_capacity = _neighbors_in(K, is_short) >= MIN_CAPACITY_ROWS
    columns = normal.eliminated & ~is_capacity
    bounds = is_short & (_neighbors_in(K, columns) == 1) & (_neighbors_in(K, is_capacity) == degree - 1)
    if np.count_nonzero(bounds) < MIN_BOUND_FRACTION * K.m:
        return normal
    return _eliminating(K, "normal", bounds)._replace(first=columns)


def _neighbors_in(K: KktMatrix, nodes: Mask) -> Indices:
    indptr, indices = K.pattern()
    before = np.concatenate([[0], np.cumsum(nodes[indices], dtype=np.int32)])
    return np.diff(before[indptr])


def _cost_factor(form: KktForm) -> float:
    return 1.0 if form.name == "normal" else BORDER_PREFERENCE if form.keeps_equations else NORMAL_PREFERENCE


def _estimated_cost(form: KktForm) -> float:
    """An estimate that ranks the forms before any is ordered."""
    return _cost_factor(form) * ordering_seconds("amd", form.nodes, form.max_edges)


def _cost(plan: KktPlan) -> float:
    return _cost_factor(plan.form) * (plan.factor_seconds + SOLVES_PER_ITERATION * plan.solve_seconds)
