"""Path equilibration: gradient projection over generated paths.

A sweep finds each origin's shortest paths and moves flow to them. Between sweeps, much cheaper passes even
out the paths already known. The excess is what all flow pays above its demand's cheapest path; it bounds
the objective's distance from the optimum.
"""

from collections.abc import Iterator

import numpy as np

from centralpath.methods.traffic_assignment import _paths
from centralpath.methods.traffic_assignment.settings import AssignmentSettings
from centralpath.model.arrays import Floats
from centralpath.model.network import Network, Paths, QueueCosts
from centralpath.model.stop import Stop

# Passes aim at this share of the last sweep's excess: more is wasted while paths are missing.
PASS_GOAL = 0.02
# A sweep costs about as much as this many reviews of the known paths.
MOST_REVIEWS = 20
# Past this utilisation a queue's price rises linearly, so that flows may start over capacity.
KNEE = 0.99


class GradientProjection:
    """Holds paths, grouped by origin and demand. `paths` always meets the demands that it covers."""

    def __init__(self, network: Network, stop: Stop, settings: AssignmentSettings | None = None) -> None:
        self.settings = settings or AssignmentSettings()
        self._network, self._stop = network, stop
        self.paths, self._adopted = Paths.none(), np.zeros(0, np.intp)
        travelling = np.flatnonzero(network.travels)
        self._order = travelling[np.argsort(network.origin[travelling], kind="stable")].astype(np.int32)
        usable = np.flatnonzero(~network.closed)
        out = usable[np.argsort(network.tail[usable], kind="stable")].astype(np.int32)
        starts = np.searchsorted(network.tail[out], np.arange(len(network.passable) + 1)).astype(np.int32)
        self._tree = _paths.Tree(starts, out, network.tail, network.head, network.passable.view(np.uint8))
        costs, self._zeros = network.costs, np.zeros(len(network.tail))
        if isinstance(costs, QueueCosts):
            self._links = _paths.Links(costs.fixed, self._zeros, costs.capacity, self._zeros, KNEE)
        else:
            self._links = _paths.Links(costs.fixed, costs.scale, costs.capacity, costs.power, 0.0)

    def warm_start(self, paths: Paths) -> None:
        """Start from those of these paths that are of use."""
        network = self._network
        kept = np.flatnonzero(network.travels[paths.pair] & network.is_open(paths))
        self._adopted = kept[np.lexsort((paths.pair[kept], network.origin[paths.pair[kept]]))]
        self.paths = paths.take(self._adopted)
        self.split_demand(self.paths.flow)

    def split_demand(self, weights: Floats) -> None:
        """Share each demand among its paths in proportion to these weights, or evenly if it has none."""
        pair = self.paths.pair
        weights = np.where(np.bincount(pair, weights)[pair] > 0, weights, 1.0)
        flow = weights / np.bincount(pair, weights)[pair] * self._network.demand[pair]
        self.paths = self.paths._replace(flow=flow)
        self._links.load(self.paths.link_flows(len(self._zeros)))

    def result_paths(self) -> Paths:
        """The paths as the caller is to see them: all the given ones, or else those in use."""
        if (given := self._network.given) is None:
            used = np.flatnonzero(self.paths.flow > 0)
            return self.paths.take(used[np.argsort(self.paths.pair[used], kind="stable")])
        flow = np.zeros(len(given.pair))
        flow[self._adopted] = self.paths.flow
        return given._replace(flow=flow)

    def covers_demand(self) -> bool:
        return bool(np.bincount(self.paths.pair, minlength=len(self._network.demand))[self._order].all())

    def link_flows(self) -> Floats:
        return self._links.flows()

    def iterations(self) -> Iterator[float]:
        while True:
            excess = self.sweep()
            yield excess
            if np.isfinite(excess):
                self.even_out(excess)

    def sweep(self) -> float:
        """Returns the excess met on the way, which is infinite if a demand got its first path."""
        if self._network.given is not None:
            return _paths.even_out(self._links, self.paths, np.inf, 1, self._stop.check)
        return self._extend(self._links, moving=True)

    def even_out(self, excess: float) -> None:
        _paths.even_out(self._links, self.paths, PASS_GOAL * excess, MOST_REVIEWS, self._stop.check)

    def add_shortest_paths(self, lengths: Floats) -> bool:
        """Add each demand's shortest path, with no flow. Returns whether any was new."""
        count = len(self.paths.pair)
        if self._network.given is None:
            self._extend(_paths.Links(lengths, self._zeros, self._zeros + 1, self._zeros, 0.0), moving=False)
        return len(self.paths.pair) > count

    def _extend(self, links: _paths.Links, moving: bool) -> float:
        demands = self._network.origin, self._network.destination, self._network.demand
        parts, excess = _paths.extend(
            links, self._tree, self._order, *demands, self.paths, moving, self._stop.check
        )
        self.paths = Paths(*parts)
        return excess

    adopt, divide, answer, flows = warm_start, split_demand, result_paths, link_flows  # TEMPORARY
    add_shortest = add_shortest_paths  # TEMPORARY


Equilibration = GradientProjection  # TEMPORARY
