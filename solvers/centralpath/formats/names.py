"""The names under which rows and columns are written."""

import warnings
from collections.abc import Callable, Container, Sequence
from typing import NamedTuple

from centralpath.formats.source import quoted
from centralpath.model.quadratic import QuadraticProgram


class Names(NamedTuple):
    problem: str
    objective: str
    rows: list[str]
    columns: list[str]


def unused(name: str, taken: Container[object]) -> str:
    while name in taken:
        name += "_"
    return name


def names_for(problem: QuadraticProgram, fits: Callable[[str], bool]) -> Names:
    """The problem's own names, but for those that repeat or do not fit the format (warning)."""
    m, n = problem.A.shape
    rows = _fitted("row", "c", problem.row_names, m, fits)
    title = "".join(letter if letter.isprintable() else " " for letter in problem.name).strip()
    if title != problem.name:
        warnings.warn(f"the problem {quoted(problem.name)} is written as {quoted(title)}", stacklevel=3)
    return Names(title, unused("obj", set(rows)), rows, _fitted("column", "x", problem.column_names, n, fits))


def _fitted(
    kind: str, prefix: str, given: Sequence[str] | None, count: int, fits: Callable[[str], bool]
) -> list[str]:
    if given is None:
        return [f"{prefix}{index + 1}" for index in range(count)]
    names, taken, changed = list(given), set(given), []
    seen: set[str] = set()
    for index, name in enumerate(given):
        if name in seen or not (name.isprintable() and fits(name)):
            names[index] = unused(f"{prefix}{index + 1}", taken)
            changed.append(index)
        seen.add(name)
    if changed:
        first = changed[0]
        warnings.warn(
            f"{len(changed):,} of the {kind} names repeat or do not fit the format, and are replaced by "
            f"{prefix} and the {kind}'s number: {quoted(given[first])} is written as {names[first]}",
            stacklevel=4,
        )
    return names
