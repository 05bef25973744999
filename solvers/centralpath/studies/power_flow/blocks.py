"""Maps between the vectors of a program and named blocks, such as "pg" or "va".

A block has an entry for every bus, generator or branch of the case, although the program contains only those
that it needs. A result therefore keeps its shape after an outage, and can be used as a warm start.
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
from centralpath.studies.power_flow.generators import CostUnits, GeneratorCosts
from centralpath.studies.power_flow.network import PowerNetwork

Places = NDArray[np.integer[Any]]
Blocks = dict[str, Floats]


class BlockLayout:
    """The names and sizes of the blocks in a result: `columns` for `x` and `z`, and `rows` for `y`."""

    def __init__(self, network: PowerNetwork, costs: GeneratorCosts) -> None:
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

    def split(self, start: Start) -> "BlockPoint":
        return BlockPoint(*map(_split, start, (self.columns, self.rows, self.columns)))

    def join(self, point: "BlockPoint") -> Start:
        return Start(*map(_join, point, (self.columns, self.rows, self.columns)))


class BlockPoint(NamedTuple):
    """A primal-dual point, split into blocks."""

    x: Blocks
    y: Blocks
    z: Blocks


def _join(blocks: Blocks, sizes: Mapping[str, int]) -> Floats:
    return np.concatenate([blocks[name] for name in sizes])


def _split(vector: Floats, sizes: Mapping[str, int]) -> Blocks:
    return dict(zip(sizes, np.split(vector, np.cumsum(list(sizes.values()))[:-1]), strict=True))


class BlockIndex:
    """The position of each variable, or each row, of a program within the named blocks."""

    def __init__(self, sizes: Mapping[str, int]) -> None:
        self._sizes, self._count = dict(sizes), 0
        self._blocks: dict[str, tuple[Places, slice]] = {}

    def add(self, name: str, places: Places, size: int | None = None) -> None:
        """Append entries at `places` of a block. Give `size` if the block is not part of the layout."""
        if size is not None:
            self._sizes[name] = size
        self._blocks[name] = places, slice(self._count, self._count + len(places))
        self._count += len(places)

    def scatter(self, vector: Floats) -> Blocks:
        blocks = {name: np.zeros(size) for name, size in self._sizes.items()}
        for name, (places, span) in self._blocks.items():
            blocks[name][places] = vector[span]
        return blocks

    def gather(self, blocks: Blocks) -> Floats:
        vector = np.zeros(self._count)
        for name, (places, span) in self._blocks.items():
            vector[span] = blocks[name][places] if name in blocks else 0
        return vector


class BlockProgram:
    """A `Model` that records the block of each variable and row. It scales costs by `units`."""

    def __init__(self, layout: BlockLayout, units: CostUnits) -> None:
        self.units = units
        self.columns, self.rows = BlockIndex(layout.columns), BlockIndex(layout.rows)
        self._model = Model()

    def variables(
        self, name: str, lower: Floats, upper: Floats, places: Places | None = None, size: int | None = None
    ) -> Expression:
        places = np.arange(len(lower)) if places is None else places
        self.columns.add(name, places, size)
        return self._model.variables(len(places), lower, upper)

    def constrain(
        self, name: str, places: Places, body: Expression, lower: Any, upper: Any, size: int | None = None
    ) -> None:
        if len(places):
            self.rows.add(name, places, size)
            self._model.constrain(body, lower, upper)

    def minimize(self, objective: Expression | float) -> None:
        self._model.minimize(objective)
        self.problem: NonlinearProgram = self._model.problem()

    def objective(self, scaled: float) -> float:
        return self.units.offset + self.units.objective * scaled

    def start_at(self, point: BlockPoint) -> Start:
        x, y, z = (dict(blocks) for blocks in point)
        if "cost" in x:
            x["cost"] = (x["cost"] - self.units.piecewise_offsets) / self.units.piecewise
        y, z = ({name: v / self.units.multiplier(name) for name, v in each.items()} for each in (y, z))
        return Start(self.columns.gather(x), self.rows.gather(y), self.columns.gather(z))

    def point(self, x: Floats, y: Floats, z: Floats) -> BlockPoint:
        point = BlockPoint(self.columns.scatter(x), self.rows.scatter(y), self.columns.scatter(z))
        point.x["cost"] = self.units.piecewise_offsets + self.units.piecewise * point.x["cost"]
        for blocks in point[1:]:
            for name, multipliers in blocks.items():
                multipliers *= self.units.multiplier(name)
        return point
