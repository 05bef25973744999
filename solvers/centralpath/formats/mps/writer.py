"""Writes free MPS, with every digit of each number."""

from collections.abc import Iterator
from math import inf

import scipy.sparse as sp

from centralpath.formats.mps.syntax import SECTIONS
from centralpath.formats.names import names_for, unused
from centralpath.formats.source import quoted
from centralpath.model.checks import INFINITE_BOUND
from centralpath.model.errors import InputError
from centralpath.model.quadratic import QuadraticProgram


def mps_lines(problem: QuadraticProgram) -> Iterator[str]:
    title, objective, rows, columns = names_for(problem, _fits)
    sides = list(map(_side, rows, problem.row_lower.tolist(), problem.row_upper.tolist()))
    # Some readers take a set for a row or column of the same name.
    taken = {*rows, *columns}
    rhs_set, range_set, bound_set = (unused(name, taken) for name in ("RHS1", "RNG1", "BND1"))
    yield f"NAME          {title}".rstrip()
    if problem.maximize:
        yield from ("OBJSENSE", "    MAX")
    yield from ("ROWS", _line("N", objective))
    yield from (_line(kind, row) for row, (kind, _, _) in zip(rows, sides, strict=True))
    yield "COLUMNS"
    matrix = problem.A.tocsc()
    starts, places, values = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    for j, cost in enumerate(problem.c.tolist()):
        if cost or starts[j] == starts[j + 1]:
            yield _line("", columns[j], objective, cost)
        yield from (
            _line("", columns[j], rows[places[k]], values[k]) for k in range(starts[j], starts[j + 1])
        )
    yield "RHS"
    if problem.offset:
        yield _line("", rhs_set, objective, -problem.offset)
    yield from (_line("", rhs_set, row, rhs) for row, (_, rhs, _) in zip(rows, sides, strict=True) if rhs)
    ranges = [
        _line("", range_set, row, width) for row, (_, _, width) in zip(rows, sides, strict=True) if width
    ]
    if ranges:
        yield from ("RANGES", *ranges)
    yield "BOUNDS"
    for column, lower, upper in zip(columns, problem.lower.tolist(), problem.upper.tolist(), strict=True):
        yield from (_line(kind, bound_set, column, value) for kind, value in _bounds(lower, upper))
    if problem.Q is not None and problem.Q.nnz:
        yield "QUADOBJ"
        triangle = sp.triu(problem.Q).tocoo()
        for i, j, value in zip(
            triangle.row.tolist(), triangle.col.tolist(), triangle.data.tolist(), strict=True
        ):
            yield _line("", columns[i], columns[j], value)
    yield "ENDATA"


def _fits(name: str) -> bool:
    return (
        name[:1] not in "*$"
        and " " not in name
        and name.upper() not in SECTIONS
        and name.upper() != "'MARKER'"
    )


def _line(kind: str, owner: str, name: str = "", value: float | str = "") -> str:
    """In the columns of fixed MPS where the names are short enough, so that both layouts mean the same."""
    return f" {kind:2} {owner:8}  {name:8}  {value}".rstrip()


def _side(row: str, lower: float, upper: float) -> tuple[str, float, float]:
    """A row's type, right-hand side and range."""
    if lower == upper:
        return "E", lower, 0.0
    if lower == -inf:
        return "L", upper if upper < inf else 1e30, 0.0  # readers drop a row of type N
    if upper == inf:
        return "G", lower, 0.0
    if upper - lower >= INFINITE_BOUND:
        raise InputError(f"the bounds of row {quoted(row)} are too far apart for MPS; write an LP file")
    # The range is rounded, which costs the larger bound at most its last bit.
    return ("G", lower, upper - lower) if abs(lower) <= abs(upper) else ("L", upper, upper - lower)


def _bounds(lower: float, upper: float) -> list[tuple[str, float | str]]:
    if lower == upper:
        return [("FX", lower)]
    if lower == -inf:
        return [("FR", "")] if upper == inf else [("MI", ""), ("UP", upper)]
    return [
        (kind, value) for kind, value, default in (("LO", lower, 0), ("UP", upper, inf)) if value != default
    ]
