"""Encodes and decodes the bounds and names that quadratic and nonlinear programs both have."""

from typing import Any

from centralpath_proto.arrays import Reader, Writer

_BOUND_FIELDS = ("row_lower", "row_upper", "lower", "upper")
_NAME_FIELDS = ("row_names", "column_names")


def write_bounds_and_names(problem: object, writer: Writer) -> None:
    for field in _BOUND_FIELDS:
        writer.array(field, getattr(problem, field))
    for field in _NAME_FIELDS:
        writer.texts(field, getattr(problem, field))


def read_bounds_and_names(reader: Reader) -> dict[str, Any]:
    """Keyword arguments for the problem's constructor. A field that was not sent is None."""
    bounds = {field: reader.optional_array(field) for field in _BOUND_FIELDS}
    return bounds | {field: reader.texts(field) or None for field in _NAME_FIELDS}


def bounded_rows(given: dict[str, Any]) -> int:
    """The number of rows that were sent bounds.

    Every dimension must be the length of an array that was sent, so a short request cannot claim much memory.
    """
    return max(0 if given[field] is None else len(given[field]) for field in ("row_lower", "row_upper"))
