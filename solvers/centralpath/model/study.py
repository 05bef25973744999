"""The base class of the case studies, and their warm starts."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from centralpath.model import checks
from centralpath.model.arrays import Floats
from centralpath.model.errors import InputError
from centralpath.model.start import HasPoint, Start
from centralpath.model.tables import Table, Tables


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Study:
    """The base class of problems that are stated in the terms of their domain.

    A study is immutable and is validated when it is created. `dataclasses.replace` returns a changed copy,
    which is validated again. Solve it with `centralpath.solve` or a client, and read `result.tables`.

    Attributes:
        name: A label for reports and job listings.
        KIND: The key of the class in the registry, and its field of `Problem.kind` on the wire.
        START_TABLES: The tables of an earlier result that a warm start reads.

    Example:
        >>> from dataclasses import replace
        >>> from centralpath.studies import Production, Study
        >>> study = Production(name="kilns", demand=100, capacity=[60, 90])
        >>> isinstance(study, Study), replace(study, demand=120).demand
        (True, 120.0)
    """

    KIND: ClassVar[str]
    START_TABLES: ClassVar[tuple[str, ...]] = ()

    name: str = ""

    def __post_init__(self) -> None:
        checks.string("name", self.name)

    def _set_fields(self, **checked: object) -> None:
        """Replace fields of the frozen dataclass by their validated values, in `__post_init__`."""
        vars(self).update(checked)

    def _check_vectors(self, check: Callable[[str, Any, int], object], length: int, *fields: str) -> None:
        """Replace each of the fields by `check(field, value, length)`, where `check` is from study_checks."""
        self._set_fields(**{field: check(field, getattr(self, field), length) for field in fields})

    def sizes(self) -> dict[str, int]:
        """Count the elements of the study.

        Returns:
            The count of each kind of element, by its plural name, such as `{"machines": 3}`.
        """
        raise NotImplementedError

    def shape(self) -> tuple[int, int]:
        """Estimate the size of the optimisation problem, for job listings.

        Returns:
            The approximate numbers of constraints and variables.
        """
        raise NotImplementedError

    def describe(self) -> str:
        """Summarise the study's size.

        Returns:
            One line of text, such as `"links 18, demands 7"`.
        """
        return ", ".join(f"{plural} {number:,}" for plural, number in self.sizes().items())

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r}: {self.describe()}>"


class StudyStart(NamedTuple):
    """An earlier result, used as a warm start. It may come from a study of a different size."""

    x: Floats
    y: Floats
    z: Floats
    tables: Tables  # Only the tables that the study lists in START_TABLES.

    def start_for(self, rows: int, columns: int) -> Start | None:
        """Return the point if it has this shape and is finite, or else None, since a start is only a hint."""
        point = Start(self.x, self.y, self.z)
        fits = tuple(map(len, point)) == (columns, rows, columns)
        usable = all((np.abs(part) <= checks.MAX_COEFFICIENT).all() for part in point)
        return point if fits and usable else None


def checked_study_start(start: HasPoint, study: Study) -> StudyStart:
    """Validate the types in an earlier result. Its lengths are checked by the study's solver."""
    if getattr(start, "x", None) is None:
        raise InputError(f"start must be an earlier result, not {type(start).__name__}")

    def part(name: str) -> Floats:
        given = getattr(start, name, None)
        return checks.real_vector(f"start.{name}", [] if given is None else given)

    tables = getattr(start, "tables", {})
    if not isinstance(tables, Mapping):
        raise InputError("start.tables must map names to tables")
    kept = {name: _checked_table(name, tables[name]) for name in study.START_TABLES if name in tables}
    return StudyStart(part("x"), part("y"), part("z"), kept)


def _checked_table(name: str, table: Any) -> Table:
    try:
        columns = {str(column): np.asarray(values) for column, values in table.items()}
    except (AttributeError, ValueError):
        raise InputError(f"start.tables[{name!r}] must map names to columns") from None
    if len({values.shape for values in columns.values()}) > 1 or any(v.ndim != 1 for v in columns.values()):
        raise InputError(f"the columns of start.tables[{name!r}] must be vectors of one length")
    return columns
