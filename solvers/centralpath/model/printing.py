"""A result and its tables for a person: as text, and as HTML."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from centralpath.model.result import Result, Status
from centralpath.model.study import Table, Tables
from centralpath.model.text import escaped, printable, shortened

# The most rows shown of a table on the command line, and by a result itself.
SHOWN_ROWS, GLIMPSED_ROWS = 20, 10
LONGEST_CELL = 40
# Beside the largest number of its column, one this small is the solver's tolerance, and is shown as 0.
NEGLIGIBLE = 1e-8
# These columns hold the problem's own bounds, which have no such noise.
EXACT_COLUMNS = ("lower", "upper", "bound")


def status_text(result: Result) -> str:
    return result.status + (" (a local solution)" if result.local and result.status == Status.OPTIMAL else "")


def has_objective(result: Result) -> bool:
    return math.isfinite(result.objective) and result.certificate is None


def summary(result: Result) -> list[tuple[str, str]]:
    errors = asdict(result.residuals) if has_objective(result) else {}
    lines = [
        ("status", status_text(result)),
        ("note", printable(result.message)),
        ("objective", f"{result.objective:.11g}" if has_objective(result) else ""),
        ("iterations", f"{result.iterations}" + (f" ({printable(result.method)})" if result.method else "")),
        ("residuals", ", ".join(f"{k} {v:.1e}" for k, v in errors.items() if not math.isnan(v))),
    ]
    return [(label, text) for label, text in lines if text]


def result_text(result: Result) -> str:
    lines = [f"{label:12}{text}" for label, text in summary(result)]
    return "\n".join(lines + table_lines(_shown_tables(result), GLIMPSED_ROWS))


def result_html(result: Result) -> str:
    parts = [_html([[label, text] for label, text in summary(result)], ["left", "left"], headed=False)]
    for name, table in _shown_tables(result).items():
        if rows := row_count(table):
            first = f": the first {GLIMPSED_ROWS} of {rows:,} rows" if rows > GLIMPSED_ROWS else ""
            state = " open" if name == "summary" or not result.tables else ""
            body = table_html(name, table, GLIMPSED_ROWS)
            parts.append(f"<details{state}><summary>{escaped(name)}{first}</summary>{body}</details>")
    # A notebook would read the text between two dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def row_count(table: Table) -> int:
    return len(next(iter(table.values()), ()))


def table_lines(tables: Tables, most: int = SHOWN_ROWS, hint: str = "") -> list[str]:
    """`hint` says where the rows beyond the first `most` are."""
    lines = []
    for name, table in tables.items():
        if rows := row_count(table):
            cells, sides = _grid(name, table, most)
            widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
            aligns = [str.rjust if side == "right" else str.ljust for side in sides]
            lines += ["", f"{printable(name)}:"]
            for row in cells:
                padded = (align(cell, width) for align, cell, width in zip(aligns, row, widths, strict=True))
                lines.append(f"  {'  '.join(padded)}".rstrip())
        if rows > most:
            lines.append(f"  ... and {rows - most:,} more{hint}")
    return lines


def table_html(name: str, table: Table, most: int = SHOWN_ROWS) -> str:
    return _html(*_grid(name, table, most), headed=name != "summary")


def _shown_tables(result: Result) -> Tables:
    if result.tables.keys() - {"iterates"} or not has_objective(result):
        return result.tables
    return {
        "variables": {"index": np.arange(len(result.x)), "x": result.x, "z": result.z},
        "rows": {"index": np.arange(len(result.y)), "y": result.y},
    } | result.tables


def _grid(name: str, table: Table, most: int) -> tuple[list[list[str]], list[str]]:
    """The rows of cells, and the side to which each column is aligned. A summary has a figure to a row."""
    if name == "summary":
        return [[printable(key), *_cells(key, values, 9, 1)] for key, values in table.items()], ["left"] * 2
    columns = [[printable(key), *_cells(key, values, 6, most)] for key, values in table.items()]
    sides = ["right" if values.dtype.kind in "fiu" else "left" for values in table.values()]
    return [list(row) for row in zip(*columns, strict=True)], sides


def _cells(name: str, values: NDArray[Any], digits: int, most: int) -> list[str]:
    shown = values[:most].tolist()
    if values.dtype.kind == "f":
        noise = NEGLIGIBLE * np.abs(values[np.isfinite(values)]).max(initial=0) * (name not in EXACT_COLUMNS)
        return ["-" if np.isnan(v) else "0" if abs(v) <= noise else f"{v:.{digits}g}" for v in shown]
    if values.dtype.kind == "b":
        return ["yes" if value else "no" for value in shown]
    return [shortened(printable(str(value)), LONGEST_CELL) for value in shown]


def _html(cells: list[list[str]], sides: list[str], *, headed: bool) -> str:
    rows = []
    for i, row in enumerate(cells):
        tags = ["th" if (i if headed else j) == 0 else "td" for j in range(len(row))]
        items = zip(tags, sides, row, strict=True)
        rows.append("".join(f'<{t} style="text-align:{side}">{escaped(c)}</{t}>' for t, side, c in items))
    return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"
