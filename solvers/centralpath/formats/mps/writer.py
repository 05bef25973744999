"""Writes free MPS, with numbers in full precision."""

from collections.abc import Iterator
from math import inf

from centralpath.formats.mps.syntax import SECTIONS
from centralpath.formats.names import output_names, unique_name
from centralpath.formats.source import quoted
from centralpath.model.checks import INFINITE_BOUND
from centralpath.model.errors import InputError
from centralpath.model.quadratic import QuadraticProgram, upper_triangle

_RESERVED_WORDS = SECTIONS | {"'MARKER'"}


def mps_lines(problem: QuadraticProgram) -> Iterator[str]:
    title, objective, rows, columns = output_names(problem, _is_valid_name)
    row_bounds = zip(rows, problem.row_lower.tolist(), problem.row_upper.tolist(), strict=True)
    definitions = [(row, *_row_definition(row, lower, upper)) for row, lower, upper in row_bounds]
    # Some readers confuse a set with a row or column of the same name.
    taken = {*rows, *columns}
    rhs_set, range_set, bound_set = (unique_name(name, taken) for name in ("RHS1", "RNG1", "BND1"))
    yield f"NAME          {title}".rstrip()
    if problem.maximize:
        yield from ("OBJSENSE", "    MAX")
    yield from ("ROWS", _line("N", objective))
    yield from (_line(kind, row) for row, kind, _, _ in definitions)
    yield "COLUMNS"
    matrix = problem.A.tocsc()
    starts, indices, values = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    for j, cost in enumerate(problem.c.tolist()):
        if cost or starts[j] == starts[j + 1]:
            yield _line("", columns[j], objective, cost)
        for k in range(starts[j], starts[j + 1]):
            yield _line("", columns[j], rows[indices[k]], values[k])
    yield "RHS"
    if problem.offset:
        yield _line("", rhs_set, objective, -problem.offset)
    yield from (_line("", rhs_set, row, rhs) for row, _, rhs, _ in definitions if rhs)
    if ranges := [_line("", range_set, row, width) for row, _, _, width in definitions if width]:
        yield from ("RANGES", *ranges)
    yield "BOUNDS"
    for column, lower, upper in zip(columns, problem.lower.tolist(), problem.upper.tolist(), strict=True):
        yield from (_line(kind, bound_set, column, value) for kind, value in _bounds(lower, upper))
    if problem.Q is not None and problem.Q.nnz:
        yield "QUADOBJ"
        yield from (_line("", columns[i], columns[j], value) for i, j, value in upper_triangle(problem.Q))
    yield "ENDATA"


def _is_valid_name(name: str) -> bool:
    return name[:1] not in "*$" and " " not in name and name.upper() not in _RESERVED_WORDS


def _line(kind: str, owner: str, name: str = "", value: float | str = "") -> str:
    """Use the columns of fixed MPS if the names are short enough, so that both layouts read the same."""
    return f" {kind:2} {owner:8}  {name:8}  {value}".rstrip()


def _row_definition(row: str, lower: float, upper: float) -> tuple[str, float, float]:
    """Return a row's type, right-hand side and range."""
    if lower == upper:
        return "E", lower, 0.0
    if lower == -inf:
        return "L", upper if upper < inf else 1e30, 0.0  # not type N, which readers drop
    if upper == inf:
        return "G", lower, 0.0
    if upper - lower >= INFINITE_BOUND:
        raise InputError(f"the bounds of row {quoted(row)} are too far apart for MPS; write an LP file")
    # The range is rounded, which changes at most the last bit of the larger bound.
    return ("G", lower, upper - lower) if abs(lower) <= abs(upper) else ("L", upper, upper - lower)


def _bounds(lower: float, upper: float) -> list[tuple[str, float | str]]:
    if lower == upper:
        return [("FX", lower)]
    if lower == -inf:
        return [("FR", "")] if upper == inf else [("MI", ""), ("UP", upper)]
    sides = ("LO", lower, 0), ("UP", upper, inf)
    return [(kind, value) for kind, value, default in sides if value != default]
