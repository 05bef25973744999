"""The magnitudes that the data of a linear or quadratic program gives to its rows and columns.

A residual is compared with the terms of its own equation. Those can all be zero at the solution, so the check
also needs a magnitude that does not depend on the point. A row has that of its bound, and a column that of
its cost. Where those are zero, the magnitude is propagated through the matrix from the nearest that are not.
Each magnitude therefore changes with the units exactly as its row or column does.
"""

from typing import NamedTuple

import numpy as np

from centralpath.model.arrays import Csr, Floats
from centralpath.model.quadratic import QuadraticData
from centralpath.verify._graph import MatrixGraph
from centralpath.verify._products import beyond_rounding, finite_or_zero, product
from centralpath.verify._quadratic import bound_distances
from centralpath.verify.point import SUM_ROUNDING


class DataScales(NamedTuple):
    """A magnitude is zero only where no data is connected to it. Zero is then a solution for that part."""

    origin: Floats  # the point within the bounds that is nearest to zero; offsets are measured from it
    x: Floats
    rows: Floats
    y: Floats
    costs: Floats
    objective: float


def data_scales(data: QuadraticData) -> DataScales:
    n, graph = len(data.c), MatrixGraph(data.A)
    origin = np.minimum(np.maximum(data.lower, 0), data.upper)
    activity, activity_abs = product(data.A, origin)
    cost = np.abs(data.c)
    if data.Q.nnz:
        Qx, Qx_abs = product(data.Q, origin)
        cost = np.abs(beyond_rounding(data.c + Qx, SUM_ROUNDING * Qx_abs))

    # Bounds that the origin violates come first, then the other rows' bounds, and then the columns'. The
    # later ones are more likely to be large numbers that stand for none.
    primal, limit = bound_distances(data, origin, activity, activity_abs)
    graph.propagate(primal, limit)
    if not primal.all():
        fill_unknown(graph, primal, np.concatenate([np.zeros(n), limit[n:]]), limit)
        fill_unknown(graph, primal, limit)
    curvature = diagonal(data.Q) if data.Q.nnz else np.zeros(n)
    if data.Q.nnz and not primal[:n].all():
        # The objective can also move a variable, directly or through the variables that Q couples it to.
        coupled = MatrixGraph(_stacked(data.A, data.Q))
        sizes = np.concatenate([primal, cost])
        coupled.propagate(sizes)
        primal = sizes[: len(primal)]
    if not primal.all():
        fill_unknown(graph, primal, np.concatenate([np.abs(origin), activity_abs]))

    dual = np.concatenate([np.where(cost > 0, cost, curvature * primal[:n]), np.zeros(len(activity))])
    objective = smallest_positive(dual[:n] * primal[:n])
    graph.propagate(dual, transposed=True)
    return DataScales(origin, primal[:n], primal[n:], dual[n:], dual[:n], objective)


def _stacked(top: Csr, bottom: Csr) -> Csr:
    indptr = np.concatenate([top.indptr, top.nnz + bottom.indptr[1:]])
    indices, values = np.concatenate([top.indices, bottom.indices]), np.concatenate([top.data, bottom.data])
    return Csr(indptr, indices, values, (len(indptr) - 1, top.shape[1]))


def largest_row_scales(data: QuadraticData, scales: DataScales) -> Floats:
    """A generous magnitude of each row's terms, from its own bounds and those of its neighbours."""
    rows, columns = (
        np.abs(finite_or_zero(lower)) + np.abs(finite_or_zero(upper))
        for lower, upper in ((data.row_lower, data.row_upper), (data.lower, data.upper))
    )
    reciprocals = data.A._replace(data=finite_or_zero(1 / data.A.data))
    columns += scales.x + product(reciprocals, rows, transposed=True)[1]
    return np.asarray(rows + product(data.A, columns)[1])


def fill_unknown(graph: MatrixGraph, sizes: Floats, defaults: Floats, limit: Floats | None = None) -> None:
    """Give the unknown magnitudes their finite defaults, and propagate those."""
    if np.count_nonzero(is_new := (sizes == 0) & (defaults > 0) & (defaults < np.inf)):
        sizes[is_new] = defaults[is_new]
        graph.propagate(sizes, limit)


def smallest_positive(values: Floats) -> float:
    """Zero if there is none."""
    return float(positive.min()) if len(positive := values[values > 0]) else 0.0


def smallest_nonzero(first: Floats, second: Floats) -> Floats:
    """The smaller absolute value of each pair, not counting zeros. It is infinite if both are zero."""
    return np.minimum(*(np.where(part == 0, np.inf, np.abs(part)) for part in (first, second)))


def diagonal(matrix: Csr) -> Floats:
    """The absolute values of the diagonal entries."""
    rows = np.repeat(np.arange(matrix.shape[0]), matrix.indptr[1:] - matrix.indptr[:-1])
    return np.bincount(rows, np.abs(matrix.data) * (rows == matrix.indices), matrix.shape[0]).astype(float)
