"""What every page has: the verdict, how the solve went, and the answer in tables."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict

import numpy as np

from centralpath.model.conflict import conflicting_bounds
from centralpath.model.printing import has_objective, status_text
from centralpath.model.problem import Problem, column_name, row_name
from centralpath.model.result import Progress, Result, Status
from centralpath.model.study import Study
from centralpath.model.tables import Table, row_count, table_html
from centralpath.model.text import escaped, format_count, format_duration
from centralpath.report.drawing import Chart, axis_range, bar_chart
from centralpath.report.markup import card, legend, note

MEANINGS = {
    Status.OPTIMAL: (
        "The solution and its residuals were checked on your data, to a tolerance of {tolerance:g}."
    ),
    Status.INFEASIBLE: "No point meets the constraints. The proof was checked on your data.",
    Status.UNBOUNDED: "The objective improves without end. The proof was checked on your data.",
    Status.LOCALLY_INFEASIBLE: "No feasible point was found. That does not prove that there is none.",
}
NO_VERDICT = "Nothing is proved: what follows is the best point found, if any, and not a solution."
MEASURES = (
    ("primal_residual", "blue", "primal"),
    ("dual_residual", "orange", "dual"),
    ("gap", "green", "gap"),
)
# Errors below rounding, zero among them, are drawn at this level.
SMALLEST_ERROR = 1e-16
# About one for each pixel of a curve.
MOST_ITERATIONS = 500
MOST_ROWS = 20
# A table with more columns takes the page's whole width.
NARROW_COLUMNS = 5


def status_card(result: Result, tolerance: float) -> str:
    colour = "green" if result.status == Status.OPTIMAL else "red" if result.certificate else "orange"
    figures = [("status", status_text(result), colour)]
    if has_objective(result):
        figures.append(("objective", f"{result.objective:.10g}", "ink"))
        errors = zip(
            ("primal residual", "dual residual", "gap"), asdict(result.residuals).values(), strict=True
        )
        excused = result.status == Status.OPTIMAL
        figures += [
            (name, f"{error:.1e}" if error else "0", "ink" if excused or error <= tolerance else "orange")
            for name, error in errors
            if not math.isnan(error)
        ]
    figures.append(("iterations", f"{result.iterations:,}", "ink"))
    if "total" in result.statistics.seconds:
        figures.append(("time", format_duration(result.statistics.seconds["total"]), "ink"))
    items = (f'<div><dt>{k}</dt><dd class="{style}">{escaped(v)}</dd></div>' for k, v, style in figures)
    meaning = MEANINGS.get(result.status, NO_VERDICT).format(tolerance=tolerance)
    return card("", f"<dl>{''.join(items)}</dl>", note(result.message, "ink"), note(meaning), wide=True)


def convergence_card(result: Result, history: Sequence[Progress], tolerance: float) -> str:
    if len(history) < 2:
        return ""
    chosen = np.linspace(0, len(history) - 1, min(len(history), MOST_ITERATIONS)).round().astype(int)
    steps = np.array([history[i].iteration for i in chosen], float)
    errors = np.array([[getattr(history[i], field) for i in chosen] for field, _, _ in MEASURES])
    digits, goal = np.log10(np.maximum(errors, SMALLEST_ERROR)), math.log10(tolerance)
    chart = Chart(
        ("iteration", axis_range(steps, margin=0.02)),
        ("relative error", axis_range(digits, goal - 1, 0)),
        least_steps=(1, 1),
        y_text=lambda power: f"1e{power:.0f}" if power else "1",
    )
    chart.path([(chart.low[0], goal), (chart.high[0], goal)], "line dashed grey", 1.5)
    for values, (_, colour, _) in zip(digits, MEASURES, strict=True):
        chart.path(np.column_stack([steps, values]), f"line {colour}")
    key = legend(*(("━", colour, name) for _, colour, name in MEASURES), ("╌", "grey", "tolerance"))
    text = "The method's own estimates, as it ran."
    if result.status != Status.OPTIMAL:
        text += " The later iterations may be those of a search for a proof."
    return card("Convergence", chart.svg(), key, note(text))


def timing_card(result: Result) -> str:
    s = result.statistics
    phases = {name: seconds for name, seconds in s.seconds.items() if name != "total"}
    if not phases:
        return ""
    how = f"Method: {result.method or 'none'}, on {format_count(s.threads, 'thread')}."
    if s.system:
        how += (
            f" System: {s.system}, with the {s.ordering} ordering and the {s.kernel} kernel. Its factor has"
            f" {format_count(s.factor_nonzeros, 'nonzero')} from {s.matrix_nonzeros:,}, and takes"
            f" {format_count(round(s.factor_flops), 'flop')}."
        )
    picture = bar_chart("time by phase", list(phases), np.array(list(phases.values())), format_duration)
    return card("Where the time went", picture, note(how))


def certificate_card(problem: Problem, result: Result) -> str:
    if isinstance(problem, Study) or result.certificate is None:
        return ""
    if (ray := result.certificate.ray) is not None:
        moving = np.flatnonzero(ray)
        names = [column_name(problem.column_names, j) for j in moving.tolist()]
        picture = bar_chart("the ray", names, ray[moving] / np.abs(ray).max(), "{:+.4g}".format)
        return card("The objective improves without end as these variables move", picture)
    bounds = conflicting_bounds(problem, result)
    fields = ("kind", "name", "sense", "bound", "weight")
    table = {field: np.array([getattr(bound, field) for bound in bounds]) for field in fields}
    return _table("These bounds cannot all be met", table)


def solution_cards(problem: Problem, result: Result) -> Iterator[str]:
    if isinstance(problem, Study):
        yield from (_table(name, table) for name, table in result.tables.items())
    elif has_objective(result):
        first = slice(MOST_ROWS)
        for title, names, name_of, total, columns in (
            (
                "Variables",
                problem.column_names,
                column_name,
                len(result.x),
                {"value": result.x, "lower": problem.lower, "upper": problem.upper, "z": result.z},
            ),
            (
                "Rows",
                problem.row_names,
                row_name,
                len(result.y),
                {"lower": problem.row_lower, "upper": problem.row_upper, "y": result.y},
            ),
        ):
            labels = np.array([name_of(names, i) for i in range(total)[first]])
            yield _table(title, {"name": labels} | columns, total)


def _table(title: str, table: Table, total: int | None = None) -> str:
    rows = row_count(table) if total is None else total
    if not rows:
        return ""
    rest = f"The first {MOST_ROWS} of {rows:,} rows; --json has them all." if rows > MOST_ROWS else ""
    wide = title != "summary" and len(table) > NARROW_COLUMNS
    return card(title, table_html(title, table, MOST_ROWS), note(rest), wide=wide)


verdict = status_card  # TEMPORARY
convergence = convergence_card  # TEMPORARY
timing = timing_card  # TEMPORARY
proof = certificate_card  # TEMPORARY
answer = solution_cards  # TEMPORARY
