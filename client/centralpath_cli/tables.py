"""A result's tables for a person."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from centralpath.model.studies.base import Table, Tables
from centralpath_cli.text import printable

# The most rows shown of a table; --export and --json have them all.
SHOWN_ROWS = 20
LONGEST_CELL = 40
# Beside the largest number of its column, one this small is the solver's tolerance, and is shown as 0.
NEGLIGIBLE = 1e-8


def table_lines(tables: Tables) -> list[str]:
    lines = []
    for name, table in tables.items():
        if rows := len(next(iter(table.values()), ())):
            lines += ["", f"{printable(name)}:", *(_figures(table) if name == "summary" else _grid(table))]
        if rows > SHOWN_ROWS:
            lines.append(f"  ... and {rows - SHOWN_ROWS:,} more; --export and --json have them all")
    return lines


def _figures(table: Table) -> list[str]:
    width = max(len(printable(name)) for name in table)
    return [f"  {printable(name):{width}}  {_cells(values, 9)[0]}" for name, values in table.items()]


def _grid(table: Table) -> list[str]:
    columns = []
    for name, values in table.items():
        cells = [printable(name), *_cells(values, 6)]
        align = str.rjust if values.dtype.kind in "fiu" else str.ljust
        width = max(map(len, cells))
        columns.append([align(cell, width) for cell in cells])
    return [f"  {'  '.join(row)}".rstrip() for row in zip(*columns, strict=True)]


def _cells(values: NDArray[Any], digits: int) -> list[str]:
    shown = values[:SHOWN_ROWS].tolist()
    if values.dtype.kind == "f":
        noise = NEGLIGIBLE * np.abs(values[np.isfinite(values)]).max(initial=0)
        return ["-" if np.isnan(v) else "0" if abs(v) <= noise else f"{v:.{digits}g}" for v in shown]
    if values.dtype.kind == "b":
        return ["yes" if value else "no" for value in shown]
    texts = [printable(str(value)) for value in shown]
    return [text if len(text) <= LONGEST_CELL else f"{text[: LONGEST_CELL - 3]}..." for text in texts]
