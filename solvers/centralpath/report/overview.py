"""The cards that every report has: status, certificate, convergence, timing and solution tables."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import astuple

import numpy as np

from centralpath.model.conflict import conflicting_bounds
from centralpath.model.printing import has_objective, status_text, violation_text
from centralpath.model.problem import Problem, column_name, row_name
from centralpath.model.result import Progress, Result, Status, with_default_message
from centralpath.model.study import Study
from centralpath.model.tables import MAX_TABLE_ROWS, Table, row_count, table_html
from centralpath.model.text import escaped, format_count, format_duration
from centralpath.report.drawing import HALF_WIDTH, Chart, axis_range, bar_chart
from centralpath.report.markup import card, legend, note

STATUS_EXPLANATIONS = {
    Status.OPTIMAL: "The solution and its residuals were checked on your data, to a tolerance of {:g}.",
    Status.INFEASIBLE: "The certificate was checked on your data.",
    Status.UNBOUNDED: "The certificate was checked on your data.",
}
UNSOLVED_EXPLANATION = "Nothing is proved: what follows is the best point found, if any, and not a solution."
# The colour of each field of `Progress` that is plotted.
CURVE_COLORS = {"primal_residual": "blue", "dual_residual": "orange", "gap": "green"}
# Errors below machine precision, including zero, are drawn at this level.
MIN_PLOTTED_ERROR = 1e-16
# About one point for each pixel.
MAX_CURVE_POINTS = 500
# A table with more columns takes the page's whole width.
MAX_NARROW_COLUMNS = 5


def status_card(result: Result, tolerance: float) -> str:
    color = "green" if result.status == Status.OPTIMAL else "red" if result.certificate else "orange"
    figures = [("status", status_text(result), color)]
    if has_objective(result):
        figures.append(("objective", f"{result.objective:.10g}", "ink"))
        labels = ("primal residual", "dual residual", "gap")
        for label, error in zip(labels, astuple(result.residuals), strict=True):
            if not math.isnan(error):
                style = "ink" if result.status == Status.OPTIMAL or error <= tolerance else "orange"
                figures.append((label, f"{error:.1e}" if error else "0", style))
    if violation := violation_text(result):
        figures.append(("largest violation", violation, "ink"))
    figures.append(("iterations", f"{result.iterations:,}", "ink"))
    if "total" in result.statistics.seconds:
        figures.append(("time", format_duration(result.statistics.seconds["total"]), "ink"))
    items = (f'<div><dt>{k}</dt><dd class="{style}">{escaped(v)}</dd></div>' for k, v, style in figures)
    meaning = STATUS_EXPLANATIONS.get(result.status, UNSOLVED_EXPLANATION).format(tolerance)
    message = note(with_default_message(result).message, "ink")  # an older server may send none
    return card("", f"<dl>{''.join(items)}</dl>", message, note(meaning), wide=True)


def convergence_card(result: Result, history: Sequence[Progress], tolerance: float) -> str:
    if len(history) < 2:
        return ""
    chosen = np.linspace(0, len(history) - 1, min(len(history), MAX_CURVE_POINTS)).round().astype(int)
    steps = np.array([history[i].iteration for i in chosen], float)
    errors = np.array([[getattr(history[i], field) for i in chosen] for field in CURVE_COLORS])
    digits, goal = np.log10(np.maximum(errors, MIN_PLOTTED_ERROR)), math.log10(tolerance)
    x, y = ("iteration", axis_range(steps, margin=0.02)), ("relative error", axis_range(digits, goal - 1, 0))
    chart = Chart(x, y, (HALF_WIDTH, 280), min_step=1, y_text=lambda k: f"1e{k:.0f}" if k else "1")
    chart.path([(chart.low[0], goal), (chart.high[0], goal)], "line dashed grey", 1.5)
    for values, color in zip(digits, CURVE_COLORS.values(), strict=True):
        chart.path(np.column_stack([steps, values]), f"line {color}")
    key = [("━", color, field.removesuffix("_residual")) for field, color in CURVE_COLORS.items()]
    text = "The method's own estimates at each iteration."
    if result.status != Status.OPTIMAL:
        text += " The later iterations may belong to the search for a certificate."
    return card("Convergence", chart.svg(), legend(*key, ("╌", "grey", "tolerance")), note(text))


def timing_card(result: Result) -> str:
    s = result.statistics
    phases = {name: seconds for name, seconds in s.seconds.items() if name != "total"}
    if not phases:
        return ""
    details = f"Method: {result.method or 'none'}, on {format_count(s.threads, 'thread')}."
    if s.system:
        details += (
            f" System: {s.system}, with the {s.ordering} ordering and the {s.kernel} kernel. Its factor has"
            f" {format_count(s.factor_nonzeros, 'nonzero')} from {s.matrix_nonzeros:,}, and takes"
            f" {format_count(round(s.factor_flops), 'flop')}."
        )
    if s.fallbacks:
        details += f" Fallbacks that ran: {', '.join(s.fallbacks)}."
    picture = bar_chart("time by phase", list(phases), np.array(list(phases.values())), format_duration)
    return card("Where the time went", picture, note(details))


def certificate_card(problem: Problem, result: Result) -> str:
    if isinstance(problem, Study) or result.certificate is None:
        return ""
    if (ray := result.certificate.ray) is not None:
        moving = np.flatnonzero(ray)
        names = [column_name(problem.column_names, j) for j in moving.tolist()]
        picture = bar_chart("the ray", names, ray[moving] / np.abs(ray).max(), "{:+.4g}".format)
        return card("The objective improves without limit as these variables move", picture)
    bounds = conflicting_bounds(problem, result)
    fields = ("kind", "name", "sense", "bound", "weight")
    table = {field: np.array([getattr(bound, field) for bound in bounds]) for field in fields}
    return _table_card("These bounds cannot all be met", table)


def solution_cards(problem: Problem, result: Result) -> Iterator[str]:
    if isinstance(problem, Study):
        yield from (_table_card(name, table) for name, table in result.tables.items())
    elif has_objective(result):
        variables = {"value": result.x, "lower": problem.lower, "upper": problem.upper, "z": result.z}
        rows = {"lower": problem.row_lower, "upper": problem.row_upper, "y": result.y}
        for title, names, name_of, total, columns in (
            ("Variables", problem.column_names, column_name, len(result.x), variables),
            ("Rows", problem.row_names, row_name, len(result.y), rows),
        ):
            labels = np.array([name_of(names, i) for i in range(min(total, MAX_TABLE_ROWS))])
            yield _table_card(title, {"name": labels} | columns, total)


def _table_card(title: str, table: Table, total: int | None = None) -> str:
    rows = row_count(table) if total is None else total
    if not rows:
        return ""
    rest = note(f"The first {MAX_TABLE_ROWS} of {rows:,} rows; --json has them all.")
    wide = title != "summary" and len(table) > MAX_NARROW_COLUMNS
    return card(title, table_html(title, table), rest if rows > MAX_TABLE_ROWS else "", wide=wide)
