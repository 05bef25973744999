"""Formats a result as text for the terminal."""

import textwrap

import numpy as np

from centralpath.model.conflict import conflicting_bounds, nonzeros_by_magnitude
from centralpath.model.printing import summary_fields
from centralpath.model.problem import Problem, column_name
from centralpath.model.result import Result, Statistics, Status
from centralpath.model.study import Study
from centralpath.model.tables import MAX_TABLE_ROWS, align_cells, table_lines, titled_lines
from centralpath.model.text import format_count, format_duration, printable

LABEL_WIDTH = 12
TEXT_WIDTH = 80


def format_result(problem: Problem | None, result: Result, *, with_values: bool = True) -> str:
    fields = summary_fields(result) + _statistics_fields(result.statistics)
    lines = [_labeled(label, text) for label, text in fields]
    certificate = result.certificate
    names = getattr(problem, "column_names", None)
    if isinstance(problem, Study) or (problem is None and result.tables):
        lines += table_lines(result.tables, hint="; --export and --json have them all")
    elif certificate is not None and certificate.ray is not None:
        title = "The objective improves without limit as these variables move, at these rates:"
        moving = nonzeros_by_magnitude(certificate.ray)
        rates = certificate.ray / np.abs(certificate.ray).max()
        rows = [(column_name(names, j), f"{rates[j]:+.6g}") for j in moving[:MAX_TABLE_ROWS]]
        lines += _list_lines(title, rows, len(moving))
    elif bounds := conflicting_bounds(problem, result):
        rows = [(f"{b.kind:8} {b.name}", f"{b.sense} {b.bound:.10g}") for b in bounds[:MAX_TABLE_ROWS]]
        lines += _list_lines("These bounds cannot all be met:", rows, len(bounds))
    elif with_values and "cost_from" in result.tables.get("column", {}):
        lines += table_lines({name: result.tables[name] for name in ("column", "row")})
    elif with_values and result.status == Status.OPTIMAL and len(result.x):
        shown = enumerate(result.x[:MAX_TABLE_ROWS])
        rows = [(column_name(names, j), f"{value: .8g}") for j, value in shown]
        lines += _list_lines("Variables:", rows, len(result.x))
    return "\n".join(lines)


def _statistics_fields(s: Statistics) -> list[tuple[str, str]]:
    lines = [("fallbacks", printable(", ".join(s.fallbacks)))] if s.fallbacks else []
    if s.system:
        system = f"{s.system}, {s.ordering} ordering, {s.kernel} kernel, {format_count(s.threads, 'thread')}"
        size = f"{s.factor_nonzeros:,} nonzeros from {s.matrix_nonzeros:,} (fill {s.fill:.2f})"
        flops = f", {s.factor_flops:.2g} flops" if s.factor_flops else ""
        lines += [("system", printable(system)), ("factor", size + flops)]
    if "total" in s.seconds:
        lines.append(("time", format_duration(s.seconds["total"])))
        phases = ((name, seconds) for name, seconds in s.seconds.items() if name != "total")
        lines += [("", f"{format_duration(seconds):>10}  {printable(name)}") for name, seconds in phases]
    return lines


def _labeled(label: str, text: str) -> str:
    indent = " " * LABEL_WIDTH
    return textwrap.fill(text, TEXT_WIDTH, initial_indent=label.ljust(LABEL_WIDTH), subsequent_indent=indent)


def _list_lines(title: str, rows: list[tuple[str, str]], total: int) -> list[str]:
    aligned = align_cells([[printable(name), value] for name, value in rows], ["left", "left"])
    return titled_lines(title, aligned, total - len(rows), "; --json has them all")
