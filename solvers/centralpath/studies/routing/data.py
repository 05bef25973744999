"""The data of routing: road networks and data networks."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from centralpath.model import checks
from centralpath.model.arrays import Floats, Indices
from centralpath.model.errors import InputError
from centralpath.model.network import Network, Paths, PowerCosts, QueueCosts
from centralpath.model.study import Study
from centralpath.model.study_checks import EntryError, flag, names, numbers, require

# Node numbers pass through doubles, which hold whole numbers exactly up to here.
LARGEST_NODE = 2**53 - 1
# Real powers stay below 20; far above that, any flow over capacity overflows.
LARGEST_POWER = 100.0
# A queue's curvature divides by the cube of its capacity.
LEAST_CAPACITY = 1e-20


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Routing(Study):
    """Directed links from `tail` to `head`, and a `demand` from each `origin` to its `destination`."""

    START_TABLES = ("link", "path", "step")

    tail: Any
    head: Any
    capacity: Any
    origin: Any
    destination: Any
    demand: Any

    def __post_init__(self) -> None:
        super().__post_init__()
        tail, origin = self._nodes("tail", None), self._nodes("origin", None)
        if not len(tail):
            raise InputError("tail is empty; there must be at least one link")
        head, destination = self._nodes("head", len(tail)), self._nodes("destination", len(origin))
        self._keep(tail=tail, head=head, origin=origin, destination=destination)
        self._keep_amounts(len(tail), "capacity")
        self._keep_amounts(len(origin), "demand")
        usable = (self.capacity == 0) | (self.capacity >= LEAST_CAPACITY)
        require("capacity", self.capacity, usable, f"0 or at least {LEAST_CAPACITY:g}")

    def _nodes(self, field: str, length: int | None) -> NDArray[Any]:
        raise NotImplementedError

    def _keep_amounts(self, length: int, *fields: str) -> None:
        for field in fields:
            values = numbers(field, getattr(self, field), length)
            require(field, values, values >= 0, "zero or more")
            self._keep(**{field: values})

    def _numbered(self) -> tuple[NDArray[Any], Indices, Indices, Indices, Indices]:
        """The nodes in order, and the places among them of tails, heads, origins and destinations."""
        parts = self.tail, self.head, self.origin, self.destination
        nodes = np.unique(np.concatenate([np.unique(part) for part in parts]))
        tail, head, origin, destination = (np.searchsorted(nodes, part).astype(np.int32) for part in parts)
        return nodes, tail, head, origin, destination

    def network(self) -> Network:
        """The form that the solver and the check work on."""
        raise NotImplementedError

    def unit_costs(self, flow: Floats) -> Floats:
        """What each unit of these link flows suffers. Infinite on a closed link."""
        raise NotImplementedError

    def sizes(self) -> dict[str, int]:
        return {"links": len(self.tail), "demands": len(self.origin)}

    def shape(self) -> tuple[int, int]:
        return len(self.origin), len(self.tail)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RoadNetwork(Routing):
    """Roads that cost `free_flow_time * (1 + b * (flow / capacity)**power) + fixed_cost` for each trip.

    Nodes are whole numbers. Trips may start and end at those below `first_thru_node`, but not pass through.
    The solution is the user equilibrium, or with `system_optimum` the flow of least total cost.
    """

    KIND = "road_network"

    free_flow_time: Any
    b: Any = 0.15
    power: Any = 4.0
    fixed_cost: Any = 0.0
    first_thru_node: int = 0
    system_optimum: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._keep_amounts(len(self.tail), "free_flow_time", "b", "power", "fixed_cost")
        require("power", self.power, self.power <= LARGEST_POWER, f"at most {LARGEST_POWER:g}")
        first = self.first_thru_node
        if isinstance(first, bool) or not isinstance(first, Integral) or not 0 <= first <= LARGEST_NODE:
            raise InputError(f"first_thru_node must be a whole number, zero or more, not {first!r}")
        self._keep(first_thru_node=int(first), system_optimum=flag("system_optimum", self.system_optimum))

    def _nodes(self, field: str, length: int | None) -> NDArray[Any]:
        values = numbers(field, getattr(self, field), length)
        whole = (values == np.floor(values)) & (values >= 0) & (values <= LARGEST_NODE)
        require(field, values, whole, "the number of a node: whole, and zero or more")
        nodes = values.astype(np.int64)
        nodes.flags.writeable = False
        return nodes

    def _costs(self, marginal: bool) -> tuple[PowerCosts, NDArray[np.bool_]]:
        congests = (self.b > 0) & (self.power > 0)
        closed = congests & (self.capacity == 0)
        fixed = self.fixed_cost + self.free_flow_time * np.where(congests, 1, 1 + self.b)
        congests &= ~closed & (self.free_flow_time > 0)
        scale = self.free_flow_time * self.b * (self.power + 1 if marginal else 1) * congests
        capacity, power = np.where(congests, self.capacity, 1.0), np.where(congests, self.power, 1.0)
        return PowerCosts(fixed, scale, capacity, power), closed

    def network(self) -> Network:
        nodes, tail, head, origin, destination = self._numbered()
        costs, closed = self._costs(marginal=self.system_optimum)
        passable = nodes >= self.first_thru_node
        return Network(tail, head, closed, costs, passable, origin, destination, self.demand, None)

    def unit_costs(self, flow: Floats) -> Floats:
        costs, closed = self._costs(marginal=False)
        return np.where(closed, np.inf, costs.price(flow))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DataNetwork(Routing):
    """Links that each add `flow / (capacity - flow) + delay * flow` to the congestion, which is minimised.

    Nodes are names; whole numbers are taken as names. `paths`, if given, lists the only paths allowed, each
    as its nodes from an origin to a destination.
    """

    KIND = "data_network"

    delay: Any = 0.0
    paths: Sequence[Sequence[Any]] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._keep_amounts(len(self.tail), "delay")
        for field in ("origin", "destination"):
            nodes = getattr(self, field)
            if not (known := np.isin(nodes, self.tail) | np.isin(nodes, self.head)).all():
                bad = int(np.argmin(known))
                raise EntryError(field, bad, f"is {str(nodes[bad])!r}, which is a node of no link")
        if self.paths is not None:
            if isinstance(self.paths, str) or not isinstance(self.paths, Iterable):
                raise InputError("paths must be a sequence of paths, each a sequence of nodes")
            self._keep(paths=tuple(_node_names(f"paths[{k}]", path) for k, path in enumerate(self.paths)))
            if not self.paths:
                raise InputError("paths is empty; leave it out to allow every path")
            self._given_paths()

    def _nodes(self, field: str, length: int | None) -> NDArray[Any]:
        given = _node_names(field, getattr(self, field))
        nodes = np.array(names(field, given, len(given) if length is None else length, unique=False), str)
        nodes.flags.writeable = False
        return nodes

    def _given_paths(self) -> Paths | None:
        if self.paths is None:
            return None
        links, demands = _rows(self.tail, self.head), _rows(self.origin, self.destination)
        pair, steps = [], []
        for index, path in enumerate(self.paths):
            if len(set(path)) != len(path) or len(path) < 2:
                raise EntryError("paths", index, "must have two or more nodes, and none of them twice")
            pair.append(_only_row(demands, (path[0], path[-1]), "demand", index))
            steps += [_only_row(links, ends, "link", index) for ends in pairwise(path)]
        starts = np.cumsum([0, *(len(path) - 1 for path in self.paths)])
        return Paths(np.array(pair, np.int32), starts, np.array(steps, np.int32), np.zeros(len(pair)))

    def network(self) -> Network:
        nodes, tail, head, origin, destination = self._numbered()
        closed, passable = self.capacity == 0, np.ones(len(nodes), bool)
        costs = QueueCosts(self.delay, np.where(closed, 1.0, self.capacity))
        given = self._given_paths()
        return Network(tail, head, closed, costs, passable, origin, destination, self.demand, given)

    def unit_costs(self, flow: Floats) -> Floats:
        costs: Floats = 1 / np.maximum(self.capacity - flow, 0) + self.delay
        return costs


def _node_names(field: str, given: object) -> tuple[str, ...]:
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise InputError(f"{field} must be a sequence of nodes")
    nodes = tuple(given)
    checks.check_dimension(field, len(nodes))
    for index, node in enumerate(nodes):
        if not (isinstance(node, str) and node and "\0" not in node) and not isinstance(node, Integral):
            raise EntryError(field, index, f"is {node!r:.60}; it must be a name or a whole number")
    return tuple(map(str, nodes))


def _rows(starts: NDArray[Any], ends: NDArray[Any]) -> dict[tuple[str, str], list[int]]:
    rows: dict[tuple[str, str], list[int]] = {}
    for row, key in enumerate(zip(starts.tolist(), ends.tolist(), strict=True)):
        rows.setdefault(key, []).append(row)
    return rows


def _only_row(rows: dict[tuple[str, str], list[int]], ends: tuple[str, str], thing: str, path: int) -> int:
    if len(found := rows.get(ends, [])) != 1:
        needs = f"needs exactly one {thing} from {ends[0]!r:.60} to {ends[1]!r:.60}"
        raise EntryError("paths", path, f"{needs}, but there are {len(found)}")
    return found[0]
