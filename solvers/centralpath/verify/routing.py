"""Checks of flows in a network, and of proofs that a demand cannot fit."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.csgraph import dijkstra

from centralpath.model.arrays import Floats, Indices, Mask
from centralpath.model.network import Network, Paths, QueueCosts, blocks
from centralpath.model.result import Residuals, Status
from centralpath.model.stop import Stop

# Two sums of positive terms that differ by less than this share may be equal.
ROUNDING = 1e-14
# Distances computed at once: a few megabytes, and a fraction of a second between looks at the clock.
DISTANCES_AT_ONCE = 1 << 19


class CheckedFlows(NamedTuple):
    """`status` is `optimal` or None. `least` is each demand's cheapest allowed path at the link `prices`."""

    status: Status | None
    paths: Paths
    flow: Floats
    prices: Floats
    least: Floats
    objective: float
    residuals: Residuals


class CheckedLengths(NamedTuple):
    """`status` is `infeasible` or None. No routing carries more than `fraction` of every demand."""

    status: Status | None
    lengths: Floats
    least: Floats
    fraction: float


def check_flows(
    network: Network, paths: Paths, tolerance: float, stop: Stop, prices: Floats | None = None
) -> CheckedFlows:
    """Measure path flows against the lower bound that link prices give, by default the flows' own prices.

    Whatever the prices, no routing costs less than every demand on its cheapest path, less the most that
    each link could earn at its price above its cost.
    """
    costs, travels = network.costs, network.travels
    flow = paths.link_flows(len(network.tail))
    totals = costs.total(flow)
    objective = float(totals.sum())
    if prices is not None and isinstance(costs, QueueCosts):
        prices = np.maximum(prices, costs.fixed)
        earnings = np.maximum(np.sqrt((prices - costs.fixed) * costs.capacity) - 1, 0) ** 2
    else:
        prices = costs.price(flow)
        earnings = prices * flow - totals
    least = cheapest_paths(network, prices, stop)
    bound = float(np.sum(network.demand[travels] * least[travels]) - earnings.sum())
    gap = abs(objective - bound) / objective if objective else abs(bound)

    carried = np.bincount(paths.pair, paths.flow, len(travels))[travels]
    primal = float(np.abs(carried / network.demand[travels] - 1).max(initial=0))
    sound = (paths.flow >= 0).all() and travels[paths.pair[paths.flow > 0]].all()
    if not (sound and not flow[network.closed].any() and _are_allowed(network, paths)):
        primal = np.inf
    paid = paths.sums(prices)
    spent = float(np.sum(paths.flow * paid))
    used = paths.flow > 0
    excess = float(np.sum(paths.flow[used] * (paid[used] - least[paths.pair[used]])))
    residuals = Residuals(primal, max(excess, 0.0) / spent if spent else 0.0, gap)
    status = Status.OPTIMAL if primal <= tolerance and gap <= tolerance else None
    return CheckedFlows(status, paths, flow, prices, least, objective, residuals)


def check_lengths(network: Network, lengths: Floats, stop: Stop) -> CheckedLengths:
    """Test link lengths as a proof that the demand cannot be carried below capacity.

    Any routing takes up at least demand times shortest length, and the links offer capacity times length.
    A demand with no path at all has an infinite length, which is a proof for roads too.
    """
    travels = network.travels
    lengths = np.where(network.closed, 0, np.maximum(lengths, 0))
    least = cheapest_paths(network, lengths, stop)
    needed = float(np.sum(network.demand[travels] * least[travels]))
    offered = float(np.sum(network.costs.capacity * lengths))
    if not np.isfinite(offered):
        fraction = np.inf
    elif np.isinf(least[travels]).any():
        fraction = 0.0
    else:
        fraction = offered / needed if needed and isinstance(network.costs, QueueCosts) else np.inf
    return CheckedLengths(Status.INFEASIBLE if fraction <= 1 + ROUNDING else None, lengths, least, fraction)


def cheapest_paths(network: Network, lengths: Floats, stop: Stop) -> Floats:
    """The length of each demand's shortest allowed path, or infinity if it has none."""
    least = np.full(len(network.demand), np.inf)
    if (given := network.given) is not None:
        np.minimum.at(least, given.pair, np.where(network.is_open(given), given.sums(lengths), np.inf))
    elif len(least):
        # Links leave a node that may not be passed from a copy of it, which no link enters.
        ends = ~network.passable
        size = len(ends) + int(ends.sum())
        exits = np.where(ends, len(ends) + np.cumsum(ends) - 1, np.arange(len(ends)))
        graph = _graph(exits[network.tail], network.head, lengths, ~network.closed, size)
        order = np.argsort(network.origin, kind="stable")
        origins, firsts, rank = np.unique(network.origin[order], return_index=True, return_inverse=True)
        firsts, step = np.append(firsts, len(order)), max(DISTANCES_AT_ONCE // size, 1)
        for begin in range(0, len(origins), step):
            stop.check()
            distances = dijkstra(graph, indices=exits[origins[begin : begin + step]])
            rows = slice(firsts[begin], firsts[begin + len(distances)])
            least[order[rows]] = distances[rank[rows] - begin, network.destination[order[rows]]]
    least[network.origin == network.destination] = 0
    return least


def _graph(
    tail: NDArray[np.intp], head: Indices, lengths: Floats, usable: Mask, size: int
) -> "sp.csr_array[np.float64]":
    """The shortest of each set of parallel links. Stored zeros count as links."""
    by_length = np.flatnonzero(usable)[np.argsort(lengths[usable])]
    keys, first = np.unique(tail[by_length] * np.int64(size) + head[by_length], return_index=True)
    starts = np.searchsorted(keys // size, np.arange(size + 1)).astype(np.int32)
    return sp.csr_array(
        (lengths[by_length[first]], (keys % size).astype(np.int32), starts), shape=(size, size)
    )


def _are_allowed(network: Network, paths: Paths) -> bool:
    """Whether each path leads from its origin to its destination, so that flow is conserved at each node."""
    if network.given is not None:
        fields = "pair", "starts", "links"
        return all(np.array_equal(getattr(network.given, field), getattr(paths, field)) for field in fields)
    for block in blocks(len(paths.pair)):
        starts, pair = paths.starts[block.start : block.stop + 1], paths.pair[block]
        links = paths.links[starts[0] : starts[-1]]
        tail, head = network.tail[links], network.head[links]
        first, last = starts[:-1] - starts[0], starts[1:] - starts[0] - 1
        joined = (head == np.roll(tail, -1)) & network.passable[head]
        joined[last] = head[last] == network.destination[pair]
        if not (joined.all() and (tail[first] == network.origin[pair]).all()):
            return False
    return True
