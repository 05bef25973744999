"""The constraints of a power flow case and their derivatives, computed from the circuit laws.

Vectors come in named blocks, in per unit and radians, with an entry for each bus, generator or branch.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from centralpath.model.arrays import Floats, Indices, Mask
from centralpath.verify.answers import largest

Blocks = Mapping[str, Floats]
Rows = NDArray[np.integer[Any]]
Complexes = NDArray[np.complex128]
# Some positions in a block, the values to add there, and their sizes.
Term = tuple[Any, Any, Any]


class Lines(NamedTuple):
    """The branches in service. `rows` are their positions among all branches."""

    rows: Rows
    start: Indices
    end: Indices
    impedance: Complexes
    charging: Floats
    tap: Floats
    shift: Floats
    rate: Floats
    min_angle: Floats
    max_angle: Floats


class OutputCosts(NamedTuple):
    """Each output's polynomial, by rising powers, plus the highest of any lines that it has.

    The lines are divided by the base. The real outputs come first, and then any reactive ones.
    """

    coefficients: Floats
    line_output: Rows
    slopes: Floats
    intercepts: Floats


class Grid(NamedTuple):
    """A case in per unit.

    `bounds` has the limits of the blocks va and pg, and in the AC model of vm and qg. Each of `couplings` is
    some generators, and their `slope`, `lower` and `upper` in `lower <= qg - slope * pg <= upper`.
    """

    is_ac: bool
    base: float
    bus_numbers: Floats
    load: Complexes
    shunt: Complexes
    gen_bus: Indices
    running: Mask
    lines: Lines
    bounds: Mapping[str, tuple[Floats, Floats]]
    couplings: Mapping[str, tuple[Rows, Floats, Floats, Floats]]
    costs: OutputCosts

    @property
    def power_scale(self) -> float:
        """The total load, or the base if there is none."""
        return float(np.abs(self.load if self.is_ac else self.load.real).sum()) or 1.0


class ConstraintBlock(NamedTuple):
    """`lower <= value <= upper` for some rows of a block. `abs_sum` is the absolute sum of the value."""

    block: str
    rows: Rows
    value: Floats
    abs_sum: Floats
    lower: Floats
    upper: Floats

    def slack(self, multipliers: Floats) -> Floats:
        """The value minus the bound that each multiplier's sign selects, or zero where it has none."""
        return np.where(multipliers == 0, 0.0, self.value - np.where(multipliers > 0, self.lower, self.upper))

    def usable(self, multipliers: Floats) -> Floats:
        """The multipliers, with zero for those of infinite bounds."""
        return np.where(np.isinf(np.where(multipliers > 0, self.lower, self.upper)), 0.0, multipliers)


class GridEquations:
    """The constraints at a point: the circuit's in `rows`, and the bounds on the blocks in `variables`."""

    def __init__(self, grid: Grid, x: Blocks) -> None:
        self._grid, self._x, lines = grid, x, grid.lines
        self._buses, va = len(grid.load), x["va"]
        self.variables = [
            ConstraintBlock(block, np.arange(len(x[block])), x[block], np.abs(x[block]), *bounds)
            for block, bounds in grid.bounds.items()
        ]
        self._angle = va[lines.start] - va[lines.end]
        self._angle_abs = abs(va[lines.start]) + abs(va[lines.end])
        angle_limits = lines.min_angle, lines.max_angle
        self.rows = [ConstraintBlock("angle", lines.rows, self._angle, self._angle_abs, *angle_limits)]
        # For each end of the lines: its bus, the other bus, and its own and mutual terms at unit voltages.
        self._ends: dict[str, tuple[Indices, Indices, Complexes, Complexes]] = {}
        self._power: dict[str, Complexes] = {}
        if grid.is_ac:
            self._add_ac_rows()
        else:
            self._add_dc_rows()

    def joined(self) -> ConstraintBlock:
        """All the rows and then all the variables, as one block."""
        blocks = *self.rows, *self.variables
        rows, value, abs_sum, lower, upper = (
            np.concatenate([each[k] for each in blocks]) for k in range(1, 6)
        )
        return ConstraintBlock("", rows, value, abs_sum, lower, upper)

    def _add_balance(self, block: str, demand: Floats, supplies: Sequence[Term]) -> None:
        """Each of `supplies` is some buses, the power that they receive, and its absolute sum."""
        value, _, abs_sum = _sums(supplies, self._buses)
        buses = np.arange(self._buses)
        self.rows.append(ConstraintBlock(block, buses, value, abs_sum + abs(demand), demand, demand))

    def _add_dc_rows(self) -> None:
        grid, lines, pg = self._grid, self._grid.lines, self._x["pg"]
        flow = self._x["flow"][lines.rows]
        drop, size = lines.impedance.imag * lines.tap * flow, np.abs(flow)
        self.variables.append(ConstraintBlock("flow", lines.rows, flow, size, -lines.rate, lines.rate))
        value, abs_sum = self._angle - drop, self._angle_abs + abs(drop)
        self.rows.append(ConstraintBlock("ohm", lines.rows, value, abs_sum, lines.shift, lines.shift))
        supplies = (grid.gen_bus, pg, abs(pg)), (lines.start, -flow, size), (lines.end, flow, size)
        self._add_balance("p", grid.load.real + grid.shunt.real, supplies)

    def _add_ac_rows(self) -> None:
        grid, lines, x, vm = self._grid, self._grid.lines, self._x, self._x["vm"]
        series, unlimited = np.conj(1 / lines.impedance), np.full(len(lines.rows), -np.inf)
        own, turn = series - 0.5j * lines.charging, np.exp(1j * (self._angle - lines.shift))
        self._ends["from"] = lines.start, lines.end, own / lines.tap**2, -series * turn / lines.tap
        self._ends["to"] = lines.end, lines.start, own, -series / turn / lines.tap
        output, shunt = x["pg"] + 1j * x["qg"], np.conj(grid.shunt) * vm**2
        supplies: list[Term] = [(grid.gen_bus, output, np.abs(output))]
        supplies.append((np.arange(self._buses), -shunt, np.abs(shunt)))
        for block, (here, there, own, mutual) in self._ends.items():
            terms = own * vm[here] ** 2, mutual * vm[here] * vm[there]
            self._power[block] = power = terms[0] + terms[1]
            abs_sum = np.abs(terms[0]) + np.abs(terms[1]) * (1 + self._angle_abs)
            apparent = np.abs(power)
            self.rows.append(ConstraintBlock(block, lines.rows, apparent, abs_sum, unlimited, lines.rate))
            supplies.append((here, -power, abs_sum))
        for block, part in (("p", np.real), ("q", np.imag)):
            parts = [(at, part(power), size) for at, power, size in supplies]
            self._add_balance(block, part(grid.load), parts)
        for block, (rows, slope, lower, upper) in grid.couplings.items():
            qg, coupled = x["qg"][rows], slope * x["pg"][rows]
            self.rows.append(ConstraintBlock(block, rows, qg - coupled, abs(qg) + abs(coupled), lower, upper))

    def price(self, y: Blocks) -> dict[str, tuple[Floats, Floats, Floats]]:
        """For each block of `variables`: `J'y`, its absolute sum, and the power that one unit of it moves."""
        grid, lines = self._grid, self._grid.lines
        terms: dict[str, list[Term]] = {each.block: [] for each in self.variables}
        generators = np.arange(len(grid.gen_bus))
        terms["pg"].append((generators, y["p"][grid.gen_bus], 1.0))
        terms["va"] += [(lines.start, y["angle"], 0.0), (lines.end, -y["angle"], 0.0)]
        if grid.is_ac:
            vm, lmp = self._x["vm"], y["p"] - 1j * y["q"]
            terms["qg"].append((generators, y["q"][grid.gen_bus], 1.0))
            by_shunt = -2 * vm * (lmp * np.conj(grid.shunt)).real
            terms["vm"].append((np.arange(self._buses), by_shunt, abs(grid.shunt)))
            for block, (here, there, own, mutual) in self._ends.items():
                # The real part of this weight times the power is the end's share of the Lagrangian.
                weight, size = y[block] * np.conj(self._power[block]) / lines.rate - lmp[here], abs(mutual)
                by_angle, by_voltage = -(weight * mutual).imag * vm[here] * vm[there], (weight * mutual).real
                terms["va"] += [(here, by_angle, size), (there, -by_angle, size)]
                terms["vm"] += [(here, by_voltage * vm[there], size), (there, by_voltage * vm[here], size)]
                terms["vm"].append((here, 2 * vm[here] * (weight * own).real, abs(own)))
            for block, (rows, slope, _, _) in grid.couplings.items():
                terms["qg"].append((rows, y[block], 0.0))
                terms["pg"].append((rows, -slope * y[block], 0.0))
        else:
            reactance, each_line = lines.impedance.imag * lines.tap, np.arange(len(lines.rows))
            size = 1 / np.where(reactance == 0, largest(abs(reactance)) or 1.0, abs(reactance))
            terms["va"] += [(lines.start, y["ohm"], size), (lines.end, -y["ohm"], size)]
            prices = y["p"][lines.end], -y["p"][lines.start], -reactance * y["ohm"]
            terms["flow"] += [(each_line, price, 1 / len(prices)) for price in prices]
        return {each.block: _sums(terms[each.block], len(each.rows)) for each in self.variables}


def _sums(terms: Sequence[Term], length: int) -> tuple[Floats, Floats, Floats]:
    """The sums at each position of the values, of their absolute values, and of their sizes."""
    at, value = np.concatenate([term[0] for term in terms]), np.concatenate([term[1] for term in terms])
    size = np.concatenate([term[2] + np.zeros(len(term[0])) for term in terms])
    total, abs_sum, sizes = (
        np.bincount(at, each, length).astype(float) for each in (value, abs(value), size)
    )
    return total, abs_sum, sizes
