"""Optimal power flow on the wire (see power_flow.proto). Only the columns that a solve reads are sent."""

from collections.abc import Mapping
from enum import IntEnum
from typing import Any

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.model.errors import InputError
from centralpath.studies.power_flow import validation
from centralpath.studies.power_flow.columns import (
    FULL_TURN,
    LOAD_BUS,
    PIECEWISE_LINEAR,
    POLYNOMIAL,
    Branch,
    Bus,
    Cost,
    Gen,
)
from centralpath.studies.power_flow.data import OptimalPowerFlow
from centralpath_proto.arrays import Reader, Writer
from centralpath_proto.studies.fields import shape
from centralpath_proto.v1 import power_flow_pb2

__all__ = ["MODEL", "read", "shape", "write"]

MODEL = OptimalPowerFlow
DEFAULT_BASE = 100.0
# The costs become a table as wide as the longest, which a short message could make huge.
MAX_COST_CELLS = 50_000_000

# The columns, and the defaults other than zero. None marks a column that must be given.
Defaults = Mapping[str, float | None]
TABLES: dict[str, tuple[type[IntEnum], Defaults]] = {
    "bus": (Bus, {"number": None, "type": LOAD_BUS, "vmax": 1.1, "vmin": 0.9}),
    "gen": (Gen, {"bus": None, "pmax": None, "qmax": np.inf, "qmin": -np.inf, "status": 1}),
    "branch": (
        Branch,
        {"from_bus": None, "to_bus": None, "x": None, "status": 1, "angmin": -FULL_TURN, "angmax": FULL_TURN},
    ),
}


def write(problem: OptimalPowerFlow, message: power_flow_pb2.OptimalPowerFlow, writer: Writer) -> None:
    message.base_mva, message.model = problem.base_mva, problem.model
    for name, (columns, _) in TABLES.items():
        for field in getattr(message, name).DESCRIPTOR.fields_by_name:
            values = getattr(problem, name)[:, columns[field.upper()]]
            writer.at(name).array(field, values > 0 if field == "status" else values)
    costs, gencost = writer.at("gencost"), problem.gencost
    model, count, parameters = gencost[:, Cost.MODEL], gencost[:, Cost.COUNT], gencost[:, Cost.PARAMETERS :]
    costs.array("model", model)
    costs.array("count", count)
    costs.array("parameters", parameters[np.arange(parameters.shape[1]) < _lengths(model, count)[:, None]])


def read(message: power_flow_pb2.OptimalPowerFlow, reader: Reader, name: str) -> OptimalPowerFlow:
    bus, gen, branch = (_table(table, getattr(message, table), reader.at(table)) for table in TABLES)
    return OptimalPowerFlow(
        name=name,
        base_mva=message.base_mva if message.HasField("base_mva") else DEFAULT_BASE,
        model=message.model if message.HasField("model") else "ac",
        bus=bus,
        gen=gen,
        branch=branch,
        gencost=_costs(reader.at("gencost")),
    )


def _table(name: str, message: Any, reader: Reader) -> Floats:
    columns, defaults = TABLES[name]
    given = {field: reader.array(field) for field in message.DESCRIPTOR.fields_by_name}
    rows = max(map(len, given.values()))
    if rows > validation.MAX_ROWS:
        raise InputError(f"{name} has {rows:,} rows; the limit is {validation.MAX_ROWS:,}")
    table = np.zeros((rows, len(columns)), order="F")
    for field, values in given.items():
        default = defaults.get(field, 0)
        if len(values) != rows and (len(values) or default is None):
            raise InputError(f"{name}.{field} has length {len(values)}, but {rows} is needed")
        table[:, columns[field.upper()]] = values if len(values) == rows else default
    return table


def _lengths(model: Floats, count: Floats) -> Floats:
    return np.where(model == PIECEWISE_LINEAR, 2 * count, count)


def _costs(reader: Reader) -> Floats:
    model, count, parameters = (
        reader.array(field).astype(float) for field in ("model", "count", "parameters")
    )
    if len(model) not in (0, len(count)):
        raise InputError(f"gencost.model has length {len(model)}, but {len(count)} is needed")
    model = model if len(model) else np.full(len(count), float(POLYNOMIAL))
    lengths = _lengths(model, count)
    if lengths.sum() != len(parameters) or (count < 0).any():
        raise InputError(
            f"gencost.parameters has length {len(parameters)}, which does not match gencost.count"
        )
    width = int(lengths.max(initial=0))
    if len(count) * (Cost.PARAMETERS + width) > MAX_COST_CELLS:
        raise InputError(f"gencost's rows times its longest row are over the limit of {MAX_COST_CELLS:,}")
    gencost = np.zeros((len(count), Cost.PARAMETERS + width))
    gencost[:, Cost.MODEL], gencost[:, Cost.COUNT] = model, count
    gencost[:, Cost.PARAMETERS :][np.arange(width) < lengths[:, None]] = parameters
    return gencost
