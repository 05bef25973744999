"""Chooses the form of the KKT system and its ordering from symbolic counts.

The form decides which nodes are eliminated before the factorisation:

    normal        the columns, leaving A inv(P) A' + D; dense columns and those coupled by H stay as a border
    dual-normal   the inequality rows, leaving H + P + A' inv(D) A, the normal equations of the dual problem
    augmented     none
"""

import math
from typing import NamedTuple

import numpy as np

from centralpath.kkt._condensation import condensed_graph, dense_degree
from centralpath.kkt._matrix import KktMatrix
from centralpath.linalg.graph import Graph
from centralpath.linalg.ordering import SECONDS_PER_FLOP, Ordering, order_graph, ordering_seconds
from centralpath.model.arrays import Indices, Mask
from centralpath.model.options import Options
from centralpath.model.stop import Stop

# Eliminating a node makes its neighbours a clique. Nodes of higher degree are left to the factorisation,
# which can order them last or use dense kernels.
MAX_ELIMINATED_DEGREE = 64
MAX_DEGREE_OVER_MEAN = 20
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


class KktForm(NamedTuple):
    name: str
    eliminated: Mask
    nodes: int  # left to factor
    max_edges: int
    pairs: int
    assembly_seconds: float
    vector_seconds: float  # the time to reduce and expand the vectors of one solve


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

    is_linear = K.separable_columns().all() and not K.hessian_diagonal().any()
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
    if form.nodes == K.n + K.m:
        graph, kept = Graph(*K.pattern()), np.arange(form.nodes, dtype=np.int32)
    else:
        indptr, indices, kept = condensed_graph(K, form.eliminated, form.max_edges)
        graph = Graph(indptr, indices)
    plan = KktPlan(form, kept, graph, order_graph(graph, "metis" if ordering == "metis" else "amd"))
    # A better ordering saves only the work that is due to fill.
    fill_fraction = 1 - (graph.size + len(graph.indices) / 2) / max(plan.ordering.nonzeros, 1)
    budget = min(budget, METIS_FRACTION * iterations * fill_fraction * plan.ordering.factor_seconds)
    if ordering == "auto" and ordering_seconds("metis", graph.size, len(graph.indices)) < budget:
        stop.check()
        return min(plan, plan._replace(ordering=order_graph(graph, "metis")), key=_cost)
    return plan


def _form(K: KktMatrix, inequalities: Mask, name: str) -> KktForm:
    indptr, indices = K.pattern()
    eliminated = np.zeros(K.n + K.m, bool)
    if name == "augmented":
        return KktForm(name, eliminated, K.n + K.m, len(indices), 0, 0.0, SECONDS_PER_NODE * len(eliminated))
    side = slice(0, K.n) if name == "normal" else slice(K.n, K.n + K.m)
    eligible = K.separable_columns() if name == "normal" else inequalities
    degree = (indptr[1:] - indptr[:-1])[side].astype(np.int64)
    mean = (len(indices) - int(indptr[K.n])) / max(len(degree), 1)
    limit = min(MAX_ELIMINATED_DEGREE, int(MAX_DEGREE_OVER_MEAN * max(mean, 1)))
    # If what remains is small and dense anyway, nodes of any degree are eliminated, with dense products.
    min_nodes = K.n + K.m - int(np.count_nonzero(eligible))
    if mean >= dense_degree(min_nodes):
        limit = min_nodes
    while True:
        eliminated[side] = chosen = eligible & (degree <= limit)
        degrees = degree[chosen]
        nodes, entries = K.n + K.m - len(degrees), int(degrees.sum())
        sparse = degrees[degrees < dense_degree(nodes)]
        pairs = int(sparse @ (sparse + 1)) // 2
        if pairs <= MAX_PAIRS or limit <= 2:
            break
        limit //= 2
    edges = min(len(indices) + int(degrees @ degrees) - 3 * entries, nodes * nodes)
    assembly = SECONDS_PER_PAIR * pairs + SECONDS_PER_FLOP * (len(degrees) - len(sparse)) * nodes**2
    vector_work = SECONDS_PER_NODE * len(eliminated) + SECONDS_PER_ENTRY * entries
    return KktForm(name, eliminated, nodes, edges, pairs, assembly, vector_work)


def _cost_factor(form: KktForm) -> float:
    return 1.0 if form.name == "normal" else NORMAL_PREFERENCE


def _estimated_cost(form: KktForm) -> float:
    """An estimate that ranks the forms before any is ordered."""
    return _cost_factor(form) * ordering_seconds("amd", form.nodes, form.max_edges)


def _cost(plan: KktPlan) -> float:
    return _cost_factor(plan.form) * (plan.factor_seconds + SOLVES_PER_ITERATION * plan.solve_seconds)
