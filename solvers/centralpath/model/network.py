"""The arrays of a routing problem, with nodes numbered from 0, and the flows on its paths."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from centralpath.model.arrays import Floats, Indices, Mask


class Paths(NamedTuple):
    """Path k carries `flow[k]` of demand `pair[k]` on the one or more `links[starts[k]:starts[k + 1]]`."""

    pair: Indices
    starts: NDArray[np.int64]
    links: Indices
    flow: Floats

    @classmethod
    def empty(cls) -> Self:
        return cls(np.zeros(0, np.int32), np.zeros(1, np.int64), np.zeros(0, np.int32), np.zeros(0))

    def take(self, chosen: NDArray[np.intp]) -> "Paths":
        lengths = np.diff(self.starts)[chosen]
        starts = np.concatenate([[0], np.cumsum(lengths)])
        links = np.empty(starts[-1], np.int32)
        for block in blocks(len(chosen)):
            begin, end = starts[block.start], starts[block.stop]
            jumps = np.repeat(self.starts[chosen[block]] - starts[block], lengths[block])
            links[begin:end] = self.links[jumps + np.arange(begin, end)]
        return Paths(self.pair[chosen], starts, links, self.flow[chosen])

    def incidence(self, link_count: int, block: slice | None = None) -> "sp.csr_array[np.float64]":
        """Return the path-link incidence matrix, for all paths or for one block of them."""
        starts = self.starts if block is None else self.starts[block.start : block.stop + 1]
        links = self.links[starts[0] : starts[-1]].copy()  # scipy may sort the indices in place.
        parts = np.ones(len(links)), links, (starts - starts[0]).astype(np.int32)
        return sp.csr_array(parts, shape=(len(starts) - 1, link_count))

    def link_flows(self, link_count: int) -> Floats:
        total = np.zeros(link_count)
        for block in blocks(len(self.pair)):
            total += np.asarray(self.incidence(link_count, block).T @ self.flow[block])
        return total

    def sums(self, per_link: Floats) -> Floats:
        """Sum a value per link along each path."""
        total = np.empty(len(self.pair))
        for block in blocks(len(self.pair)):
            total[block] = np.asarray(self.incidence(len(per_link), block) @ per_link)
        return total


# Paths are processed in blocks, because the paths of a large city can hold a gigabyte of link indices.
PATHS_PER_BLOCK = 1 << 15


def blocks(count: int) -> list[slice]:
    return [slice(begin, min(begin + PATHS_PER_BLOCK, count)) for begin in range(0, count, PATHS_PER_BLOCK)]


@dataclass(frozen=True)
class BprCosts:
    """BPR link costs. `total` is a link's objective term, and `price` and `slope` are its derivatives.

    The price is `fixed + scale * (flow / capacity)**power`.
    """

    fixed: Floats
    scale: Floats
    capacity: Floats
    power: Floats

    def _congestion(self, flow: Floats) -> Floats:
        return self.scale * (flow / self.capacity) ** self.power

    def total(self, flow: Floats) -> Floats:
        return flow * (self.fixed + self._congestion(flow) / (self.power + 1))

    def price(self, flow: Floats) -> Floats:
        return self.fixed + self._congestion(flow)

    def slope(self, flow: Floats) -> Floats:
        return np.where(flow > 0, self.power * self._congestion(flow) / flow, 0.0)

    def capacity_derivative(self, flow: Floats) -> Floats:
        return -self._congestion(flow) * flow / self.capacity * self.power / (self.power + 1)


@dataclass(frozen=True)
class QueueCosts:
    """M/M/1 link costs: `flow / (capacity - flow) + fixed * flow` below capacity, and infinite above."""

    fixed: Floats
    capacity: Floats

    def _spare_capacity(self, flow: Floats) -> Floats:
        return np.maximum(self.capacity - flow, 0)

    def total(self, flow: Floats) -> Floats:
        return flow / self._spare_capacity(flow) + self.fixed * flow

    def price(self, flow: Floats) -> Floats:
        return self.capacity / self._spare_capacity(flow) ** 2 + self.fixed

    def slope(self, flow: Floats) -> Floats:
        return 2 * self.capacity / self._spare_capacity(flow) ** 3

    def capacity_derivative(self, flow: Floats) -> Floats:
        return -flow / self._spare_capacity(flow) ** 2


@dataclass(frozen=True)
class RoutingNetwork:
    """Links and demands, in the caller's order. A closed link carries no flow, and its costs are ignored."""

    tail: Indices
    head: Indices
    closed: Mask
    costs: BprCosts | QueueCosts
    passable: Mask  # Whether a path may pass through each node.
    origin: Indices
    destination: Indices
    demand: Floats
    allowed_paths: Paths | None  # None if every path is allowed.

    @property
    def needs_path(self) -> Mask:
        """Whether each demand needs a path: it is positive, and its ends differ."""
        return (self.demand > 0) & np.not_equal(self.origin, self.destination)

    def is_open(self, paths: Paths) -> Mask:
        """Return whether each path avoids all closed links."""
        return paths.sums(self.closed.astype(np.float64)) < 1
