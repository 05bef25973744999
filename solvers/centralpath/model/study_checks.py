"""Validation that the data classes of several studies share."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from centralpath.model import checks
from centralpath.model.arrays import Floats, Mask
from centralpath.model.errors import InputError

# A numpy string column stores every entry at the width of the longest, so names must be short.
MAX_STUDY_NAME_LENGTH = 256


class FieldError(InputError):
    """An error in a whole field. A file reader can report it against the field's column."""

    def __init__(self, field: str, complaint: str) -> None:
        super().__init__(f"{field} {complaint}")
        self.field = field

    def __reduce__(self) -> tuple[type[InputError], tuple[str]]:
        return InputError, (str(self),)


class EntryError(FieldError):
    """An error in one entry of a field. A file reader can report it against a line and a column."""

    def __init__(self, field: str, index: int, complaint: str) -> None:
        super().__init__(f"{field}[{index}]", complaint)
        self.field, self.index, self.complaint = field, index, complaint


def require(field: str, values: Floats, valid: Mask, rule: str) -> None:
    """Raise `EntryError` for the first entry that is not `valid`. `rule` completes "it must be ..."."""
    if not valid.all():
        bad = int(np.argmin(valid))
        raise EntryError(field, bad, f"is {values[bad]:.10g}; it must be {rule}")


def numbers(field: str, value: object, length: int | None = None, *, infinite: bool = False) -> Floats:
    """Return a read-only vector, broadcasting a scalar. `infinite` allows +inf, which means no limit."""
    vector = checks.real_vector(field, value, length)
    if infinite:
        vector[vector >= checks.INFINITE_BOUND] = np.inf
    usable = (np.abs(vector) < checks.INFINITE_BOUND) | (infinite & (vector == np.inf))
    require(field, vector, usable, f"a number below {checks.INFINITE_BOUND:g} in size")
    vector.flags.writeable = False
    return vector


def names(field: str, given: Iterable[str] | None, length: int, *, unique: bool = True) -> tuple[str, ...]:
    """Return the validated names, or "1", "2" and so on if none are given."""
    checked = checks.name_list(field, given, length)
    if checked is None:
        return tuple(map(str, range(1, length + 1)))
    if len(longest := max(checked, key=len, default="")) > MAX_STUDY_NAME_LENGTH:
        raise EntryError(field, checked.index(longest), f"is longer than {MAX_STUDY_NAME_LENGTH} characters")
    if unique and len(set(checked)) < length:
        name = Counter(checked).most_common(1)[0][0]
        raise EntryError(field, checked.index(name, checked.index(name) + 1), f"repeats {name!r}")
    return tuple(map(str, checked))


def flag(field: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{field} must be True or False, not {value!r}")
    return bool(value)


def nonnegative_numbers(field: str, value: object, length: int) -> Floats:
    """Return a read-only vector with no negative entry, broadcasting a scalar."""
    vector = numbers(field, value, length)
    require(field, vector, vector >= 0, "zero or more")
    return vector
