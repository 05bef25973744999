"""The names under which rows and columns are written."""

import warnings
from collections.abc import Callable, Container, Sequence
from typing import NamedTuple

from centralpath.formats.source import quoted
from centralpath.model.quadratic import QuadraticProgram


class OutputNames(NamedTuple):
    problem: str
    objective: str
    rows: list[str]
    columns: list[str]


def unique_name(name: str, taken: Container[object]) -> str:
    while name in taken:
        name += "_"
    return name


def output_names(problem: QuadraticProgram, is_valid: Callable[[str], bool]) -> OutputNames:
    """Return the problem's names. Duplicate and invalid names are replaced, with a warning."""
    m, n = problem.A.shape
    rows = _valid_names("row", "c", problem.row_names, m, is_valid)
    title = "".join(char if char.isprintable() else " " for char in problem.name).strip()
    if title != problem.name:
        warnings.warn(f"the problem {quoted(problem.name)} is written as {quoted(title)}", stacklevel=3)
    columns = _valid_names("column", "x", problem.column_names, n, is_valid)
    return OutputNames(title, unique_name("obj", set(rows)), rows, columns)


def _valid_names(
    kind: str, prefix: str, given: Sequence[str] | None, count: int, is_valid: Callable[[str], bool]
) -> list[str]:
    if given is None:
        return [f"{prefix}{index + 1}" for index in range(count)]
    names, taken, changed = list(given), set(given), []
    seen: set[str] = set()
    for index, name in enumerate(given):
        if name in seen or not (name.isprintable() and is_valid(name)):
            names[index] = unique_name(f"{prefix}{index + 1}", taken)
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
