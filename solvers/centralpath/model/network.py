"""A routing problem with its nodes numbered from 0, and flows along its paths."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from centralpath.model.arrays import Floats, Indices, Mask


class Paths(NamedTuple):
    """Path k carries `flow[k]` of demand `pair[k]` over `links[starts[k]:starts[k + 1]]`, at least one."""

    pair: Indices
    starts: NDArray[np.int64]
    links: Indices
    flow: Floats

    @classmethod
    def none(cls) -> Self:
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
        """A row for each path, with a one for each of its links."""
        starts = self.starts if block is None else self.starts[block.start : block.stop + 1]
        links = self.links[starts[0] : starts[-1]].copy()  # scipy may sort them
        parts = np.ones(len(links)), links, (starts - starts[0]).astype(np.int32)
        return sp.csr_array(parts, shape=(len(starts) - 1, link_count))

    def link_flows(self, link_count: int) -> Floats:
        total = np.zeros(link_count)
        for block in blocks(len(self.pair)):
            total += np.asarray(self.incidence(link_count, block).T @ self.flow[block])
        return total

    def sums(self, per_link: Floats) -> Floats:
        """A number of each link, added up along each path."""
        total = np.empty(len(self.pair))
        for block in blocks(len(self.pair)):
            total[block] = np.asarray(self.incidence(len(per_link), block) @ per_link)
        return total


# Paths are worked on this many at a time, since all those of a city can hold a gigabyte of links.
BLOCK = 1 << 15


def blocks(count: int) -> list[slice]:
    return [slice(begin, min(begin + BLOCK, count)) for begin in range(0, count, BLOCK)]


@dataclass(frozen=True)
class PowerCosts:
    """Links whose price, the derivative of the objective, is `fixed + scale * (flow / capacity)**power`."""

    fixed: Floats
    scale: Floats
    capacity: Floats
    power: Floats

    def _rise(self, flow: Floats) -> Floats:
        return self.scale * (flow / self.capacity) ** self.power

    def total(self, flow: Floats) -> Floats:
        return flow * (self.fixed + self._rise(flow) / (self.power + 1))

    def price(self, flow: Floats) -> Floats:
        return self.fixed + self._rise(flow)

    def slope(self, flow: Floats) -> Floats:
        return np.where(flow > 0, self.power * self._rise(flow) / flow, 0.0)

    def capacity_derivative(self, flow: Floats) -> Floats:
        return -self._rise(flow) * flow / self.capacity * self.power / (self.power + 1)


@dataclass(frozen=True)
class QueueCosts:
    """Links that add `flow / (capacity - flow) + fixed * flow` to the objective, while below capacity."""

    fixed: Floats
    capacity: Floats

    def _spare(self, flow: Floats) -> Floats:
        return np.maximum(self.capacity - flow, 0)

    def total(self, flow: Floats) -> Floats:
        return flow / self._spare(flow) + self.fixed * flow

    def price(self, flow: Floats) -> Floats:
        return self.capacity / self._spare(flow) ** 2 + self.fixed

    def slope(self, flow: Floats) -> Floats:
        return 2 * self.capacity / self._spare(flow) ** 3

    def capacity_derivative(self, flow: Floats) -> Floats:
        return -flow / self._spare(flow) ** 2


@dataclass(frozen=True)
class Network:
    """Links and demands in the caller's order. A closed link carries nothing, and its costs mean nothing."""

    tail: Indices
    head: Indices
    closed: Mask
    costs: PowerCosts | QueueCosts
    passable: Mask  # by node: whether a path may go through it
    origin: Indices
    destination: Indices
    demand: Floats
    given: Paths | None  # the only paths allowed

    @property
    def travels(self) -> Mask:
        """The demands that need a path."""
        return (self.demand > 0) & np.not_equal(self.origin, self.destination)

    def is_open(self, paths: Paths) -> Mask:
        return paths.sums(self.closed.astype(np.float64)) < 1
