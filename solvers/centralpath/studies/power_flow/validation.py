"""Validates the tables of a case. Messages number rows from 1, as MATPOWER does."""

from collections.abc import Iterable
from enum import IntEnum
from typing import Any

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

MAX_CASE_ROWS = 5_000_000
MAX_COST_PARAMETERS = 2000
MAX_COST_DEGREE = 10
# Bus numbers are stored as doubles, which represent integers exactly up to this.
MAX_BUS_NUMBER = 2**53
# Far larger than any real quantity, and small enough that its square in per unit is finite.
MAX_CASE_VALUE = 1e15
# Lower limits on the quantities by which the model divides.
MIN_IMPEDANCE, MIN_TAP, MIN_POWER = 1e-12, 1e-6, 1e-9
# Case files round their costs, so a slope may decrease by this fraction of the steepest and count as convex.
SLOPE_ROUNDING = 1e-3

CASE_TABLES = ("bus", "gen", "branch", "gencost")
CASE_FIELDS = ("baseMVA", *CASE_TABLES)
# Fields of a case that would change the problem, and that the model does not support.
UNSUPPORTED_FIELDS = {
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
DC_LINE_STATUS_COLUMN = 2


class RowError(InputError):
    """An error in one row of a table. A file reader can report it against a line."""

    def __init__(self, message: str, table: str = "", row: int = 0) -> None:
        super().__init__(message)
        self.table, self.row = table, row


def is_supported(field: str, value: object) -> bool:
    """Return False for an unsupported field, unless it is empty or holds only DC lines out of service."""
    if field not in UNSUPPORTED_FIELDS or value is None:
        return True
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "biuf":
        return False
    if field == "dcline" and value.ndim == 2 and value.shape[1] > DC_LINE_STATUS_COLUMN:
        return not value[:, DC_LINE_STATUS_COLUMN].any()
    return value.size == 0


def checked_tables(bus: Any, gen: Any, branch: Any, gencost: Any) -> dict[str, Floats]:
    """Return validated read-only copies at full width, without the columns of a stored solution."""
    bus = _checked_table("bus", bus, len(Bus), len(Bus))
    gen = _checked_table("gen", gen, Gen.PC1, len(Gen))
    branch = _checked_table("branch", branch, Branch.ANGMIN, len(Branch))
    gencost = _checked_table("gencost", gencost, Cost.PARAMETERS, None)
    _check_buses(bus)
    _check_generators(gen, bus)
    _check_branches(branch, bus)
    _check_costs(gencost, gen)
    return {"bus": bus, "gen": gen, "branch": branch, "gencost": gencost}


def check_impedances(branch: Floats) -> None:
    """Reject branches of zero impedance. Only the DC model can represent them."""
    tiny = np.hypot(branch[:, Branch.R], branch[:, Branch.X]) < MIN_IMPEDANCE
    on = branch[:, Branch.STATUS] > 0
    _reject_rows("branch", on & tiny, "r and x are both zero; merge its two buses")


def bus_rows(bus: Floats, numbers: Floats) -> Indices:
    """Return the row of each bus number, or -1 if there is no such bus."""
    order = np.argsort(bus[:, Bus.NUMBER], kind="stable").astype(np.int32)
    known = bus[order, Bus.NUMBER]
    places = np.minimum(np.searchsorted(known, numbers), len(bus) - 1)
    return np.where(known[places] == numbers, order[places], np.int32(-1))


def _checked_table(name: str, value: object, min_columns: int, width: int | None) -> Floats:
    given = real_table(name, value)
    if given.size == 0:
        given = np.zeros((0, min_columns))
    rows, columns = given.shape
    if columns < min_columns:
        raise RowError(f"{name} has {columns} columns, but needs at least {min_columns:d}", name)
    if rows > MAX_CASE_ROWS:
        raise RowError(f"{name} has {rows:,} rows; the limit is {MAX_CASE_ROWS:,}", name)
    if width is None and columns > min_columns + MAX_COST_PARAMETERS:
        raise RowError(f"{name} has more than the limit of {MAX_COST_PARAMETERS} parameters in a row", name)
    matrix = np.zeros((rows, width or columns), order="F")
    matrix[:, :columns] = given[:, :width]
    matrix.flags.writeable = False
    return matrix


def _reject_rows(table: str, invalid: Mask, message: str, *columns: Floats) -> None:
    """Raise `RowError` for the first invalid row. `message` has a {} for its value in each column."""
    if invalid.any():
        row = int(np.argmax(invalid))
        values = (f"{column[row]:.15g}" for column in columns)
        raise RowError(f"{table} row {row + 1}: {message.format(*values)}", table, row)


def _check_finite(name: str, table: Floats, columns: Iterable[IntEnum], infinite_sign: float = 0.0) -> None:
    """Reject values that are not finite, except infinities whose sign is `infinite_sign`."""
    for column in columns:
        values = table[:, column]
        usable = (np.abs(values) <= MAX_CASE_VALUE) | (np.sign(values) == (infinite_sign or np.nan))
        _reject_rows(name, ~usable, f"{column.name.lower()} cannot be {{}}", values)


def _check_order(name: str, table: Floats, in_use: Mask, lower: IntEnum, upper: IntEnum) -> None:
    _check_finite(name, table, [lower], -1)
    _check_finite(name, table, [upper], 1)
    low, high = table[:, lower], table[:, upper]
    message = f"{lower.name.lower()} = {{}} is above {upper.name.lower()} = {{}}"
    _reject_rows(name, in_use & (low > high), message, low, high)


def _check_bus_numbers(name: str, numbers: Floats, bus: Floats) -> None:
    _reject_rows(name, bus_rows(bus, numbers) < 0, "there is no bus {}", numbers)


def _check_buses(bus: Floats) -> None:
    if len(bus) == 0:
        raise RowError("bus has no rows", "bus")
    number, kind = bus[:, Bus.NUMBER], bus[:, Bus.TYPE]
    whole = (number == np.floor(number)) & (number >= 0) & (number <= MAX_BUS_NUMBER)
    _reject_rows("bus", ~whole, "the bus number {} is not a whole number from 0 to 2^53", number)
    repeated = bus_rows(bus, number) != np.arange(len(bus))
    _reject_rows("bus", repeated, "the bus number {} is used twice", number)
    _reject_rows("bus", ~np.isin(kind, range(1, ISOLATED_BUS + 1)), "type must be 1, 2, 3 or 4, not {}", kind)
    _check_finite("bus", bus, (Bus.PD, Bus.QD, Bus.GS, Bus.BS, Bus.VM, Bus.VA))
    _check_order("bus", bus, kind != ISOLATED_BUS, Bus.VMIN, Bus.VMAX)
    vmax = bus[:, Bus.VMAX]
    _reject_rows("bus", (kind != ISOLATED_BUS) & (vmax <= 0), "vmax must be positive, not {}", vmax)


def _check_generators(gen: Floats, bus: Floats) -> None:
    _check_bus_numbers("gen", gen[:, Gen.BUS], bus)
    _check_finite("gen", gen, (Gen.STATUS, *map(Gen, range(Gen.PC1, Gen.QC2MAX + 1))))
    on = gen[:, Gen.STATUS] > 0
    _check_order("gen", gen, on, Gen.PMIN, Gen.PMAX)
    _check_order("gen", gen, on, Gen.QMIN, Gen.QMAX)
    pc1, pc2 = gen[:, Gen.PC1], gen[:, Gen.PC2]
    _reject_rows("gen", on & (pc1 > pc2), "pc1 = {} is above pc2 = {}", pc1, pc2)


def _check_branches(branch: Floats, bus: Floats) -> None:
    for end in (Branch.FROM_BUS, Branch.TO_BUS):
        _check_bus_numbers("branch", branch[:, end], bus)
    _check_finite("branch", branch, (Branch.R, Branch.X, Branch.B, Branch.TAP, Branch.SHIFT, Branch.STATUS))
    _check_finite("branch", branch, [Branch.RATE_A], 1)
    on, rate, tap = branch[:, Branch.STATUS] > 0, branch[:, Branch.RATE_A], branch[:, Branch.TAP]
    _check_order("branch", branch, on, Branch.ANGMIN, Branch.ANGMAX)
    for name, values, minimum in (("rate_a", rate, MIN_POWER), ("tap", tap, MIN_TAP)):
        too_small = on & (values != 0) & (values < minimum)
        _reject_rows("branch", too_small, f"{name} must be positive, or 0 for none, not {{}}", values)


def _check_costs(gencost: Floats, gen: Floats) -> None:
    if len(gencost) not in (len(gen), 2 * len(gen)):
        wanted = f"{len(gen)}, one for each generator, or {2 * len(gen)} with reactive costs"
        raise RowError(f"gencost has {len(gencost)} rows, but needs {wanted}", "gencost")
    model, count, parameters = gencost[:, Cost.MODEL], gencost[:, Cost.COUNT], gencost[:, Cost.PARAMETERS :]
    piecewise = model == PIECEWISE_LINEAR
    message = "the model must be 1 (piecewise linear) or 2 (polynomial), not {}"
    _reject_rows("gencost", ~piecewise & (model != POLYNOMIAL), message, model)
    whole = (count == np.floor(count)) & (count >= 0) & (count <= MAX_COST_PARAMETERS)
    _reject_rows("gencost", ~whole, "the number of terms or points cannot be {}", count)
    needed = parameter_counts(model, count)
    message = f"{{}} parameters are needed, but there are {parameters.shape[1]}"
    _reject_rows("gencost", needed > parameters.shape[1], message, needed)
    _reject_rows("gencost", piecewise & (count < 2), "a piecewise-linear cost needs at least 2 points")
    too_high = ~piecewise & (count > MAX_COST_DEGREE + 1)
    _reject_rows("gencost", too_high, f"the degree is over the limit of {MAX_COST_DEGREE}")
    used = np.arange(parameters.shape[1]) < needed[:, None]
    unusable = used & ~(np.abs(parameters) <= MAX_CASE_VALUE)
    _reject_rows("gencost", unusable.sum(axis=1) > 0, f"a parameter is not finite or over {MAX_CASE_VALUE:g}")

    on = np.resize(gen[:, Gen.STATUS] > 0, len(gencost))
    slopes, exists = segment_slopes(gencost)
    unordered = (exists & ~(np.abs(slopes) <= MAX_CASE_VALUE)).sum(axis=1) > 0
    _reject_rows("gencost", on & unordered, "the points must be in order of increasing power")
    slopes = np.nan_to_num(slopes, posinf=0, neginf=0)
    rounding = SLOPE_ROUNDING * np.abs(slopes).max(axis=1, initial=0, keepdims=True)
    falls = (exists[:, 1:] & (np.diff(slopes) < -rounding)).sum(axis=1) > 0
    _reject_rows("gencost", on & falls, "a piecewise-linear cost must be convex, but its slope falls")


@np.errstate(all="ignore")
def segment_slopes(gencost: Floats) -> tuple[Floats, Mask]:
    """Return the slopes of the piecewise-linear costs by row and segment, and a mask of the segments."""
    points = (gencost.shape[1] - Cost.PARAMETERS) // 2
    power, cost = (gencost[:, Cost.PARAMETERS + k :: 2][:, :points] for k in (0, 1))
    counts = np.where(gencost[:, Cost.MODEL] == PIECEWISE_LINEAR, gencost[:, Cost.COUNT], 0)
    exists = np.arange(1, points) < counts[:, None]
    widths = np.diff(power)
    return np.where(exists, np.where(widths > 0, np.diff(cost) / widths, np.nan), 0), exists


def parameter_counts(model: Floats, count: Floats) -> Floats:
    """Return the number of parameters of each cost. A piecewise-linear cost has two per point."""
    return np.where(model == PIECEWISE_LINEAR, 2 * count, count)
