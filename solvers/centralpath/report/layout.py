"""Lays out a graph that has no coordinates, so that distances in the picture follow distances in the graph.

Pivot MDS (Brandes and Pich, 2006) gives a first layout, and stress majorisation (Gansner, Koren and North,
2004) refines it if the graph is small. Both are deterministic, so a network always looks the same.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from centralpath.model.arrays import Floats

Integers = NDArray[np.intp]

MDS_PIVOTS = 40
# Each iteration of majorisation takes time quadratic in the number of nodes.
MAX_REFINED_NODES, MAJORIZATION_ITERATIONS = 500, 80
# Successive nodes are displaced in directions this far apart, to separate those that coincide.
GOLDEN_ANGLE = 2.399963


def nearest_nodes(size: int, ends: Integers, center: int, count: int) -> Integers:
    """Return the `count` nodes that are the fewest links away from `center`."""
    return np.argsort(_hops(_connected_graph(size, ends), center), kind="stable")[:count]


def node_positions(size: int, ends: Integers) -> Floats:
    """Return a point in the unit square for each node, with the network's longer side along the x axis."""
    graph = _connected_graph(size, ends)
    hops, gap = [], _hops(graph, 0)
    for _ in range(min(size, MDS_PIVOTS)):
        hops.append(_hops(graph, int(gap.argmax())))
        gap = np.minimum(gap, hops[-1]) if len(hops) > 1 else hops[-1]
    squares = np.column_stack(hops) ** 2
    points = _principal_axes(squares - squares.mean(axis=1, keepdims=True))
    points *= np.max(hops) / (np.ptp(points[:, 0]) or 1.0)
    angles = GOLDEN_ANGLE * np.arange(size)
    points += 0.25 * np.column_stack([np.cos(angles), np.sin(angles)])
    if 2 < size <= MAX_REFINED_NODES:
        points = _principal_axes(_majorize_stress(points, csgraph.dijkstra(graph, unweighted=True)))
    # Limit the vertical stretch, which would turn a chain into a zigzag.
    extent = np.maximum(np.ptp(points, axis=0), max(np.ptp(points[:, 0]) / 4, 1.0))
    return np.asarray(0.5 + (points - (points.min(axis=0) + points.max(axis=0)) / 2) / extent)


def _connected_graph(size: int, ends: Integers) -> sparse.csr_array:
    """Return the undirected graph, with an extra link to each component so that all distances are finite."""

    def graph(pairs: Integers) -> sparse.csr_array:
        both = np.vstack([pairs, pairs[:, ::-1]]).astype(np.int32)
        return sparse.csr_array((np.ones(len(both)), (both[:, 0], both[:, 1])), shape=(size, size))

    firsts = np.unique(csgraph.connected_components(graph(ends))[1], return_index=True)[1]
    return graph(np.vstack([ends, np.column_stack([np.zeros_like(firsts), firsts])]))


def _hops(graph: sparse.csr_array, source: int) -> Floats:
    return np.asarray(csgraph.dijkstra(graph, unweighted=True, indices=[source])[0])


def _principal_axes(points: Floats) -> Floats:
    centered = np.pad(points - points.mean(axis=0), ((0, 0), (0, 1)))
    return np.asarray(centered @ np.linalg.eigh(centered.T @ centered)[1][:, :-3:-1], float)


def _majorize_stress(points: Floats, hops: Floats) -> Floats:
    inverse_hops = np.divide(1, hops, out=np.zeros_like(hops), where=hops > 0)
    inverse = np.linalg.inv(np.diag((inverse_hops**2).sum(axis=1)) - inverse_hops**2 + 1 / len(points))
    for _ in range(MAJORIZATION_ITERATIONS):
        places = points[:, 0] + 1j * points[:, 1]
        distance = np.abs(places[:, None] - places)
        ratios = np.divide(inverse_hops, distance, out=np.zeros_like(hops), where=distance > 0)
        points = inverse @ (ratios.sum(axis=1)[:, None] * points - ratios @ points)
    return points
