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
from centralpath.model.network import BprCosts, Paths, QueueCosts, RoutingNetwork
from centralpath.model.study import Study
from centralpath.model.study_checks import EntryError, flag, names, nonnegative_numbers, numbers, require

# Node numbers are read as doubles, which represent integers exactly up to this.
MAX_NODE_NUMBER = 2**53 - 1
# Published networks use powers below 20. With a much larger one, any flow above capacity overflows.
MAX_BPR_POWER = 100.0
# The second derivative of a queue's cost divides by the cube of its capacity.
MIN_CAPACITY = 1e-20


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RoutingStudy(Study):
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
        tail, origin = self._checked_nodes("tail", None), self._checked_nodes("origin", None)
        if not len(tail):
            raise InputError("tail is empty; there must be at least one link")
        head = self._checked_nodes("head", len(tail))
        destination = self._checked_nodes("destination", len(origin))
        self._set_fields(tail=tail, head=head, origin=origin, destination=destination)
        self._check_vectors(nonnegative_numbers, len(tail), "capacity")
        self._check_vectors(nonnegative_numbers, len(origin), "demand")
        usable = (self.capacity == 0) | (self.capacity >= MIN_CAPACITY)
        require("capacity", self.capacity, usable, f"0 or at least {MIN_CAPACITY:g}")

    def _checked_nodes(self, field: str, length: int | None) -> NDArray[Any]:
        raise NotImplementedError

    def _node_indices(self) -> tuple[NDArray[Any], Indices, Indices, Indices, Indices]:
        """Return the sorted nodes, and the indices in them of the tails, heads, origins and destinations."""
        parts = self.tail, self.head, self.origin, self.destination
        nodes = np.unique(np.concatenate([np.unique(part) for part in parts]))
        tail, head, origin, destination = (np.searchsorted(nodes, part).astype(np.int32) for part in parts)
        return nodes, tail, head, origin, destination

    def network(self) -> RoutingNetwork:
        """Convert the study to the form that the solver and the verification use.

        Returns:
            The network, with its nodes numbered from 0.
        """
        raise NotImplementedError

    def unit_costs(self, flow: Floats) -> Floats:
        """Evaluate the cost that one unit of flow incurs on each link.

        Args:
            flow: The flow on each link.

        Returns:
            The cost per unit on each link, which is infinite if the link is closed.
        """
        raise NotImplementedError

    def sizes(self) -> dict[str, int]:
        return {"links": len(self.tail), "demands": len(self.origin)}

    def shape(self) -> tuple[int, int]:
        return len(self.origin), len(self.tail)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RoadNetwork(RoutingStudy):
    """Traffic assignment: find the user equilibrium, or the system optimum, of a road network.

    A trip over a link costs `free_flow_time * (1 + b * (flow / capacity)**power) + fixed_cost`. Nodes are
    nonnegative integers. The other vectors must not be negative, and a scalar applies to every entry.

    Attributes:
        tail: The node that each link leaves.
        head: The node that each link enters.
        capacity: The capacity of each link. Zero closes a link whose `b` and `power` are positive.
        origin: The node where each demand starts.
        destination: The node where each demand ends.
        demand: The number of trips of each demand.
        free_flow_time: The travel time of each link when it is empty.
        b: The relative increase in travel time at capacity.
        power: The exponent of the utilisation, at most 100.
        fixed_cost: Tolls and similar costs, in units of time.
        first_thru_node: Trips may start and end at nodes below this number, but not pass through them.
        system_optimum: Minimise the total cost instead of finding the user equilibrium.

    Raises:
        InputError: A field is not valid.

    Example:
        >>> import centralpath
        >>> from centralpath.studies import RoadNetwork
        >>> roads = RoadNetwork(
        ...     tail=[1, 1], head=[2, 2], capacity=[100, 300], free_flow_time=10,
        ...     origin=[1], destination=[2], demand=400,
        ... )
        >>> centralpath.solve(roads).tables["link"]["flow"].round(1).tolist()
        [100.0, 300.0]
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
        self._check_vectors(nonnegative_numbers, len(self.tail), "free_flow_time", "b", "power", "fixed_cost")
        require("power", self.power, self.power <= MAX_BPR_POWER, f"at most {MAX_BPR_POWER:g}")
        first = self.first_thru_node
        if isinstance(first, bool) or not isinstance(first, Integral) or not 0 <= first <= MAX_NODE_NUMBER:
            raise InputError(f"first_thru_node must be a whole number, zero or more, not {first!r}")
        system_optimum = flag("system_optimum", self.system_optimum)
        self._set_fields(first_thru_node=int(first), system_optimum=system_optimum)

    def _checked_nodes(self, field: str, length: int | None) -> NDArray[Any]:
        values = numbers(field, getattr(self, field), length)
        whole = (values == np.floor(values)) & (values >= 0) & (values <= MAX_NODE_NUMBER)
        require(field, values, whole, "the number of a node: whole, and zero or more")
        nodes = values.astype(np.int64)
        nodes.flags.writeable = False
        return nodes

    def _costs(self, marginal: bool) -> tuple[BprCosts, NDArray[np.bool_]]:
        congests = (self.b > 0) & (self.power > 0)
        closed = congests & (self.capacity == 0)
        fixed = self.fixed_cost + self.free_flow_time * np.where(congests, 1, 1 + self.b)
        congests &= ~closed & (self.free_flow_time > 0)
        scale = self.free_flow_time * self.b * (self.power + 1 if marginal else 1) * congests
        capacity, power = np.where(congests, self.capacity, 1.0), np.where(congests, self.power, 1.0)
        return BprCosts(fixed, scale, capacity, power), closed

    def network(self) -> RoutingNetwork:
        nodes, tail, head, origin, destination = self._node_indices()
        costs, closed = self._costs(marginal=self.system_optimum)
        passable = nodes >= self.first_thru_node
        return RoutingNetwork(tail, head, closed, costs, passable, origin, destination, self.demand, None)

    def unit_costs(self, flow: Floats) -> Floats:
        costs, closed = self._costs(marginal=False)
        return np.where(closed, np.inf, costs.price(flow))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DataNetwork(RoutingStudy):
    """Route demands through a data network to minimise congestion, with every flow below capacity.

    The objective is the sum over links of `flow / (capacity - flow) + delay * flow`. Nodes are strings, and
    integers are converted to strings. No number may be negative, and a scalar applies to every entry.

    Attributes:
        tail: The node that each link leaves.
        head: The node that each link enters.
        capacity: The capacity of each link. Zero closes it.
        origin: The node where each demand starts.
        destination: The node where each demand ends.
        demand: The rate of each demand, in the units of the capacities.
        delay: The processing and propagation delay of each link.
        paths: The allowed paths, each as its nodes from an origin to a destination. None allows every path.

    Raises:
        InputError: A field is not valid, or a path does not match exactly one demand and one link per step.

    Example:
        >>> import centralpath
        >>> from centralpath.studies import DataNetwork
        >>> network = DataNetwork(
        ...     tail=["a", "b"], head=["b", "c"], capacity=10, origin=["a"], destination=["c"], demand=5
        ... )
        >>> centralpath.solve(network).tables["path"]["nodes"].tolist()
        ['a > b > c']
    """

    KIND = "data_network"

    delay: Any = 0.0
    paths: Sequence[Sequence[Any]] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_vectors(nonnegative_numbers, len(self.tail), "delay")
        for field in ("origin", "destination"):
            nodes = getattr(self, field)
            if not (known := np.isin(nodes, self.tail) | np.isin(nodes, self.head)).all():
                bad = int(np.argmin(known))
                raise EntryError(field, bad, f"is {str(nodes[bad])!r}, which is a node of no link")
        if self.paths is not None:
            if isinstance(self.paths, str) or not isinstance(self.paths, Iterable):
                raise InputError("paths must be a sequence of paths, each a sequence of nodes")
            paths = tuple(_node_names(f"paths[{k}]", path) for k, path in enumerate(self.paths))
            self._set_fields(paths=paths)
            if not paths:
                raise InputError("paths is empty; leave it out to allow every path")
            self._given_paths()

    def _checked_nodes(self, field: str, length: int | None) -> NDArray[Any]:
        given = _node_names(field, getattr(self, field))
        nodes = np.array(names(field, given, len(given) if length is None else length, unique=False), str)
        nodes.flags.writeable = False
        return nodes

    def _given_paths(self) -> Paths | None:
        if self.paths is None:
            return None
        links, demands = _rows_by_ends(self.tail, self.head), _rows_by_ends(self.origin, self.destination)
        pair, steps = [], []
        for index, path in enumerate(self.paths):
            if len(set(path)) != len(path) or len(path) < 2:
                raise EntryError("paths", index, "must have two or more nodes, and none of them twice")
            pair.append(_only_row(demands, (path[0], path[-1]), "demand", index))
            steps += [_only_row(links, ends, "link", index) for ends in pairwise(path)]
        starts = np.cumsum([0, *(len(path) - 1 for path in self.paths)])
        return Paths(np.array(pair, np.int32), starts, np.array(steps, np.int32), np.zeros(len(pair)))

    def network(self) -> RoutingNetwork:
        nodes, tail, head, origin, destination = self._node_indices()
        closed, passable = self.capacity == 0, np.ones(len(nodes), bool)
        costs = QueueCosts(self.delay, np.where(closed, 1.0, self.capacity))
        given = self._given_paths()
        return RoutingNetwork(tail, head, closed, costs, passable, origin, destination, self.demand, given)

    def unit_costs(self, flow: Floats) -> Floats:
        return np.asarray(1 / np.maximum(self.capacity - flow, 0) + self.delay)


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


def _rows_by_ends(starts: NDArray[Any], ends: NDArray[Any]) -> dict[tuple[str, str], list[int]]:
    rows: dict[tuple[str, str], list[int]] = {}
    for row, key in enumerate(zip(starts.tolist(), ends.tolist(), strict=True)):
        rows.setdefault(key, []).append(row)
    return rows


def _only_row(rows: dict[tuple[str, str], list[int]], ends: tuple[str, str], element: str, path: int) -> int:
    if len(found := rows.get(ends, [])) != 1:
        needs = f"needs exactly one {element} from {ends[0]!r:.60} to {ends[1]!r:.60}"
        raise EntryError("paths", path, f"{needs}, but there are {len(found)}")
    return found[0]
