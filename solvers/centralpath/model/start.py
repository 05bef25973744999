"""Warm starts."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from centralpath.model.arrays import Floats
from centralpath.model.checks import finite_vector
from centralpath.model.errors import InputError

BASIS_STATUSES = ("basic", "lower", "upper", "fixed", "free")


class HasPoint(Protocol):
    """An earlier `Result`, or anything else with `x`, and optionally `y` and `z`."""

    @property
    def x(self) -> object: ...


class Start(NamedTuple):
    """A point in the caller's order, units and sense. Multipliers that were not given are zero."""

    x: Floats
    y: Floats
    z: Floats


class BasisStart(Start):
    """A start from a vertex, with the statuses of its tables `column` and `row`."""

    column_status: NDArray[np.str_]
    row_status: NDArray[np.str_]

    @property
    def tables(self) -> dict[str, dict[str, NDArray[Any]]]:
        return {"column": {"status": self.column_status}, "row": {"status": self.row_status}}


def checked_start(start: HasPoint, rows: int, columns: int) -> Start:
    if getattr(start, "x", None) is None:
        kind = type(start).__name__
        raise InputError(f"start must be a result, or an object with an attribute x; got {kind}")

    def part(name: str, length: int) -> Floats:
        given = getattr(start, name, None)
        return finite_vector(f"start.{name}", 0.0 if given is None else given, length)

    point = Start(part("x", columns), part("y", rows), part("z", columns))
    tables = getattr(start, "tables", None)
    if not (isinstance(tables, Mapping) and "column" in tables and "row" in tables):
        return point
    vertex = BasisStart(*point)
    vertex.column_status = _checked_statuses(tables, "column", columns)
    vertex.row_status = _checked_statuses(tables, "row", rows)
    return vertex


def _checked_statuses(tables: Mapping[str, Any], name: str, length: int) -> NDArray[np.str_]:
    try:
        given = np.asarray(tables[name]["status"], object)
        if given.shape == (length,) and set(given.tolist()) <= set(BASIS_STATUSES):
            return given.astype(str)
    except (LookupError, TypeError, ValueError):
        pass
    allowed = ", ".join(BASIS_STATUSES)
    raise InputError(f"start.tables[{name!r}]['status'] must have {length} entries, from {allowed}")
