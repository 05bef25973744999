"""Choosing the form of the KKT system and its ordering from symbolic counts.

A form says which nodes are eliminated before the factorisation:

    normal        the columns, leaving A inv(P) A' + D; dense columns and those coupled by H stay as a border
    dual-normal   the inequality rows, leaving H + P + A' inv(D) A; these are the dual's normal equations
    augmented     none
"""

from typing import NamedTuple

import numpy as np

from centralpath.kkt._condensation import condensed_graph
from centralpath.kkt._matrix import KktMatrix
from centralpath.linalg.graph import Graph
from centralpath.linalg.ordering import Ordering, order_graph, ordering_seconds
from centralpath.model.arrays import Indices, Mask
from centralpath.model.options import Options
from centralpath.model.stop import Stop

# Eliminating a node joins all its neighbours. Past these degrees the factorisation does that better: it can
# put the node late, or treat it with dense kernels.
DENSE_DEGREE = 64
DENSE_DEGREE_OVER_MEAN = 20
# Each pair of neighbours takes four bytes of index map; past this many, fewer nodes are eliminated.
MOST_PAIRS = 2**28
# Rough times, on the scale of those in linalg.ordering.
SECONDS_PER_PAIR, SECONDS_PER_ENTRY, SECONDS_PER_NODE = 6e-10, 1e-9, 6e-9

# What a typical solve needs, to weigh a dearer analysis against the time that it may save.
TYPICAL_ITERATIONS = 25
SOLVES_PER_ITERATION = 4
# Another analysis is tried if it takes at most this share of the factorisations that it may speed up.
SECOND_FORM_SHARE, METIS_SHARE = 0.1, 0.35
# The normal equations are the most stable form without pivoting, so another must win by this factor.
NORMAL_PREFERENCE = 1.3


class Form(NamedTuple):
    name: str
    eliminated: Mask
    nodes: int  # left to factor
    most_edges: int
    pairs: int
    vector_seconds: float  # of the work around a solve with the factor


class Plan(NamedTuple):
    form: Form
    kept: Indices  # the KKT node behind each node of the graph
    graph: Graph
    ordering: Ordering

    @property
    def factor_seconds(self) -> float:
        return self.ordering.factor_seconds + SECONDS_PER_PAIR * self.form.pairs

    @property
    def factor_bytes(self) -> int:
        """The least that the factor, the matrix and its index map take: no solve that fits is refused."""
        return 8 * self.ordering.nonzeros + 6 * len(self.graph.indices) + 4 * self.form.pairs

    @property
    def solve_seconds(self) -> float:
        return self.ordering.solve_seconds + self.form.vector_seconds


def choose_plan(K: KktMatrix, inequalities: Mask, options: Options, stop: Stop) -> Plan:
    """`inequalities` marks the rows whose diagonal entry is never zero."""
    names = [options.kkt] if options.kkt != "auto" else ["normal"]
    if options.kkt == "auto" and 2 * np.count_nonzero(inequalities) > K.n:
        names.append("dual-normal")
    forms = sorted((_form(K, inequalities, name) for name in names), key=_effort)
    if options.kkt == "auto":
        if forms[0].nodes == K.n + K.m:
            forms = []
        forms.append(_form(K, inequalities, "augmented"))

    first_ordering = "metis" if options.ordering == "metis" else "amd"
    best = _plan(K, forms[0], first_ordering)
    for form in forms[1:]:
        stop.check()
        if _is_affordable(best, first_ordering, form.nodes, form.most_edges, SECOND_FORM_SHARE):
            best = min(best, _plan(K, form, first_ordering), key=_cost)
    edges = len(best.graph.indices)
    if options.ordering == "auto" and _is_affordable(best, "metis", best.graph.size, edges, METIS_SHARE):
        stop.check()
        best = min(best, best._replace(ordering=order_graph(best.graph, "metis")), key=_cost)
    return best


def _form(K: KktMatrix, inequalities: Mask, name: str) -> Form:
    indptr, indices = K.pattern()
    eliminated = np.zeros(K.n + K.m, bool)
    if name == "augmented":
        return Form(name, eliminated, K.n + K.m, len(indices), 0, SECONDS_PER_NODE * len(eliminated))
    side = slice(0, K.n) if name == "normal" else slice(K.n, K.n + K.m)
    allowed = K.separable_columns() if name == "normal" else inequalities
    degree = (indptr[1:] - indptr[:-1])[side].astype(np.int64)
    mean = (len(indices) - int(indptr[K.n])) / max(len(degree), 1)
    limit = min(DENSE_DEGREE, int(DENSE_DEGREE_OVER_MEAN * max(mean, 1)))
    while True:
        eliminated[side] = chosen = allowed & (degree <= limit)
        degrees = degree[chosen]
        entries, squares = int(degrees.sum()), int(degrees @ degrees)
        if squares + entries <= 2 * MOST_PAIRS or limit <= 2:
            nodes = K.n + K.m - len(degrees)
            edges = min(len(indices) + squares - 3 * entries, nodes * nodes)
            seconds = SECONDS_PER_NODE * len(eliminated) + SECONDS_PER_ENTRY * entries
            return Form(name, eliminated, nodes, edges, (squares + entries) // 2, seconds)
        limit //= 2


def _plan(K: KktMatrix, form: Form, ordering: str) -> Plan:
    if form.nodes == K.n + K.m:
        graph, kept = Graph(*K.pattern()), np.arange(form.nodes, dtype=np.int32)
    else:
        indptr, indices, kept = condensed_graph(K, form.eliminated, form.most_edges)
        graph = Graph(indptr, indices)
    return Plan(form, kept, graph, order_graph(graph, ordering))


def _handicap(form: Form) -> float:
    return 1.0 if form.name == "normal" else NORMAL_PREFERENCE


def _effort(form: Form) -> float:
    """A guess at a form's cost before it is ordered."""
    return _handicap(form) * ordering_seconds("amd", form.nodes, form.most_edges)


def _cost(plan: Plan) -> float:
    return _handicap(plan.form) * (plan.factor_seconds + SOLVES_PER_ITERATION * plan.solve_seconds)


def _is_affordable(best: Plan, ordering: str, nodes: int, edges: int, share: float) -> bool:
    return ordering_seconds(ordering, nodes, edges) < share * TYPICAL_ITERATIONS * best.factor_seconds
