"""Result tables, and their formatting as text and as HTML."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from centralpath.model.text import escaped, printable, shortened

Table = dict[str, NDArray[Any]]  # columns of equal length, by name
Tables = dict[str, Table]

MAX_TABLE_ROWS = 20
MAX_CELL_LENGTH = 40
# A number below this fraction of its column's largest is within the solver's tolerance, and is shown as 0.
DISPLAY_ZERO_FRACTION = 1e-8
# These columns hold the problem's own bounds, which are exact and so are never rounded to 0.
EXACT_COLUMNS = ("lower", "upper", "bound")


def row_count(table: Table) -> int:
    return len(next(iter(table.values()), ()))


def table_lines(tables: Tables, max_rows: int = MAX_TABLE_ROWS, hint: str = "") -> list[str]:
    """Format the tables as aligned text. `hint` tells the reader where to find the rows that are left out."""
    lines = []
    for name, table in tables.items():
        if rows := row_count(table):
            aligned = align_cells(*_format_table(name, table, max_rows))
            lines += titled_lines(f"{printable(name)}:", aligned, rows - max_rows, hint)
    return lines


def titled_lines(title: str, lines: list[str], omitted: int, hint: str = "") -> list[str]:
    """Indent the lines under a title, and end with the number of omitted lines if that is positive."""
    note = [f"... and {omitted:,} more{hint}"] if omitted > 0 else []
    return ["", title, *(f"  {line}".rstrip() for line in lines + note)]


def table_html(name: str, table: Table, max_rows: int = MAX_TABLE_ROWS) -> str:
    return cells_html(*_format_table(name, table, max_rows), header_row=name != "summary")


def align_cells(cells: list[list[str]], alignments: list[str]) -> list[str]:
    """Return a line for each row of cells, with each column aligned to the "left" or to the "right"."""
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    pads = [str.rjust if alignment == "right" else str.ljust for alignment in alignments]
    return [
        "  ".join(pad(cell, width) for pad, cell, width in zip(pads, row, widths, strict=True)).rstrip()
        for row in cells
    ]


def cells_html(cells: list[list[str]], alignments: list[str], *, header_row: bool) -> str:
    """Return an HTML table. The headers are the first row if `header_row`, and otherwise the first column."""
    rows = []
    for i, row in enumerate(cells):
        tags = ["th" if (i if header_row else j) == 0 else "td" for j in range(len(row))]
        items = zip(tags, alignments, row, strict=True)
        rows.append("".join(f'<{t} style="text-align:{side}">{escaped(c)}</{t}>' for t, side, c in items))
    return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


def _format_table(name: str, table: Table, max_rows: int) -> tuple[list[list[str]], list[str]]:
    """Return the rows of cells and each column's alignment. The one-row "summary" table is transposed."""
    if name == "summary":
        return [_format_column(key, values, 9, 1) for key, values in table.items()], ["left", "left"]
    columns = [_format_column(key, values, 6, max_rows) for key, values in table.items()]
    alignments = ["right" if values.dtype.kind in "fiu" else "left" for values in table.values()]
    return [list(row) for row in zip(*columns, strict=True)], alignments


def _format_column(name: str, values: NDArray[Any], digits: int, max_rows: int) -> list[str]:
    """Return the column's header followed by its cells."""
    shown = values[:max_rows].tolist()
    if values.dtype.kind == "f":
        largest = np.abs(values[np.isfinite(values)]).max(initial=0)
        noise = 0 if name in EXACT_COLUMNS else DISPLAY_ZERO_FRACTION * largest
        cells = ["-" if np.isnan(v) else "0" if abs(v) <= noise else f"{v:.{digits}g}" for v in shown]
    elif values.dtype.kind == "b":
        cells = ["yes" if value else "no" for value in shown]
    else:
        cells = [shortened(printable(str(value)), MAX_CELL_LENGTH) for value in shown]
    return [printable(name), *cells]
