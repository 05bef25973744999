import importlib.util

import numpy as np
import pytest
import scipy.sparse as sp
from threadpoolctl import threadpool_info, threadpool_limits

from centralpath.linalg._panels import Panels
from centralpath.linalg._team import Team
from centralpath.linalg.analysis import analyze
from centralpath.linalg.cholmod import Cholmod
from centralpath.linalg.factorization import Inertia, PivotRule
from centralpath.linalg.graph import Graph
from centralpath.linalg.ldl import SupernodalLdl
from centralpath.linalg.ordering import order_graph
from centralpath.linalg.threads import library_threads
from centralpath.model.stop import Stop, Stopped

RULE = PivotRule(floor=1e-14, replacement=1e10, enforce_signs=True)
needs_cholmod = pytest.mark.skipif(not importlib.util.find_spec("sksparse"), reason="no scikit-sparse")


def grid(side):
    line = sp.eye_array(side, k=1)
    return sp.kronsum(line, sp.kronsum(line, line))


def arrow(rng, leaves, border):
    """Many leaves that share one dense border, which makes sibling supernodes."""
    block = sp.random_array((leaves, border), density=0.95, rng=rng)
    return sp.block_array([[sp.csr_array((leaves, leaves)), block], [None, sp.csr_array((border, border))]])


def linked(rng, length, border):
    """A chain whose nodes each touch one of a few linking nodes, which collect partial sums."""
    links = sp.csr_array((np.ones(length), (np.arange(length), rng.integers(border, size=length))))
    return sp.block_array([[sp.eye_array(length, k=1), links], [None, sp.csr_array((border, border))]])


SHAPES = {
    "diagonal": lambda rng: sp.csr_array((7, 7)),
    "chain": lambda rng: sp.eye_array(300, k=1),
    "forest": lambda rng: sp.random_array((400, 400), density=0.002, rng=rng),
    "filled": lambda rng: sp.random_array((1500, 1500), density=0.003, rng=rng),
    "dense": lambda rng: sp.csr_array(rng.random((150, 150))),
    "grid": lambda rng: grid(15),
    "arrow": lambda rng: arrow(rng, 300, 37),
    "linked": lambda rng: linked(rng, 30000, 24),
}


def dominant(shape, definite):
    """A symmetric matrix that is diagonally dominant, and so has the inertia of its diagonal."""
    rng = np.random.default_rng(1)
    upper = sp.triu(SHAPES[shape](rng), 1).tocsr()
    upper.data = rng.standard_normal(upper.nnz)
    off_diagonal = upper + upper.T
    signs = np.ones(upper.shape[0]) if definite else rng.choice([-1, 1], upper.shape[0])
    return (off_diagonal + sp.diags_array(signs * (0.1 + abs(off_diagonal).sum(axis=1)))).tocsr()


def prepared(matrix, ordering="amd"):
    """The analysis, the matrix in its order, its lower triangle's values, and its diagonal's signs."""
    off_diagonal = (sp.triu(matrix, 1) + sp.tril(matrix, -1)).tocsr()
    graph = Graph(off_diagonal.indptr.astype(np.int32), off_diagonal.indices.astype(np.int32))
    analysis = analyze(graph, order_graph(graph, ordering, last=np.diff(graph.indptr) > 1000))
    ordered = matrix[analysis.order][:, analysis.order]
    columns = np.repeat(np.arange(graph.size), np.diff(analysis.indptr))
    signs = np.where(ordered.diagonal() < 0, -1, 1).astype(np.int8)
    return analysis, ordered, ordered[analysis.indices, columns], signs


def solved(factorization, ordered):
    vector = ordered @ np.arange(1.0, ordered.shape[0] + 1)
    factorization.solve(vector)
    return vector


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("definite", [True, False])
@pytest.mark.parametrize("ordering", ["amd", "metis"])
@pytest.mark.parametrize("kernel", ["ldl", pytest.param("cholmod", marks=needs_cholmod)])
def test_solves_and_counts_the_inertia(shape, definite, ordering, kernel):
    analysis, ordered, values, signs = prepared(dominant(shape, definite), ordering)
    if kernel == "ldl":
        factorization = SupernodalLdl(analysis, signs, Team(2))
    else:
        factorization = Cholmod(analysis, signs, 2, definite=definite)
    factorization.factor(3 * values, RULE, Stop())  # a second factorisation must not see the first
    assert factorization.factor(values, RULE, Stop()) == Inertia((signs > 0).sum(), (signs < 0).sum(), 0)
    np.testing.assert_allclose(
        solved(factorization, ordered), np.arange(1, len(signs) + 1), rtol=1e-9, atol=1e-12 * len(signs)
    )


@pytest.mark.parametrize("shape", ["chain", "forest", "dense", "arrow"])
def test_symbolic_counts_are_those_of_the_factor(shape):
    matrix = dominant(shape, definite=True)
    ordering = prepared(matrix)[0].ordering
    pattern = matrix[ordering.order][:, ordering.order].toarray() != 0
    for j in range(len(pattern)):
        below = j + 1 + np.flatnonzero(pattern[j + 1 :, j])
        pattern[np.ix_(below, below)] = True
    assert ordering.counts.tolist() == np.tril(pattern).sum(axis=0).tolist()


@pytest.mark.parametrize("shape", ["filled", "grid", "linked"])
def test_any_number_of_threads_gives_the_same_bits(shape):
    analysis, ordered, values, signs = prepared(dominant(shape, definite=False))
    answers = []
    for threads in (1, 2, 2, 3):
        factorization = SupernodalLdl(analysis, signs, Team(threads))
        assert factorization.threads == threads
        factorization.factor(values, RULE, Stop())
        answers.append(solved(factorization, ordered).tobytes())
    assert len(set(answers)) == 1


def test_linking_nodes_leave_a_short_critical_path():
    analysis = prepared(dominant("linked", definite=True), "metis")[0]
    assert set(analysis.order[-24:]) == set(range(30000, 30024))
    assert Panels(analysis).critical_path() < 0.05


def test_a_dependent_row_is_dropped():
    rows = np.array([[1.0, 2, 0], [0, 1, 1], [1, 3, 1]])
    analysis, ordered, values, signs = prepared(sp.csr_array(rows @ rows.T))
    factorization = SupernodalLdl(analysis, signs, Team(1))
    assert factorization.factor(values, RULE, Stop()) == Inertia(2, 0, 1)
    np.testing.assert_allclose(ordered @ solved(factorization, ordered), ordered @ [1, 2, 3])


def test_an_unexpected_sign_is_counted_or_replaced_as_the_rule_says():
    analysis, _, values, signs = prepared(sp.csr_array([[1.0, 2], [2, 1]]))
    factorization = SupernodalLdl(analysis, signs, Team(1))
    assert factorization.factor(values, RULE._replace(enforce_signs=False), Stop()) == Inertia(1, 1, 0)
    assert factorization.factor(values, RULE, Stop()) == Inertia(1, 0, 1)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("status", ["cancelled", "time_limit"])
def test_the_kernel_itself_stops_when_cancelled_or_out_of_time(threads, status):
    analysis, ordered, values, signs = prepared(dominant("grid", definite=True))
    factorization, stop = SupernodalLdl(analysis, signs, Team(threads)), Stop()
    stop.cancel() if status == "cancelled" else stop.limit(0)
    with pytest.raises(Stopped, match=status):
        factorization.factor(values, RULE, stop)
    factorization.factor(values, RULE, Stop())
    np.testing.assert_allclose(
        solved(factorization, ordered), np.arange(1, len(signs) + 1), rtol=1e-9, atol=1e-12 * len(signs)
    )


def test_library_pools_are_restored_by_the_last_user():
    def sizes():
        return {pool["num_threads"] for pool in threadpool_info() if "scipy" in pool["filepath"]}

    with threadpool_limits(2):
        with library_threads(1):
            with library_threads(1):
                assert sizes() == {1}
            assert sizes() == {1}
        assert sizes() == {2}
