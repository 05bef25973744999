"""A result for a person, or as JSON."""

import json
import math
import textwrap
from dataclasses import asdict

import numpy as np

from centralpath.model.conflict import conflicting_bounds, nonzeros_by_magnitude
from centralpath.model.printing import summary_fields
from centralpath.model.problem import Problem, column_name, heading
from centralpath.model.result import Result, Statistics, Status
from centralpath.model.study import Study
from centralpath.model.tables import table_lines
from centralpath.model.text import format_count, format_duration, printable

__all__ = ["Problem", "heading"]  # TEMPORARY

# The most lines in a list; --json has them all.
LIST_LENGTH = 20
LABEL_WIDTH = 12
LINE_WIDTH = 80


def as_text(problem: Problem | None, result: Result, *, with_values: bool = True) -> str:
    lines = [
        _labelled(label, text) for label, text in summary_fields(result) + _statistics(result.statistics)
    ]
    proof = result.certificate
    names = getattr(problem, "column_names", None)
    if isinstance(problem, Study) or (problem is None and result.tables):
        lines += table_lines(result.tables, hint="; --export and --json have them all")
    elif proof is not None and proof.ray is not None:
        lines += ["", "The objective improves without end as these variables move, at these rates:"]
        moving = nonzeros_by_magnitude(proof.ray)
        rates = proof.ray / np.abs(proof.ray).max()
        rows = [(column_name(names, j), f"{rates[j]:+.6g}") for j in moving[:LIST_LENGTH]]
        lines += _listed(rows, len(moving))
    elif bounds := conflicting_bounds(problem, result):
        rows = [(f"{b.kind:8} {b.name}", f"{b.sense} {b.bound:.10g}") for b in bounds[:LIST_LENGTH]]
        lines += ["", "These bounds cannot all be met:", *_listed(rows, len(bounds))]
    elif with_values and "cost_from" in result.tables.get("column", {}):
        lines += table_lines({name: result.tables[name] for name in ("column", "row")})
    elif with_values and result.status == Status.OPTIMAL and len(result.x):
        shown = enumerate(result.x[:LIST_LENGTH])
        rows = [(column_name(names, j), f"{value: .8g}") for j, value in shown]
        lines += ["", "Variables:", *_listed(rows, len(result.x))]
    return "\n".join(lines)


def as_json(problem: Problem | None, result: Result) -> str:
    document = {
        "status": result.status,
        "objective": result.objective,
        "iterations": result.iterations,
        "method": result.method,
        "local": result.local,
        "message": result.message,
        "residuals": asdict(result.residuals),
        "statistics": asdict(result.statistics) | {"fill": result.statistics.fill},
        "conflict": [bound._asdict() for bound in conflicting_bounds(problem, result)] or None,
        "certificate": result.certificate and vars(result.certificate),
        "x": result.x,
        "y": result.y,
        "z": result.z,
        "column_names": getattr(problem, "column_names", None),
        "row_names": getattr(problem, "row_names", None),
        "tables": result.tables,
    }
    return json.dumps(plain(document), allow_nan=False)


def _statistics(s: Statistics) -> list[tuple[str, str]]:
    lines = []
    if s.system:
        how = f"{s.system}, {s.ordering} ordering, {s.kernel} kernel, {format_count(s.threads, 'thread')}"
        size = f"{s.factor_nonzeros:,} nonzeros from {s.matrix_nonzeros:,} (fill {s.fill:.2f})"
        flops = f", {s.factor_flops:.2g} flops" if s.factor_flops else ""
        lines += [("system", printable(how)), ("factor", size + flops)]
    if "total" in s.seconds:
        lines.append(("time", format_duration(s.seconds["total"])))
        lines += [
            ("", f"{format_duration(t):>10}  {printable(name)}")
            for name, t in s.seconds.items()
            if name != "total"
        ]
    return lines


def _labelled(label: str, text: str) -> str:
    indent = " " * LABEL_WIDTH
    return textwrap.fill(text, LINE_WIDTH, initial_indent=label.ljust(LABEL_WIDTH), subsequent_indent=indent)


def _listed(rows: list[tuple[str, str]], total: int) -> list[str]:
    width = max(len(printable(name)) for name, _ in rows)
    lines = [f"  {printable(name):{width}}  {value}" for name, value in rows]
    if total > len(rows):
        lines.append(f"  ... and {total - len(rows):,} more; --json has them all")
    return lines


def plain(value: object) -> object:
    """JSON has no NaN or infinity, so they become null."""
    if isinstance(value, np.ndarray):
        if value.dtype.kind == "f" and not (finite := np.isfinite(value)).all():
            value = np.where(finite, value.astype(object), np.array(None))
        return value.tolist()
    if isinstance(value, np.generic):
        return plain(value.item())
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value
