"""The table of a batch's results."""

import csv
import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, TextIO

from centralpath.formats.export import inert
from centralpath.model.result import Result
from centralpath.model.text import printable

Row = dict[str, Any]

FAILED = "failed"
COLUMNS = ("name", "status", "objective", "iterations", "seconds")
# The most items that the summary names; the table has them all.
LISTED = 10


def row_of(name: str, result: Result | None, error: str | None) -> Row:
    """With the figures of a study's summary."""
    if result is None:
        return {"name": name, "status": FAILED, "message": error}
    figures = {
        key: values[0].item() for key, values in result.tables.get("summary", {}).items() if len(values)
    }
    row = figures | {
        "name": name,
        "status": result.status.value,
        "objective": result.objective,
        "iterations": result.iterations,
        "seconds": round(result.statistics.seconds.get("total", math.nan), 6),
        "message": result.message,
    }
    return {key: value for key, value in row.items() if not isinstance(value, float) or math.isfinite(value)}


def with_changes(rows: Sequence[Row], reference: Row) -> list[Row]:
    """Adds how far each optimum is from the reference's."""
    return [
        row | {"change": row["objective"] - reference["objective"]}
        if row["status"] == reference.get("status") == "optimal"
        else row
        for row in rows
    ]


def write_rows(stream: TextIO, rows: Sequence[Row]) -> None:
    others = dict.fromkeys(key for row in rows for key in row if key not in (*COLUMNS, "message"))
    columns = [*COLUMNS, *others, "message"]
    # All text is quoted, or a spreadsheet that splits at semicolons would find new cells in it.
    writer = csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    lines: list[list[Any]] = [columns, *([row.get(column) for column in columns] for row in rows)]
    for cells in lines:
        writer.writerow(inert(printable(cell)) if isinstance(cell, str) else cell for cell in cells)


def summary(rows: Sequence[Row]) -> str:
    counts = Counter(row["status"] for row in rows)
    lines = [", ".join(f"{number:,} {printable(status)}" for status, number in counts.most_common())]
    troubled = [row for row in rows if row["status"] != "optimal"]
    dearer = sorted((row for row in rows[1:] if "change" in row), key=lambda row: -row["change"])
    for title, listed in (("Not optimal:", troubled), ("Dearest, against the intact network:", dearer)):
        if listed:
            width = max(len(printable(row["name"])) for row in listed[:LISTED])
            lines += ["", title]
            lines += [f"  {printable(row['name']):{width}}  {_note(row)}" for row in listed[:LISTED]]
        if len(listed) > LISTED:
            lines.append(f"  ... and {len(listed) - LISTED:,} more")
    return "\n".join(lines)


def _note(row: Row) -> str:
    if "change" in row:
        return f"{row['change']:+.6g}"
    return printable(": ".join(filter(None, (row["status"], row.get("message")))))
