"""Choosing the form of the KKT system and its ordering from symbolic counts.

A form says which nodes are eliminated before the factorisation:

    normal        the columns, leaving A inv(P) A' + D; dense columns and those coupled by H stay as a border
    dual-normal   the inequality rows, leaving H + P + A' inv(D) A; these are the dual's normal equations
    augmented     none
"""

import math
from typing import NamedTuple

import numpy as np

from centralpath.kkt._condensation import condensed_graph, wide_degree
from centralpath.kkt._matrix import KktMatrix
from centralpath.linalg.graph import Graph
from centralpath.linalg.ordering import SECONDS_PER_FLOP, Ordering, order_graph, ordering_seconds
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

# What a typical solve needs, without and with a Hessian, to weigh a dearer analysis against its savings.
TYPICAL_ITERATIONS, CURVED_ITERATIONS = 28, 16
SOLVES_PER_ITERATION = 4
# Another analysis is tried if it takes at most this share of the factorisations that it may speed up.
SECOND_FORM_SHARE, METIS_SHARE = 0.1, 0.3
# The normal equations are the most stable form without pivoting, so another must win by this factor.
NORMAL_PREFERENCE = 1.3


class KktForm(NamedTuple):
    name: str
    eliminated: Mask
    nodes: int  # left to factor
    most_edges: int
    pairs: int
    assembly_seconds: float
    vector_seconds: float  # of the work around a solve with the factor


class KktPlan(NamedTuple):
    form: KktForm
    kept: Indices  # the KKT node behind each node of the graph
    graph: Graph
    ordering: Ordering

    @property
    def factor_seconds(self) -> float:
        return self.ordering.factor_seconds + self.form.assembly_seconds

    @property
    def factor_bytes(self) -> int:
        """The least that the factor, the matrix and its index map take: no solve that fits is refused."""
        return 8 * self.ordering.nonzeros + 6 * len(self.graph.indices) + 4 * self.form.pairs

    @property
    def solve_seconds(self) -> float:
        return self.ordering.solve_seconds + self.form.vector_seconds


def choose_plan(K: KktMatrix, inequalities: Mask, options: Options, stop: Stop) -> KktPlan:
    """`inequalities` marks the rows whose diagonal entry is never zero."""
    names = [options.kkt] if options.kkt != "auto" else ["normal"]
    if options.kkt == "auto" and 2 * np.count_nonzero(inequalities) > K.n:
        names.append("dual-normal")
    forms = sorted((_form(K, inequalities, name) for name in names), key=_effort)
    if options.kkt == "auto":
        if forms[0].nodes == K.n + K.m:
            forms = []
        forms.append(_form(K, inequalities, "augmented"))

    iterations = (
        TYPICAL_ITERATIONS
        if K.separable_columns().all() and not K.hessian_diagonal().any()
        else CURVED_ITERATIONS
    )
    best = _ordered_plan(K, forms[0], options.ordering, iterations, math.inf, stop)
    for form in forms[1:]:
        budget = iterations * best.ordering.factor_seconds
        if ordering_seconds("amd", form.nodes, form.most_edges) < SECOND_FORM_SHARE * budget:
            best = min(
                best,
                _ordered_plan(K, form, options.ordering, iterations, SECOND_FORM_SHARE * budget, stop),
                key=_cost,
            )
    return best


def _ordered_plan(
    K: KktMatrix, form: KktForm, ordering: str, iterations: int, budget: float, stop: Stop
) -> KktPlan:
    """The form under AMD, or under METIS if that is worth trying within the budget, and better."""
    stop.check()
    if form.nodes == K.n + K.m:
        graph, kept = Graph(*K.pattern()), np.arange(form.nodes, dtype=np.int32)
    else:
        indptr, indices, kept = condensed_graph(K, form.eliminated, form.most_edges)
        graph = Graph(indptr, indices)
    plan = KktPlan(form, kept, graph, order_graph(graph, "metis" if ordering == "metis" else "amd"))
    # No ordering saves the work on the matrix's own entries.
    fill_share = 1 - (graph.size + len(graph.indices) / 2) / max(plan.ordering.nonzeros, 1)
    budget = min(budget, METIS_SHARE * iterations * fill_share * plan.ordering.factor_seconds)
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
    allowed = K.separable_columns() if name == "normal" else inequalities
    degree = (indptr[1:] - indptr[:-1])[side].astype(np.int64)
    mean = (len(indices) - int(indptr[K.n])) / max(len(degree), 1)
    limit = min(DENSE_DEGREE, int(DENSE_DEGREE_OVER_MEAN * max(mean, 1)))
    # Where the other side is small and must be dense anyway, the condensation takes wide nodes densely too.
    fewest = K.n + K.m - int(np.count_nonzero(allowed))
    if mean >= wide_degree(fewest):
        limit = fewest
    while True:
        eliminated[side] = chosen = allowed & (degree <= limit)
        degrees = degree[chosen]
        nodes, entries = K.n + K.m - len(degrees), int(degrees.sum())
        narrow = degrees[degrees < wide_degree(nodes)]
        pairs = int(narrow @ (narrow + 1)) // 2
        if pairs <= MOST_PAIRS or limit <= 2:
            break
        limit //= 2
    edges = min(len(indices) + int(degrees @ degrees) - 3 * entries, nodes * nodes)
    assembly = SECONDS_PER_PAIR * pairs + SECONDS_PER_FLOP * (len(degrees) - len(narrow)) * nodes**2
    vector_work = SECONDS_PER_NODE * len(eliminated) + SECONDS_PER_ENTRY * entries
    return KktForm(name, eliminated, nodes, edges, pairs, assembly, vector_work)


def _handicap(form: KktForm) -> float:
    return 1.0 if form.name == "normal" else NORMAL_PREFERENCE


def _effort(form: KktForm) -> float:
    """A guess at a form's cost before it is ordered."""
    return _handicap(form) * ordering_seconds("amd", form.nodes, form.most_edges)


def _cost(plan: KktPlan) -> float:
    return _handicap(plan.form) * (plan.factor_seconds + SOLVES_PER_ITERATION * plan.solve_seconds)
