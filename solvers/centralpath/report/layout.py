"""Places for the nodes of a network that has no coordinates, so that distances follow the links.

Pivot MDS (Brandes and Pich, 2006) gives the outline, and stress majorisation (Gansner, Koren and North,
2004) refines a small network. Nothing is random, so a network always looks the same.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from centralpath.model.arrays import Floats

Integers = NDArray[np.intp]

PIVOTS = 40
# A round of majorisation takes time in the square of the nodes.
MOST_REFINED, ROUNDS = 500, 80
# The golden angle: nodes that the pivots cannot tell apart are each nudged another way.
NUDGE_ANGLE = 2.399963


def nearest(size: int, ends: Integers, centre: int, number: int) -> Integers:
    """The nodes that are the fewest links from one of them."""
    return np.argsort(_hops(_joined(size, ends), centre), kind="stable")[:number]


def positions(size: int, ends: Integers) -> Floats:
    """A point in the unit square for each node, with the longer side of the network along the first axis."""
    graph = _joined(size, ends)
    hops, gap = [], _hops(graph, 0)
    for _ in range(min(size, PIVOTS)):
        hops.append(_hops(graph, int(gap.argmax())))
        gap = np.minimum(gap, hops[-1]) if len(hops) > 1 else hops[-1]
    squares = np.column_stack(hops) ** 2
    points = _main_axes(squares - squares.mean(axis=1, keepdims=True))
    points *= np.max(hops) / (np.ptp(points[:, 0]) or 1.0)
    angles = NUDGE_ANGLE * np.arange(size)
    points += 0.25 * np.column_stack([np.cos(angles), np.sin(angles)])
    if 2 < size <= MOST_REFINED:
        points = _main_axes(_refined(points, csgraph.dijkstra(graph, unweighted=True)))
    # A chain is a line, and is not stretched into a zigzag.
    extent = np.maximum(np.ptp(points, axis=0), max(np.ptp(points[:, 0]) / 4, 1.0))
    return np.asarray(0.5 + (points - (points.min(axis=0) + points.max(axis=0)) / 2) / extent)


def _joined(size: int, ends: Integers) -> sparse.csr_array:
    """Links both ways, and one more to each island, so that every distance is finite."""

    def graph(pairs: Integers) -> sparse.csr_array:
        both = np.vstack([pairs, pairs[:, ::-1]]).astype(np.int32)
        return sparse.csr_array((np.ones(len(both)), (both[:, 0], both[:, 1])), shape=(size, size))

    firsts = np.unique(csgraph.connected_components(graph(ends))[1], return_index=True)[1]
    return graph(np.vstack([ends, np.column_stack([np.zeros_like(firsts), firsts])]))


def _hops(graph: sparse.csr_array, source: int) -> Floats:
    return np.asarray(csgraph.dijkstra(graph, unweighted=True, indices=[source])[0])


def _main_axes(points: Floats) -> Floats:
    centred = np.pad(points - points.mean(axis=0), ((0, 0), (0, 1)))
    return np.asarray(centred @ np.linalg.eigh(centred.T @ centred)[1][:, :-3:-1], float)


def _refined(points: Floats, hops: Floats) -> Floats:
    pull = np.divide(1, hops, out=np.zeros_like(hops), where=hops > 0)
    inverse = np.linalg.inv(np.diag((pull**2).sum(axis=1)) - pull**2 + 1 / len(points))
    for _ in range(ROUNDS):
        places = points[:, 0] + 1j * points[:, 1]
        distance = np.abs(places[:, None] - places)
        push = np.divide(pull, distance, out=np.zeros_like(hops), where=distance > 0)
        points = inverse @ (push.sum(axis=1)[:, None] * points - push @ points)
    return points
