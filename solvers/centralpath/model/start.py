"""Warm starts."""

from typing import NamedTuple, Protocol

from centralpath.model.arrays import Floats
from centralpath.model.checks import finite_vector
from centralpath.model.errors import InputError


class HasPoint(Protocol):
    """An earlier `Result`, or anything else with `x`, and perhaps `y` and `z`."""

    @property
    def x(self) -> object: ...


class Start(NamedTuple):
    """In the caller's own terms, as in a `Result`. Multipliers that were not given are zero."""

    x: Floats
    y: Floats
    z: Floats


def checked_start(start: HasPoint, rows: int, columns: int) -> Start:
    if getattr(start, "x", None) is None:
        raise InputError(
            f"start must be a result, or have an attribute x as one does; got {type(start).__name__}"
        )

    def part(name: str, length: int) -> Floats:
        given = getattr(start, name, None)
        return finite_vector(f"start.{name}", 0.0 if given is None else given, length)

    return Start(part("x", columns), part("y", rows), part("z", columns))
