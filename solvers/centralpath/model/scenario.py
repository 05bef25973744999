"""Scenarios: small changes to a base problem."""

import inspect
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import chain
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from centralpath.model import checks
from centralpath.model.arrays import Floats
from centralpath.model.errors import InputError

# A pseudo-field for a row's right-hand side: its only finite bound, or both bounds of an equation.
RHS = "rhs"
ROW_FIELDS = ("row_lower", "row_upper", "row_scale", RHS)
# The kind of name in each of a matrix's two indices.
MATRIX_FIELDS = {"A": ("row", "column"), "Q": ("column", "column")}
MAX_POSITION = 2**63 - 1


class Change(NamedTuple):
    """New values for the entries selected by `positions` or `names`, or else for the whole field.

    An entry of a matrix takes two positions or two names.
    """

    field: str
    values: Floats
    positions: tuple[int, ...] = ()
    names: tuple[str, ...] = ()


@dataclass(frozen=True, init=False, eq=False)
class Scenario:
    """A set of changes to a base problem, which a batch solves as one item.

    | Base problem | Fields that can be changed |
    |---|---|
    | Linear or quadratic | `c`, `lower`, `upper`, `row_lower`, `row_upper`, `rhs`, `offset`, `A`, `Q` |
    | Nonlinear | `lower`, `upper`, `row_lower`, `row_upper`, `rhs`, `start`, and the scales that it has |
    | Power network | The numeric arguments of `OptimalPowerFlow.changed` |
    | Other studies | Their numbers and vectors |

    `rhs` sets a row's only finite bound, or both bounds of an equation. `A` and `Q` take a mapping from pairs
    of positions or names to numbers. A change to `Q` sets both of its symmetric entries.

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
    is_matrix = field in MATRIX_FIELDS
    if is_matrix and not (isinstance(value, Mapping) and all(map(_is_pair, value))):
        raise InputError(f"{field} must map (row, column) pairs to numbers, as in {field}={{(0, 1): 2.5}}")
    if not isinstance(value, Mapping):
        return Change(field, checks.real_vector(field, [value] if np.isscalar(value) else value))
    values, keys = checks.real_vector(field, list(value.values())), tuple(value)
    keys = tuple(chain.from_iterable(keys)) if is_matrix else keys
    if all(isinstance(key, str) for key in keys):
        return Change(field, values, names=keys) if keys else None
    if all(isinstance(key, Integral) and abs(int(key)) <= MAX_POSITION for key in keys):
        return Change(field, values, positions=tuple(map(int, keys)))
    raise InputError(f"the keys of {field} must be all positions or all names")


def _is_pair(key: object) -> bool:
    return isinstance(key, tuple) and len(key) == 2


class ScenarioEditor:
    """Applies scenarios to one base problem.

    If the problem has a method `changed`, a scenario can set that method's non-string arguments. Otherwise
    it can set the problem's float fields and float vectors, and the entries of `A` and `Q`.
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
        known |= {name: present[name] for name in MATRIX_FIELDS if present.get(name) is not None}
        return known | {RHS: known["row_lower"]} if "row_lower" in known else known

    def check(self, change: Change) -> None:
        """Raise `InputError` if the problem has no such field, or no such entry of a vector."""
        if change.field not in self._fields:
            known = ", ".join(self._fields)
            raise InputError(f"a scenario cannot change {change.field!r}; it can change {known}")
        if change.field in MATRIX_FIELDS:
            self._matrix_entries(change)
            return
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
        entries: dict[str, dict[tuple[int, int], float]] = {}
        for change in changes:
            self.check(change)
            field, current = change.field, self._fields[change.field]
            if field in MATRIX_FIELDS:
                entries.setdefault(field, {}).update(self._matrix_entries(change))
            elif isinstance(current, np.ndarray):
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
        if "Q" in entries:
            entries["Q"] = _symmetric(entries["Q"])
        new |= {field: _with_entries(self._fields[field], values) for field, values in entries.items()}
        if hasattr(self._problem, "changed"):
            return self._problem.changed(**new)
        return replace(self._problem, **new)

    def split_pair(self, field: str, text: str) -> tuple[str, ...]:
        """The two names in "row,column". Names may contain commas, so each comma is tried."""
        pairs = [(text[:k].strip(), text[k + 1 :].strip()) for k, letter in enumerate(text) if letter == ","]
        known = [pair for pair in pairs if None not in map(self._find, MATRIX_FIELDS[field], pair)]
        if len(known) > 1:
            raise InputError(f"{field}: {text!r} can be split into a row and a column in more than one way")
        return next(iter(known or pairs), ())

    def _matrix_entries(self, change: Change) -> dict[tuple[int, int], float]:
        field, count = change.field, len(change.values)
        if sorted([len(change.positions), len(change.names)]) != [0, 2 * count]:
            raise InputError(f"{field} needs a row and a column for each value, as in {field}[row,column]")
        kinds, shape = MATRIX_FIELDS[field], self._fields[field].shape
        keys = change.positions or list(map(self._position, [field] * 2 * count, change.names, kinds * count))
        entries = {}
        for row, column, value in zip(keys[::2], keys[1::2], change.values.tolist(), strict=True):
            if not (0 <= row < shape[0] and 0 <= column < shape[1]):
                raise InputError(f"{field} has no entry {row, column}: its shape is {shape}, counted from 0")
            entries[row, column] = value
        return entries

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
        kind = "row" if field in ROW_FIELDS else "column"
        positions = change.positions or [self._position(field, name, kind) for name in change.names]
        if not positions:
            if len(change.values) not in (1, length):
                raise InputError(f"{field} has length {len(change.values)}, but {length} is needed")
            return np.arange(length)
        if not 0 <= min(positions) <= max(positions) < length:
            wrong = min(positions) if min(positions) < 0 else max(positions)
            raise InputError(f"{field} has no position {wrong}: it has {length} entries, counted from 0")
        return np.array(positions, np.intp)

    def _position(self, field: str, name: str, kind: str) -> int:
        if (position := self._find(kind, name)) is None:
            raise InputError(f"{field}: the problem has no {kind} named {name!r}")
        return position

    def _find(self, kind: str, name: str) -> int | None:
        """Look up a name. If the problem has no names, a string of digits is taken as a position."""
        if kind not in self._positions_by_name:
            names = getattr(self._problem, f"{kind}_names", None) or ()
            self._positions_by_name[kind] = {each: position for position, each in enumerate(names)}
        positions = self._positions_by_name[kind]
        position = positions.get(name) if positions else _number_or_name(name)
        return position if isinstance(position, int) else None


def _symmetric(entries: dict[tuple[int, int], float]) -> dict[tuple[int, int], float]:
    for (row, column), value in entries.items():
        if (other := entries.get((column, row), value)) != value:
            given = f"entry {row, column} is {value:g} and entry {column, row} is {other:g}"
            raise InputError(f"Q is symmetric, but {given}; give only one of them")
    return entries | {(column, row): value for (row, column), value in entries.items()}


def _with_entries(matrix: Any, entries: dict[tuple[int, int], float]) -> Any:
    """A copy of a sparse matrix with these entries replaced or added."""
    old, (rows, columns) = matrix.tocoo(), np.array(list(entries), np.int64).reshape(-1, 2).T
    width = matrix.shape[1]
    kept = ~np.isin(old.row.astype(np.int64) * width + old.col, rows * width + columns)
    positions = np.append(old.row[kept], rows), np.append(old.col[kept], columns)
    return type(old)((np.append(old.data[kept], list(entries.values())), positions), matrix.shape).tocsr()


def _is_float_or_vector(value: object) -> bool:
    is_vector = isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind == "f"
    return is_vector or isinstance(value, float)


def _number_or_name(text: str) -> int | str:
    return int(text) if text.isascii() and text.isdigit() and len(text) < len(str(MAX_POSITION)) else text
