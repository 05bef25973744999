"""Formats a result as text for `print`, and as HTML for notebooks."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from centralpath.model.tables import Tables, cells_html, row_count, table_html, table_lines
from centralpath.model.text import escaped, printable

# A result that prints itself shows this many rows of each table.
PREVIEW_ROWS = 10


# This is `Result`. Its module imports this one, so it cannot be imported here.
PrintableResult = Any


def status_text(result: PrintableResult) -> str:
    return f"{result.status}{' (a local solution)' if result.local and result.status == 'optimal' else ''}"


def has_objective(result: PrintableResult) -> bool:
    return math.isfinite(result.objective) and result.certificate is None


def violation_text(result: PrintableResult) -> str:
    """Return, for example, "2.0e-07 (demand)". The text is empty if the violation is not known."""
    amount, name = result.violation.amount, printable(result.violation.name)
    if math.isnan(amount):
        return ""
    return (f"{amount:.1e}" if amount else "0") + (f" ({name})" if name else "")


def summary_fields(result: PrintableResult) -> list[tuple[str, str]]:
    """Return the label and the text of each line of the result's summary."""
    residuals = asdict(result.residuals) if has_objective(result) else {}
    fields = [
        ("status", status_text(result)),
        ("note", printable(result.message)),
        ("objective", f"{result.objective:.11g}" if has_objective(result) else ""),
        ("iterations", f"{result.iterations}" + (f" ({printable(result.method)})" if result.method else "")),
        ("residuals", ", ".join(f"{k} {v:.1e}" for k, v in residuals.items() if not math.isnan(v))),
        ("violation", violation_text(result)),
    ]
    return [(label, text) for label, text in fields if text]


def result_text(result: PrintableResult) -> str:
    lines = [f"{label:12}{text}" for label, text in summary_fields(result)]
    return "\n".join(lines + table_lines(_preview_tables(result), PREVIEW_ROWS))


def result_html(result: PrintableResult) -> str:
    parts = [cells_html(list(map(list, summary_fields(result))), ["left", "left"], header_row=False)]
    for name, table in _preview_tables(result).items():
        if rows := row_count(table):
            first = f": the first {PREVIEW_ROWS} of {rows:,} rows" if rows > PREVIEW_ROWS else ""
            state = " open" if name == "summary" or not result.tables else ""
            body = table_html(name, table, PREVIEW_ROWS)
            parts.append(f"<details{state}><summary>{escaped(name)}{first}</summary>{body}</details>")
    # Without these classes, a notebook renders text between two dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _preview_tables(result: PrintableResult) -> Tables:
    """Return the result's own tables, or tables of `x`, `y` and `z` if it has none."""
    tables: Tables = result.tables
    if tables.keys() - {"iterates"} or not has_objective(result):
        return tables
    return {
        "variables": {"index": np.arange(len(result.x)), "x": result.x, "z": result.z},
        "rows": {"index": np.arange(len(result.y)), "y": result.y},
    } | tables
