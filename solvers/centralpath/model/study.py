"""What every study's data has in common."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from centralpath.model import checks
from centralpath.model.arrays import Floats
from centralpath.model.errors import InputError
from centralpath.model.start import HasPoint, Start

Table = dict[str, NDArray[Any]]
Tables = dict[str, Table]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Study:
    """A problem in its domain's own terms. `dataclasses.replace` makes a changed one, checked again."""

    KIND: ClassVar[str]  # its key in the table of solvers, and its case of `Problem.kind` on the wire
    START_TABLES: ClassVar[tuple[str, ...]] = ()  # the tables of an earlier result that a warm start reads

    name: str = ""

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise InputError(f"name must be a string, not {self.name!r}")

    def _keep(self, **checked: object) -> None:
        """For `__post_init__`: put checked, read-only values in place of those given."""
        vars(self).update(checked)

    def sizes(self) -> dict[str, int]:
        """How many there are of each thing, by its plural: {"machines": 3}."""
        raise NotImplementedError

    def shape(self) -> tuple[int, int]:
        """About how many constraints and variables it has, for lists of jobs."""
        raise NotImplementedError

    def describe(self) -> str:
        return ", ".join(f"{things} {number:,}" for things, number in self.sizes().items())

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r}: {self.describe()}>"


class Previous(NamedTuple):
    """An earlier result, perhaps of a study of another size. It comes from the caller: trust no length."""

    x: Floats
    y: Floats
    z: Floats
    tables: Tables  # those of the study's START_TABLES that it had

    def start_for(self, rows: int, columns: int) -> Start | None:
        """The point, if it has this shape and is finite. A start is only a hint, so a misfit is no error."""
        point = Start(self.x, self.y, self.z)
        fits = tuple(map(len, point)) == (columns, rows, columns)
        usable = all((np.abs(part) <= checks.LARGEST_COEFFICIENT).all() for part in point)
        return point if fits and usable else None


def checked_previous(start: HasPoint, study: Study) -> Previous:
    if getattr(start, "x", None) is None:
        raise InputError(f"start must be an earlier result, not {type(start).__name__}")

    def part(name: str) -> Floats:
        given = getattr(start, name, None)
        return checks.real_vector(f"start.{name}", [] if given is None else given)

    tables = getattr(start, "tables", {})
    if not isinstance(tables, Mapping):
        raise InputError("start.tables must map names to tables")
    kept = {name: _checked_table(name, tables[name]) for name in study.START_TABLES if name in tables}
    return Previous(part("x"), part("y"), part("z"), kept)


def _checked_table(name: str, table: Any) -> Table:
    try:
        columns = {str(column): np.asarray(values) for column, values in table.items()}
    except (AttributeError, ValueError):
        raise InputError(f"start.tables[{name!r}] must map names to columns") from None
    if len({values.shape for values in columns.values()}) > 1 or any(v.ndim != 1 for v in columns.values()):
        raise InputError(f"the columns of start.tables[{name!r}] must be vectors of one length")
    return columns
