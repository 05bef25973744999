"""Verifies optimal flows in a network, and certificates that the demand cannot be carried."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.csgraph import dijkstra

from centralpath.model.arrays import Floats, Indices, Mask
from centralpath.model.network import Paths, QueueCosts, RoutingNetwork, blocks
from centralpath.model.options import Options
from centralpath.model.result import Residuals, Status, Violation
from centralpath.model.stop import Stop
from centralpath.verify.answers import Violations, check_errors, relative
from centralpath.verify.point import MAX_ROUNDING_FRACTION, SUM_ROUNDING, TYPICAL_ROUNDING

# A constant added to the cost of every path changes no flow, but would make any gap relatively small. So a
# gap is relative to at most this multiple of the part of the objective that congestion causes.
CONGESTION_FACTOR = 100.0
# A gap that rounding the flows and prices could cause counts as at most this, the default tolerance.
ROUNDING_GAP = 1e-8
# One batch of distances takes a few megabytes, and the time limit is checked between batches.
DISTANCES_PER_BATCH = 1 << 19


class CheckedFlows(NamedTuple):
    """Verified flows. `status` is `optimal` or None, and `shortest` is each demand's cost at `prices`."""

    status: Status | None
    paths: Paths
    flow: Floats
    prices: Floats
    shortest: Floats
    objective: float
    residuals: Residuals
    violation: Violation
    failure: str


class CheckedLengths(NamedTuple):
    """A verified certificate. `status` is `infeasible` or None.

    No routing can carry more than `fraction` of every demand.
    """

    status: Status | None
    lengths: Floats
    shortest: Floats
    fraction: float


def check_flows(
    network: RoutingNetwork,
    paths: Paths,
    tolerance: float,
    stop: Stop,
    prices: Floats | None = None,
    feasibility_tolerance: float = math.inf,
) -> CheckedFlows:
    """Compare the objective of path flows with the Lagrangian dual bound at the given link prices.

    For any prices, a lower bound is the cost of routing every demand on its shortest path, minus the convex
    conjugate of each link's cost at its price. The default prices are the marginal costs of the flows.
    """
    costs, needs_path = network.costs, network.needs_path
    flow = paths.link_flows(len(network.tail))
    totals = costs.total(flow)
    objective = float(totals.sum())
    if prices is not None and isinstance(costs, QueueCosts):
        prices = np.maximum(prices, costs.fixed)
        conjugates = np.maximum(np.sqrt((prices - costs.fixed) * costs.capacity) - 1, 0) ** 2
    else:
        prices = costs.price(flow)
        conjugates = prices * flow - totals
    shortest = shortest_path_lengths(network, prices, stop)
    bound = float(np.sum(network.demand[needs_path] * shortest[needs_path]) - conjugates.sum())

    imbalance = np.abs(np.bincount(paths.pair, paths.flow, len(needs_path)) - needs_path * network.demand)
    valid = (paths.flow >= 0).all() and needs_path[paths.pair[paths.flow > 0]].all()
    if not (valid and not flow[network.closed].any() and _are_allowed(network, paths)):
        imbalance = imbalance + np.inf
    rounding = TYPICAL_ROUNDING * network.demand * np.bincount(paths.pair, minlength=len(needs_path))
    demands = Violations(
        lambda k: f"demand in row {k + 1}, in units of flow", imbalance, rounding, network.demand
    )
    gap = abs(objective - bound) + float(demands.beyond_rounding[needs_path] @ shortest[needs_path])
    gap = float(relative(gap, gap_scale(network, flow)))

    path_prices = paths.sums(prices)
    total_price = float(np.sum(paths.flow * path_prices))
    used = paths.flow > 0
    excess = float(np.sum(paths.flow[used] * (path_prices[used] - shortest[paths.pair[used]])))
    # The gap bounds the error of the objective, so the excess is only reported.
    options = Options(tolerance=tolerance, feasibility_tolerance=feasibility_tolerance)
    status, residuals, violation, _, failure = check_errors([demands], 0.0, gap, options)
    residuals = Residuals(residuals.primal, max(excess, 0.0) / total_price if total_price else 0.0, gap)
    return CheckedFlows(status, paths, flow, prices, shortest, objective, residuals, violation, failure)


def gap_scale(network: RoutingNetwork, flow: Floats) -> float:
    """The denominator of the relative gap. It does not depend on the units of flows or costs."""
    costs = network.costs
    objective = float(costs.total(flow).sum())
    congestion = float(replace(costs, fixed=0 * flow).total(flow).sum())
    rounding = min(TYPICAL_ROUNDING * float(costs.price(flow) @ flow), MAX_ROUNDING_FRACTION * objective)
    return max(min(objective, CONGESTION_FACTOR * congestion), rounding / ROUNDING_GAP)


def check_lengths(network: RoutingNetwork, lengths: Floats, stop: Stop) -> CheckedLengths:
    """Test whether link lengths prove that the demand cannot be carried below capacity.

    In any routing, the sum of flow times length is at least the sum of demand times shortest path length, and
    must be less than the sum of capacity times length. A demand with no path has an infinite length, which
    proves infeasibility for road networks too.
    """
    needs_path = network.needs_path
    lengths = np.where(network.closed, 0, np.maximum(lengths, 0))
    shortest = shortest_path_lengths(network, lengths, stop)
    needed = float(np.sum(network.demand[needs_path] * shortest[needs_path]))
    offered = float(np.sum(network.costs.capacity * lengths))
    if not np.isfinite(offered):
        fraction = np.inf
    elif np.isinf(shortest[needs_path]).any():
        fraction = 0.0
    else:
        fraction = offered / needed if needed and isinstance(network.costs, QueueCosts) else np.inf
    status = Status.INFEASIBLE if fraction <= 1 + SUM_ROUNDING else None
    return CheckedLengths(status, lengths, shortest, fraction)


def shortest_path_lengths(network: RoutingNetwork, lengths: Floats, stop: Stop) -> Floats:
    """Return the length of each demand's shortest allowed path, or infinity if it has none."""
    shortest = np.full(len(network.demand), np.inf)
    if (given := network.allowed_paths) is not None:
        np.minimum.at(shortest, given.pair, np.where(network.is_open(given), given.sums(lengths), np.inf))
    elif len(shortest):
        # A node that paths may not pass through is split in two: one copy has the incoming links, and the
        # other the outgoing links.
        is_zone = ~network.passable
        size = len(is_zone) + int(is_zone.sum())
        exits = np.where(is_zone, len(is_zone) + np.cumsum(is_zone) - 1, np.arange(len(is_zone)))
        graph = _graph(exits[network.tail], network.head, lengths, ~network.closed, size)
        order = np.argsort(network.origin, kind="stable")
        origins, firsts, rank = np.unique(network.origin[order], return_index=True, return_inverse=True)
        firsts, step = np.append(firsts, len(order)), max(DISTANCES_PER_BATCH // size, 1)
        for begin in range(0, len(origins), step):
            stop.check()
            distances = dijkstra(graph, indices=exits[origins[begin : begin + step]])
            rows = slice(firsts[begin], firsts[begin + len(distances)])
            shortest[order[rows]] = distances[rank[rows] - begin, network.destination[order[rows]]]
    shortest[network.origin == network.destination] = 0
    return shortest


def _graph(
    tail: NDArray[np.intp], head: Indices, lengths: Floats, usable: Mask, size: int
) -> "sp.csr_array[np.float64]":
    """Return the adjacency matrix, keeping the shortest of parallel links. Stored zeros are links too."""
    by_length = np.flatnonzero(usable)[np.argsort(lengths[usable])]
    keys, first = np.unique(tail[by_length] * np.int64(size) + head[by_length], return_index=True)
    starts = np.searchsorted(keys // size, np.arange(size + 1)).astype(np.int32)
    heads = (keys % size).astype(np.int32)
    return sp.csr_array((lengths[by_length[first]], heads, starts), shape=(size, size))


def _are_allowed(network: RoutingNetwork, paths: Paths) -> bool:
    """Return whether each path leads from its origin to its destination, which implies flow conservation."""
    if (given := network.allowed_paths) is not None:
        fields = "pair", "starts", "links"
        return all(np.array_equal(getattr(given, field), getattr(paths, field)) for field in fields)
    for block in blocks(len(paths.pair)):
        starts, pair = paths.starts[block.start : block.stop + 1], paths.pair[block]
        links = paths.links[starts[0] : starts[-1]]
        tail, head = network.tail[links], network.head[links]
        first, last = starts[:-1] - starts[0], starts[1:] - starts[0] - 1
        connected = (head == np.roll(tail, -1)) & network.passable[head]
        connected[last] = head[last] == network.destination[pair]
        if not (connected.all() and (tail[first] == network.origin[pair]).all()):
            return False
    return True
