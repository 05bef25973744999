"""Converts a case to and from the fields of its message in power_flow.proto."""

from enum import IntEnum
from typing import Any

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.model.errors import InputError
from centralpath.studies.power_flow.columns import FULL_TURN, LOAD_BUS, POLYNOMIAL, Branch, Bus, Cost, Gen
from centralpath.studies.power_flow.data import OptimalPowerFlow
from centralpath.studies.power_flow.validation import MAX_CASE_ROWS, parameter_counts

DEFAULT_BASE_MVA = 100.0
# The cost table is as wide as its longest row, so a short message could otherwise demand a huge array.
MAX_COST_CELLS = 50_000_000
NO_ANGLE_LIMITS = {"angmin": -FULL_TURN, "angmax": FULL_TURN}

# For each table: its columns, and the defaults that are not zero. None marks a required column.
WIRE_TABLES: dict[str, tuple[type[IntEnum], dict[str, float | None]]] = {
    "bus": (Bus, {"number": None, "type": LOAD_BUS, "vmax": 1.1, "vmin": 0.9}),
    "gen": (Gen, {"bus": None, "pmax": None, "qmax": np.inf, "qmin": -np.inf, "status": 1}),
    "branch": (Branch, {"from_bus": None, "to_bus": None, "x": None, "status": 1, **NO_ANGLE_LIMITS}),
}


def to_wire(case: OptimalPowerFlow) -> dict[str, object]:
    """Split the tables into columns. The codec sends only those that the message has."""
    fields: dict[str, object] = {}
    for name, (columns, _) in WIRE_TABLES.items():
        table = {column.name.lower(): getattr(case, name)[:, column] for column in columns}
        fields[name] = {key: values > 0 if key == "status" else values for key, values in table.items()}
    model, count = case.gencost[:, Cost.MODEL], case.gencost[:, Cost.COUNT]
    parameters = case.gencost[:, Cost.PARAMETERS :]
    used = np.arange(parameters.shape[1]) < parameter_counts(model, count)[:, None]
    return fields | {"gencost": {"model": model, "count": count, "parameters": parameters[used]}}


def from_wire(fields: dict[str, Any]) -> dict[str, object]:
    tables = {name: _table(name, fields[name]) for name in WIRE_TABLES}
    tables["gencost"] = _costs(fields["gencost"])
    return {"base_mva": fields.get("base_mva", DEFAULT_BASE_MVA), **tables}


def _table(name: str, given: dict[str, Floats]) -> Floats:
    columns, defaults = WIRE_TABLES[name]
    rows = max(map(len, given.values()))
    if rows > MAX_CASE_ROWS:
        raise InputError(f"{name} has {rows:,} rows; the limit is {MAX_CASE_ROWS:,}")
    table = np.zeros((rows, len(columns)), order="F")
    for field, values in given.items():
        default = defaults.get(field, 0)
        if len(values) != rows and (len(values) or default is None):
            raise InputError(f"{name}.{field} has length {len(values)}, but {rows} is needed")
        table[:, columns[field.upper()]] = values if len(values) == rows else default
    return table


def _costs(given: dict[str, Floats]) -> Floats:
    model, count, parameters = (given[field].astype(float) for field in ("model", "count", "parameters"))
    if len(model) not in (0, len(count)):
        raise InputError(f"gencost.model has length {len(model)}, but {len(count)} is needed")
    model = model if len(model) else np.full(len(count), float(POLYNOMIAL))
    lengths = parameter_counts(model, count)
    if lengths.sum() != (sent := len(parameters)) or (count < 0).any():
        raise InputError(f"gencost.parameters has length {sent}, which does not match gencost.count")
    width = int(lengths.max(initial=0))
    if len(count) * (Cost.PARAMETERS + width) > MAX_COST_CELLS:
        raise InputError(f"gencost would have more than the limit of {MAX_COST_CELLS:,} cells")
    gencost = np.zeros((len(count), Cost.PARAMETERS + width))
    gencost[:, Cost.MODEL], gencost[:, Cost.COUNT] = model, count
    gencost[:, Cost.PARAMETERS :][np.arange(width) < lengths[:, None]] = parameters
    return gencost
