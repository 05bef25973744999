"""Path-based gradient projection with column generation.

The *excess cost* is the total cost that the flow pays above the cheapest path of each demand. It is zero at
the optimum, and bounds the distance of the objective from its optimal value.
"""

from collections.abc import Iterator

import numpy as np

from centralpath.methods.traffic_assignment import _paths
from centralpath.methods.traffic_assignment._links import LinkCosts
from centralpath.methods.traffic_assignment.settings import AssignmentSettings
from centralpath.model.arrays import Floats
from centralpath.model.network import Paths, QueueCosts, RoutingNetwork
from centralpath.model.stop import Stop


class GradientProjection:
    """`paths` is sorted by origin and demand, and its flows meet every demand that has a path."""

    def __init__(
        self, network: RoutingNetwork, stop: Stop, settings: AssignmentSettings | None = None
    ) -> None:
        self.settings = settings = settings or AssignmentSettings()
        self._network, self._stop = network, stop
        self.paths, self._start_indices = Paths.empty(), np.zeros(0, np.intp)
        routed = np.flatnonzero(network.needs_path)
        self._order = routed[np.argsort(network.origin[routed], kind="stable")].astype(np.int32)
        usable = np.flatnonzero(~network.closed)
        out = usable[np.argsort(network.tail[usable], kind="stable")].astype(np.int32)
        starts = np.searchsorted(network.tail[out], np.arange(len(network.passable) + 1)).astype(np.int32)
        passable = network.passable.view(np.uint8)
        self._tree = _paths.ShortestPathTree(starts, out, network.tail, network.head, passable)
        costs, self._zeros = network.costs, np.zeros(len(network.tail))
        if isinstance(costs, QueueCosts):
            self._links = LinkCosts(costs.fixed, self._zeros, costs.capacity, self._zeros, True, settings)
        else:
            self._links = LinkCosts(costs.fixed, costs.scale, costs.capacity, costs.power, False, settings)

    def iterations(self) -> Iterator[float]:
        """The main loop. It yields the excess cost, which is infinite if a demand got its first path."""
        settings, check_stop = self.settings, self._stop.check
        while True:
            # 1. For each origin, add the shortest paths and shift flow to them. If the paths are
            #    prescribed, make one pass over those instead.
            if self._network.allowed_paths is None:
                excess = self._generate_paths(self._links, shift_flow=True)
            else:
                excess = _paths.equilibrate(self._links, self.paths, np.inf, 1, check_stop)

            # 2. The caller tests for convergence.
            yield excess

            # 3. Equilibrate the known paths, which is much cheaper than finding new ones.
            if np.isfinite(excess):
                target = settings.excess_reduction * excess
                _paths.equilibrate(self._links, self.paths, target, settings.max_full_passes, check_stop)

    def warm_start(self, paths: Paths) -> None:
        """Start from these paths, leaving out those that use a closed link or whose demand needs no route."""
        network = self._network
        kept = np.flatnonzero(network.needs_path[paths.pair] & network.is_open(paths))
        self._start_indices = kept[np.lexsort((paths.pair[kept], network.origin[paths.pair[kept]]))]
        self.paths = paths.take(self._start_indices)
        self.split_demand(self.paths.flow)

    def split_demand(self, weights: Floats) -> None:
        """Split each demand among its paths in proportion to the weights, or evenly if all are zero."""
        pair = self.paths.pair
        weights = np.where(np.bincount(pair, weights)[pair] > 0, weights, 1.0)
        flow = weights / np.bincount(pair, weights)[pair] * self._network.demand[pair]
        self.paths = self.paths._replace(flow=flow)
        self._links.set_flows(self.paths.link_flows(len(self._zeros)))

    def result_paths(self) -> Paths:
        """The paths to report: all the prescribed ones if there are any, or else those with flow."""
        if (given := self._network.allowed_paths) is None:
            used = np.flatnonzero(self.paths.flow > 0)
            return self.paths.take(used[np.argsort(self.paths.pair[used], kind="stable")])
        flow = np.zeros(len(given.pair))
        flow[self._start_indices] = self.paths.flow
        return given._replace(flow=flow)

    def covers_demand(self) -> bool:
        """Whether every demand that needs a route has a path."""
        return bool(np.bincount(self.paths.pair, minlength=len(self._network.demand))[self._order].all())

    def link_flows(self) -> Floats:
        return self._links.flows()

    def add_shortest_paths(self, lengths: Floats) -> bool:
        """Add each demand's shortest path, with no flow. Returns whether any was new."""
        count = len(self.paths.pair)
        if self._network.allowed_paths is None:
            links = LinkCosts(lengths, self._zeros, self._zeros + 1, self._zeros, False, self.settings)
            self._generate_paths(links, shift_flow=False)
        return len(self.paths.pair) > count

    def _generate_paths(self, links: LinkCosts, shift_flow: bool) -> float:
        demands = self._network.origin, self._network.destination, self._network.demand
        parts, excess = _paths.generate_paths(
            links, self._tree, self._order, *demands, self.paths, shift_flow, self._stop.check
        )
        self.paths = Paths(*parts)
        return excess
