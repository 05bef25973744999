"""Checks that several studies' data needs."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from centralpath.model import checks
from centralpath.model.arrays import Floats, Mask
from centralpath.model.errors import InputError

# A table holds each text of a column at the width of the longest.
LONGEST_NAME = 256


class FieldError(InputError):
    """A fault in a field as a whole, which a file's reader can turn into a column."""

    def __init__(self, field: str, complaint: str) -> None:
        super().__init__(f"{field} {complaint}")
        self.field = field

    def __reduce__(self) -> tuple[type[InputError], tuple[str]]:
        return InputError, (str(self),)


class EntryError(InputError):
    """A fault in one entry of a field, which a file's reader can turn into a line and a column."""

    def __init__(self, field: str, index: int, complaint: str) -> None:
        super().__init__(f"{field}[{index}] {complaint}")
        self.field, self.index, self.complaint = field, index, complaint

    def __reduce__(self) -> tuple[type[InputError], tuple[str]]:
        return InputError, (str(self),)


def require(field: str, values: Floats, holds: Mask, rule: str) -> None:
    """Refuse the first entry for which `holds` is false. `rule` follows "it must be"."""
    if not holds.all():
        bad = int(np.argmin(holds))
        raise EntryError(field, bad, f"is {values[bad]:.10g}; it must be {rule}")


def numbers(field: str, value: object, length: int | None = None, *, infinite: bool = False) -> Floats:
    """A read-only vector, where one number may stand for all. `infinite` allows +inf, for "no limit"."""
    vector = checks.real_vector(field, value, length)
    if infinite:
        vector[vector >= checks.INFINITE_BOUND] = np.inf
    usable = (np.abs(vector) < checks.INFINITE_BOUND) | (infinite & (vector == np.inf))
    require(field, vector, usable, f"a number below {checks.INFINITE_BOUND:g} in size")
    vector.flags.writeable = False
    return vector


def names(field: str, given: Iterable[str] | None, length: int, *, unique: bool = True) -> tuple[str, ...]:
    """The names, or the numbers from 1 if there are none."""
    kept = checks.name_list(field, given, length)
    if kept is None:
        return tuple(map(str, range(1, length + 1)))
    if max(map(len, kept), default=0) > LONGEST_NAME:
        raise EntryError(field, kept.index(max(kept, key=len)), f"is longer than {LONGEST_NAME} characters")
    if unique and len(set(kept)) < length:
        name = Counter(kept).most_common(1)[0][0]
        raise EntryError(field, kept.index(name, kept.index(name) + 1), f"repeats {name!r}")
    return tuple(map(str, kept))


def one_each(field: str, values: NDArray[Any], samples: int) -> NDArray[Any]:
    if len(values) != samples:
        raise InputError(f"{field} has length {len(values)}, but features has {samples} rows")
    return values


def flag(field: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{field} must be True or False, not {value!r}")
    return bool(value)
