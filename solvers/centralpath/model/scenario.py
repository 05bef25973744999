"""Scenarios: small changes to a base problem."""

import inspect
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from centralpath.model import checks
from centralpath.model.arrays import Floats
from centralpath.model.errors import InputError

# A pseudo-field for a row's right-hand side: its only finite bound, or both bounds of an equation.
RHS = "rhs"
ROW_FIELDS = ("row_lower", "row_upper", "row_scale", RHS)
MAX_POSITION = 2**63 - 1


class Change(NamedTuple):
    """New values for the entries selected by `positions` or `names`, or else for the whole field."""

    field: str
    values: Floats
    positions: tuple[int, ...] = ()
    names: tuple[str, ...] = ()


@dataclass(frozen=True, init=False, eq=False)
class Scenario:
    """A set of changes to a base problem, which a batch solves as one item.

    | Base problem | Fields that can be changed |
    |---|---|
    | Linear or quadratic | `c`, `lower`, `upper`, `row_lower`, `row_upper`, `rhs`, `offset` |
    | Nonlinear | `lower`, `upper`, `row_lower`, `row_upper`, `rhs`, `start`, and the scales that it has |
    | Power network | The numeric arguments of `OptimalPowerFlow.changed` |
    | Other studies | Their numbers and vectors |

    `rhs` sets a row's only finite bound, or both bounds of an equation.

    Args:
        name: The name of the item in the batch's results.
        **changes: The new value of each field: a number, a whole vector, or a mapping from positions or
            names to numbers, which changes only those entries.

    Attributes:
        name: The name that was given.
        changes: The changes, in the order given.

    Raises:
        InputError: If a value is not numeric, or a mapping mixes positions and names.

    Example:
        >>> from centralpath import LinearProgram, Scenario
        >>> base = LinearProgram(c=[3, 5], upper=4, column_names=["doors", "windows"])
        >>> changed = Scenario("expensive doors", c={"doors": 8}, upper=10).apply(base)
        >>> changed.c.tolist(), changed.upper.tolist()
        ([8.0, 5.0], [10.0, 10.0])
    """

    name: str
    changes: tuple[Change, ...]

    def __init__(self, name: str = "", **changes: object) -> None:
        checks.string("name", name)
        given = (_parse_change(field, value) for field, value in changes.items())
        vars(self).update(name=name, changes=tuple(change for change in given if change is not None))

    def apply(self, problem: Any) -> Any:
        """Apply the changes to a copy of a problem.

        Args:
            problem: The base problem, which is not modified.

        Returns:
            The problem that a batch would solve for this scenario.

        Raises:
            InputError: If the problem has no such field or entry, or the changed problem is invalid.
        """
        return ScenarioEditor(problem).changed(self.changes)


def scenario_from_changes(name: str, changes: Iterable[Change]) -> Scenario:
    scenario = Scenario(name)
    vars(scenario).update(changes=tuple(changes))
    return scenario


def _parse_change(field: str, value: Any) -> Change | None:
    if not isinstance(value, Mapping):
        return Change(field, checks.real_vector(field, [value] if np.isscalar(value) else value))
    values, keys = checks.real_vector(field, list(value.values())), tuple(value)
    if all(isinstance(key, str) for key in keys):
        return Change(field, values, names=keys) if keys else None
    if all(isinstance(key, Integral) and abs(int(key)) <= MAX_POSITION for key in keys):
        return Change(field, values, positions=tuple(map(int, keys)))
    raise InputError(f"the keys of {field} must be all positions or all names")


class ScenarioEditor:
    """Applies scenarios to one base problem.

    If the problem has a method `changed`, a scenario can set that method's non-string arguments. Otherwise
    it can set the problem's float fields and float vectors.
    """

    def __init__(self, problem: Any) -> None:
        self._problem = problem
        self._positions_by_name: dict[str, dict[str, int]] = {}

    @cached_property
    def _fields(self) -> dict[str, Any]:
        """The fields that can be changed, each with its current value or its default."""
        if hasattr(self._problem, "changed"):
            parameters = inspect.signature(self._problem.changed).parameters.values()
            return {p.name: p.default for p in parameters if "str" not in str(p.annotation)}
        present = {field.name: getattr(self._problem, field.name) for field in fields(self._problem)}
        known = {name: value for name, value in present.items() if _is_float_or_vector(value)}
        return known | {RHS: known["row_lower"]} if "row_lower" in known else known

    def check(self, change: Change) -> None:
        """Raise `InputError` if the problem has no such field, or no such entry of a vector."""
        if change.field not in self._fields:
            known = ", ".join(self._fields)
            raise InputError(f"a scenario cannot change {change.field!r}; it can change {known}")
        keys = change.positions or change.names
        if (change.positions and change.names) or (keys and len(keys) != len(change.values)):
            raise InputError(f"{change.field} needs one value for each position, or one for each name")
        current = self._fields[change.field]
        if current is None and not keys:
            raise InputError(f"{change.field} must say where each value applies, as in {change.field}[3]")
        if keys and not (current is None or isinstance(current, np.ndarray)):
            raise InputError(f"{change.field} has no entries to select")
        if isinstance(current, np.ndarray):
            self._entries(change)

    def is_list(self, field: str) -> bool:
        """Whether the field is a list of item numbers, as `branches_out` is."""
        return isinstance(self._fields.get(field), tuple)

    def changed(self, changes: Iterable[Change]) -> Any:
        new: dict[str, Any] = {}
        for change in changes:
            self.check(change)
            field, current = change.field, self._fields[change.field]
            if isinstance(current, np.ndarray):
                self._set_entries(new, change)
            elif current is None:
                keys = change.positions or map(_number_or_name, change.names)
                new[field] = new.get(field, {}) | dict(zip(keys, change.values.tolist(), strict=True))
            elif self.is_list(field):
                numbers = [int(value) if value.is_integer() else value for value in change.values.tolist()]
                new[field] = new.get(field, []) + numbers
            elif len(change.values) == 1:
                new[field] = float(change.values[0])
            else:
                raise InputError(f"{field} must be one number, not {len(change.values)}")
        if hasattr(self._problem, "changed"):
            return self._problem.changed(**new)
        return replace(self._problem, **new)

    def _set_entries(self, new: dict[str, Any], change: Change) -> None:
        entries = self._entries(change)
        values = np.broadcast_to(change.values, entries.shape)
        targets = ("row_lower", "row_upper") if change.field == RHS else (change.field,)
        vectors = [new.setdefault(field, self._fields[field].copy()) for field in targets]
        if change.field != RHS:
            vectors[0][entries] = values
            return
        lower, upper = (vector[entries] for vector in vectors)
        if (ambiguous := (np.isfinite(lower) == np.isfinite(upper)) & (lower != upper)).any():
            row, names = int(entries[np.argmax(ambiguous)]), self._problem.row_names
            shown = repr(names[row]) if names else row
            raise InputError(f"rhs: row {shown} has two different bounds or none; set row_lower or row_upper")
        for vector, bounds in zip(vectors, (lower, upper), strict=True):
            vector[entries] = np.where(np.isfinite(bounds), values, bounds)

    def _entries(self, change: Change) -> "np.ndarray[Any, np.dtype[np.intp]]":
        field, length = change.field, len(self._fields[change.field])
        positions = change.positions or [self._position(field, name) for name in change.names]
        if not positions:
            if len(change.values) not in (1, length):
                raise InputError(f"{field} has length {len(change.values)}, but {length} is needed")
            return np.arange(length)
        if not 0 <= min(positions) <= max(positions) < length:
            wrong = min(positions) if min(positions) < 0 else max(positions)
            raise InputError(f"{field} has no position {wrong}: it has {length} entries, counted from 0")
        return np.array(positions, np.intp)

    def _position(self, field: str, name: str) -> int:
        """Look up a name. If the problem has no names, a string of digits is taken as a position."""
        kind = "row" if field in ROW_FIELDS else "column"
        if kind not in self._positions_by_name:
            names = getattr(self._problem, f"{kind}_names", None) or ()
            self._positions_by_name[kind] = {each: position for position, each in enumerate(names)}
        positions = self._positions_by_name[kind]
        position = positions.get(name) if positions else _number_or_name(name)
        if not isinstance(position, int):
            raise InputError(f"{field}: the problem has no {kind} named {name!r}")
        return position


def _is_float_or_vector(value: object) -> bool:
    is_vector = isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind == "f"
    return is_vector or isinstance(value, float)


def _number_or_name(text: str) -> int | str:
    return int(text) if text.isascii() and text.isdigit() and len(text) < len(str(MAX_POSITION)) else text
