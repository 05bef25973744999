"""The table of a batch's results."""

import csv
import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, TextIO

from centralpath.formats.export import escape_formula
from centralpath.model.result import DEFAULT_MESSAGES
from centralpath.model.tables import align_cells, titled_lines
from centralpath.model.text import printable
from centralpath_client import BatchItem
from centralpath_proto.reasons import Reason

Row = dict[str, Any]

RESULT_COLUMNS = ("name", "status", "objective", "iterations", "seconds")
# The summary lists at most this many items under each heading. The table has them all.
MAX_SUMMARY_ITEMS = 10


def result_row(name: str, item: BatchItem) -> Row:
    """Return an item's row, which includes the values of a study's summary table."""
    if (result := item.result) is None:
        return {
            "name": name,
            "status": "expired" if item.reason == Reason.EXPIRED else "failed",
            "message": item.error,
        }
    summary_table = result.tables.get("summary", {})
    row = {key: values[0].item() for key, values in summary_table.items() if len(values)} | {
        "name": name,
        "status": result.status.value,
        "objective": result.objective,
        "iterations": result.iterations,
        "seconds": round(result.statistics.seconds.get("total", math.nan), 6),
        "message": result.message,
    }
    return {key: value for key, value in row.items() if not isinstance(value, float) or math.isfinite(value)}


def with_objective_changes(rows: Sequence[Row], reference: Row) -> list[Row]:
    """Add the column `change`: each optimal objective minus that of the reference."""
    return [
        row | {"change": row["objective"] - reference["objective"]}
        if row["status"] == reference.get("status") == "optimal"
        else row
        for row in rows
    ]


def write_rows(stream: TextIO, rows: Sequence[Row]) -> None:
    others = dict.fromkeys(key for row in rows for key in row if key not in (*RESULT_COLUMNS, "message"))
    columns = [*RESULT_COLUMNS, *others, "message"]
    # Quote all text, so that a spreadsheet that splits at semicolons cannot break it into cells.
    writer = csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    lines: list[list[Any]] = [columns, *([row.get(column) for column in columns] for row in rows)]
    for cells in lines:
        writer.writerow(escape_formula(printable(cell)) if isinstance(cell, str) else cell for cell in cells)


def summary(rows: Sequence[Row]) -> str:
    counts = Counter(row["status"] for row in rows)
    lines = [", ".join(f"{number:,} {printable(status)}" for status, number in counts.most_common())]
    not_optimal = [row for row in rows if row["status"] != "optimal"]
    by_increase = sorted((row for row in rows[1:] if "change" in row), key=lambda row: -row["change"])
    sections = {"Not optimal:": not_optimal, "Largest cost increases over the intact network:": by_increase}
    for title, listed in sections.items():
        if listed:
            shown: set[str] = set()
            cells = [[printable(row["name"]), _note(row, shown)] for row in listed[:MAX_SUMMARY_ITEMS]]
            lines += titled_lines(title, align_cells(cells, ["left", "left"]), len(listed) - len(cells))
    return "\n".join(lines)


def _note(row: Row, shown: set[str]) -> str:
    """A default message says nothing about the item, so it is left out if it is already in `shown`."""
    if "change" in row:
        return f"{row['change']:+.6g}"
    message = row.get("message") or ""
    is_repeated = message in shown and message in DEFAULT_MESSAGES.values()
    shown.add(message)
    return printable(f"{row['status']}: {message}" if message and not is_repeated else row["status"])
