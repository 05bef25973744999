"""What makes the tables of a case valid. Rows are numbered from 1 in messages, as in MATPOWER."""

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from centralpath.model.arrays import Floats, Indices, Mask
from centralpath.model.checks import real_table
from centralpath.model.errors import InputError
from centralpath.studies.power_flow.columns import (
    ISOLATED_BUS,
    PIECEWISE_LINEAR,
    POLYNOMIAL,
    Branch,
    Bus,
    Cost,
    Gen,
)

MAX_ROWS = 5_000_000
MAX_COST_PARAMETERS = 2000
MAX_DEGREE = 10
# Bus numbers are held as doubles, which are whole up to here.
MAX_BUS_NUMBER = 2**53
# Far beyond any power system, and small enough for squares in per unit to stay finite.
LARGEST_VALUE = 1e15
# The model divides by these.
LEAST_IMPEDANCE, LEAST_TAP, LEAST_POWER = 1e-12, 1e-6, 1e-9
# Costs are printed with few digits, so a slope may fall by this share of the steepest and count as level.
SLOPE_ROUNDING = 1e-3

FIELDS = ("baseMVA", "bus", "gen", "branch", "gencost")
# Fields of a case that would change the problem.
NOT_MODELLED = {
    "dcline": "DC lines",
    "if": "interface flow limits",
    "reserves": "reserve requirements",
    "softlims": "soft limits",
    "userfcn": "user callbacks",
    **dict.fromkeys(("A", "l", "u"), "user constraints"),
    **dict.fromkeys(("N", "H", "Cw", "fparm"), "user costs"),
    **dict.fromkeys(("z0", "zl", "zu"), "user variables"),
    **dict.fromkeys(("user_constraints", "user_costs"), "user functions"),
    **dict.fromkeys(("bus3p", "gen3p", "line3p", "load3p", "xfmr3p", "buslink"), "three-phase elements"),
}
DC_LINE_STATUS = 2  # the column


class RowError(InputError):
    """A fault in one row of a table, which a reader can trace to a line."""

    def __init__(self, message: str, table: str = "", row: int = 0) -> None:
        super().__init__(message)
        self.table, self.row = table, row


class Tables(NamedTuple):
    bus: Floats
    gen: Floats
    branch: Floats
    gencost: Floats


def is_modelled(field: str, value: object) -> bool:
    """False for a field that would change the problem. An empty one, or idle DC lines, would not."""
    if field not in NOT_MODELLED or value is None:
        return True
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "biuf":
        return False
    if field == "dcline" and value.ndim == 2 and value.shape[1] > DC_LINE_STATUS:
        return not value[:, DC_LINE_STATUS].any()
    return value.size == 0


def checked_tables(bus: object, gen: object, branch: object, gencost: object) -> Tables:
    """Read-only copies at their full width, without the columns of an earlier solution."""
    tables = Tables(
        _matrix("bus", bus, len(Bus), len(Bus)),
        _matrix("gen", gen, Gen.PC1, len(Gen)),
        _matrix("branch", branch, Branch.ANGMIN, len(Branch)),
        _matrix("gencost", gencost, Cost.PARAMETERS, None),
    )
    _check_buses(tables.bus)
    _check_generators(tables.gen, tables.bus)
    _check_branches(tables.branch, tables.bus)
    _check_costs(tables.gencost, tables.gen)
    return tables


def check_impedances(branch: Floats) -> None:
    """For the AC model; the DC model can tie two buses together."""
    tiny = np.hypot(branch[:, Branch.R], branch[:, Branch.X]) < LEAST_IMPEDANCE
    _refuse("branch", tiny & (branch[:, Branch.STATUS] > 0), "r and x are both zero; merge its two buses")


def bus_rows(bus: Floats, numbers: Floats) -> Indices:
    """The row of each bus number, or -1."""
    order = np.argsort(bus[:, Bus.NUMBER], kind="stable").astype(np.int32)
    known = bus[order, Bus.NUMBER]
    places = np.minimum(np.searchsorted(known, numbers), len(bus) - 1)
    return np.where(known[places] == numbers, order[places], np.int32(-1))


def _matrix(name: str, value: object, least: int, width: int | None) -> Floats:
    given = real_table(name, value)
    if given.size == 0:
        given = np.zeros((0, least))
    rows, columns = given.shape
    if columns < least:
        raise RowError(f"{name} has {columns} columns, but needs at least {least:d}", name)
    if rows > MAX_ROWS:
        raise RowError(f"{name} has {rows:,} rows; the limit is {MAX_ROWS:,}", name)
    if width is None and columns > least + MAX_COST_PARAMETERS:
        raise RowError(f"{name} has more than the limit of {MAX_COST_PARAMETERS} parameters in a row", name)
    matrix = np.zeros((rows, width or columns), order="F")
    matrix[:, :columns] = given[:, :width]
    matrix.flags.writeable = False
    return matrix


def _refuse(table: str, faulty: Mask, fault: str, *columns: Floats) -> None:
    """`fault` has a {} for the first faulty row's value in each of the columns."""
    if faulty.any():
        row = int(np.argmax(faulty))
        values = (f"{column[row]:.15g}" for column in columns)
        raise RowError(f"{table} row {row + 1}: {fault.format(*values)}", table, row)


def _check_finite(name: str, table: Floats, columns: Iterable[IntEnum], open_end: float = 0.0) -> None:
    """`open_end` is the sign of the infinity that these columns may hold."""
    for column in columns:
        values = table[:, column]
        usable = (np.abs(values) <= LARGEST_VALUE) | (np.sign(values) == (open_end or np.nan))
        _refuse(name, ~usable, f"{column.name.lower()} cannot be {{}}", values)


def _check_order(name: str, table: Floats, in_use: Mask, lower: IntEnum, upper: IntEnum) -> None:
    _check_finite(name, table, [lower], -1)
    _check_finite(name, table, [upper], 1)
    low, high = table[:, lower], table[:, upper]
    fault = f"{lower.name.lower()} = {{}} is above {upper.name.lower()} = {{}}"
    _refuse(name, in_use & (low > high), fault, low, high)


def _check_ends(name: str, numbers: Floats, bus: Floats) -> None:
    _refuse(name, bus_rows(bus, numbers) < 0, "there is no bus {}", numbers)


def _check_buses(bus: Floats) -> None:
    if len(bus) == 0:
        raise RowError("bus has no rows", "bus")
    number, kind = bus[:, Bus.NUMBER], bus[:, Bus.TYPE]
    whole = (number == np.floor(number)) & (number >= 0) & (number <= MAX_BUS_NUMBER)
    _refuse("bus", ~whole, "the bus number {} is not a whole number from 0 to 2^53", number)
    _refuse("bus", bus_rows(bus, number) != np.arange(len(bus)), "the bus number {} is used twice", number)
    _refuse("bus", ~np.isin(kind, range(1, ISOLATED_BUS + 1)), "type must be 1, 2, 3 or 4, not {}", kind)
    _check_finite("bus", bus, (Bus.PD, Bus.QD, Bus.GS, Bus.BS, Bus.VM, Bus.VA))
    _check_order("bus", bus, kind != ISOLATED_BUS, Bus.VMIN, Bus.VMAX)
    vmax = bus[:, Bus.VMAX]
    _refuse("bus", (kind != ISOLATED_BUS) & (vmax <= 0), "vmax must be positive, not {}", vmax)


def _check_generators(gen: Floats, bus: Floats) -> None:
    _check_ends("gen", gen[:, Gen.BUS], bus)
    _check_finite("gen", gen, (Gen.STATUS, *map(Gen, range(Gen.PC1, Gen.QC2MAX + 1))))
    on = gen[:, Gen.STATUS] > 0
    _check_order("gen", gen, on, Gen.PMIN, Gen.PMAX)
    _check_order("gen", gen, on, Gen.QMIN, Gen.QMAX)
    pc1, pc2 = gen[:, Gen.PC1], gen[:, Gen.PC2]
    _refuse("gen", on & (pc1 > pc2), "pc1 = {} is above pc2 = {}", pc1, pc2)


def _check_branches(branch: Floats, bus: Floats) -> None:
    for end in (Branch.FROM_BUS, Branch.TO_BUS):
        _check_ends("branch", branch[:, end], bus)
    _check_finite("branch", branch, (Branch.R, Branch.X, Branch.B, Branch.TAP, Branch.SHIFT, Branch.STATUS))
    _check_finite("branch", branch, [Branch.RATE_A], 1)
    on, rate, tap = branch[:, Branch.STATUS] > 0, branch[:, Branch.RATE_A], branch[:, Branch.TAP]
    _check_order("branch", branch, on, Branch.ANGMIN, Branch.ANGMAX)
    _refuse(
        "branch",
        on & (rate != 0) & (rate < LEAST_POWER),
        "rate_a must be positive, or 0 for none, not {}",
        rate,
    )
    _refuse("branch", on & (tap != 0) & (tap < LEAST_TAP), "tap must be positive, or 0 for none, not {}", tap)


def _check_costs(gencost: Floats, gen: Floats) -> None:
    if len(gencost) not in (len(gen), 2 * len(gen)):
        wanted = f"{len(gen)}, one for each generator, or {2 * len(gen)} with reactive costs"
        raise RowError(f"gencost has {len(gencost)} rows, but needs {wanted}", "gencost")
    model, count, parameters = gencost[:, Cost.MODEL], gencost[:, Cost.COUNT], gencost[:, Cost.PARAMETERS :]
    piecewise = model == PIECEWISE_LINEAR
    fault = "the model must be 1 (piecewise linear) or 2 (polynomial), not {}"
    _refuse("gencost", ~piecewise & (model != POLYNOMIAL), fault, model)
    whole = (count == np.floor(count)) & (count >= 0) & (count <= MAX_COST_PARAMETERS)
    _refuse("gencost", ~whole, "the number of terms or points cannot be {}", count)
    needed = np.where(piecewise, 2 * count, count)
    fault = f"{{}} parameters are needed, but there are {parameters.shape[1]}"
    _refuse("gencost", needed > parameters.shape[1], fault, needed)
    _refuse("gencost", piecewise & (count < 2), "a piecewise-linear cost needs at least 2 points")
    _refuse("gencost", ~piecewise & (count > MAX_DEGREE + 1), f"the degree is over the limit of {MAX_DEGREE}")
    used = np.arange(parameters.shape[1]) < needed[:, None]
    _refuse(
        "gencost",
        (used & ~(np.abs(parameters) <= LARGEST_VALUE)).sum(axis=1) > 0,
        "a parameter is not finite",
    )

    on = np.resize(gen[:, Gen.STATUS] > 0, len(gencost))
    slopes, exists = segment_slopes(gencost)
    unordered = (exists & ~(np.abs(slopes) <= LARGEST_VALUE)).sum(axis=1) > 0
    _refuse("gencost", on & unordered, "the points must be in order of increasing power")
    slopes = np.nan_to_num(slopes, posinf=0, neginf=0)
    rounding = SLOPE_ROUNDING * np.abs(slopes).max(axis=1, initial=0, keepdims=True)
    falls = (exists[:, 1:] & (np.diff(slopes) < -rounding)).sum(axis=1) > 0
    _refuse("gencost", on & falls, "a piecewise-linear cost must be convex, but its slope falls")


@np.errstate(all="ignore")
def segment_slopes(gencost: Floats) -> tuple[Floats, Mask]:
    """For each row and segment of the piecewise-linear costs: the slope, and whether there is a segment."""
    points = (gencost.shape[1] - Cost.PARAMETERS) // 2
    power, cost = (gencost[:, Cost.PARAMETERS + k :: 2][:, :points] for k in (0, 1))
    counts = np.where(gencost[:, Cost.MODEL] == PIECEWISE_LINEAR, gencost[:, Cost.COUNT], 0)
    exists = np.arange(1, points) < counts[:, None]
    widths = np.diff(power)
    return np.where(exists, np.where(widths > 0, np.diff(cost) / widths, np.nan), 0), exists
