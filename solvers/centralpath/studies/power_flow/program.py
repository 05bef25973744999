"""Turns a network into a program, in per unit and radians.

Each block of variables or rows is named, and has a place for every bus, generator or branch of the case,
though the program holds only those that are needed. So a result keeps its shape through an outage.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from centralpath.model.arrays import Floats
from centralpath.model.expression import Expression
from centralpath.model.modelling import Model
from centralpath.model.nonlinear import NonlinearProgram
from centralpath.model.start import Start
from centralpath.studies.power_flow.generators import Costs
from centralpath.studies.power_flow.network import Network

Places = NDArray[np.integer[Any]]
Blocks = dict[str, Floats]


class Layout:
    """The blocks of `x` and `z`, and of `y`, in a result."""

    def __init__(self, network: Network, costs: Costs) -> None:
        buses, generators, branches = network.buses, len(network.running), len(network.case.branch)
        self.columns = {"va": buses, "pg": generators, "cost": len(costs.piecewise)}
        self.rows = {"p": buses, "angle": branches, "segment": len(costs.slopes)}
        if network.case.model == "ac":
            self.columns |= {"vm": buses, "qg": generators}
            self.rows |= {"q": buses, "from": branches, "to": branches}
            self.rows |= dict.fromkeys(("power_factor", "curve_top", "curve_bottom"), generators)
        else:
            self.columns |= {"flow": branches}
            self.rows |= {"ohm": branches}

    @property
    def shape(self) -> tuple[int, int]:
        return sum(self.rows.values()), sum(self.columns.values())

    def split(self, start: Start) -> "Point":
        return Point(_split(start.x, self.columns), _split(start.y, self.rows), _split(start.z, self.columns))

    def join(self, point: "Point") -> Start:
        return Start(
            _joined(point.x, self.columns), _joined(point.y, self.rows), _joined(point.z, self.columns)
        )


class Point(NamedTuple):
    """A result by blocks."""

    x: Blocks
    y: Blocks
    z: Blocks


def _joined(blocks: Blocks, sizes: Mapping[str, int]) -> Floats:
    return np.concatenate([blocks[name] for name in sizes])


def _split(vector: Floats, sizes: Mapping[str, int]) -> Blocks:
    return dict(zip(sizes, np.split(vector, np.cumsum(list(sizes.values()))[:-1]), strict=True))


class _Block(NamedTuple):
    places: Places  # in the named block
    span: slice  # in the program


class Side:
    """Where the program's variables, or its rows, belong in the named blocks."""

    def __init__(self, sizes: Mapping[str, int]) -> None:
        self._sizes, self._count = dict(sizes), 0
        self._blocks: dict[str, _Block] = {}

    def add(self, name: str, places: Places, size: int | None = None) -> None:
        """`size` is for a block that the layout does not have."""
        if size is not None:
            self._sizes[name] = size
        self._blocks[name] = _Block(places, slice(self._count, self._count + len(places)))
        self._count += len(places)

    def spread(self, vector: Floats) -> Blocks:
        blocks = {name: np.zeros(size) for name, size in self._sizes.items()}
        for name, (places, span) in self._blocks.items():
            blocks[name][places] = vector[span]
        return blocks

    def collect(self, blocks: Blocks) -> Floats:
        vector = np.zeros(self._count)
        for name, (places, span) in self._blocks.items():
            vector[span] = blocks[name][places] if name in blocks else 0
        return vector


class Program:
    """A `Model` that remembers its blocks."""

    def __init__(self, layout: Layout) -> None:
        self.columns, self.rows = Side(layout.columns), Side(layout.rows)
        self._model = Model()

    def variables(
        self, name: str, lower: Floats, upper: Floats, places: Places | None = None, size: int | None = None
    ) -> Expression:
        places = np.arange(len(lower)) if places is None else places
        self.columns.add(name, places, size)
        return self._model.variables(len(places), lower, upper)

    def constrain(
        self,
        name: str,
        places: Places,
        body: Expression,
        lower: object,
        upper: object,
        size: int | None = None,
    ) -> None:
        if len(places):
            self.rows.add(name, places, size)
            self._model.constrain(body, lower, upper)

    def minimize(self, objective: Expression | float) -> None:
        self._model.minimize(objective)
        self.problem: NonlinearProgram = self._model.problem()

    def start_at(self, point: Point) -> Start:
        return Start(self.columns.collect(point.x), self.rows.collect(point.y), self.columns.collect(point.z))

    def point(self, x: Floats, y: Floats, z: Floats) -> Point:
        return Point(self.columns.spread(x), self.rows.spread(y), self.columns.spread(z))
