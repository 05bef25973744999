"""A result for a person, or as JSON."""

import json
import math
import textwrap
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.model.printing import summary, table_lines
from centralpath.model.result import Result, Statistics, Status
from centralpath.model.study import Study
from centralpath_cli.output.text import count, duration, printable

# Any kind of problem: a study, or one with a name, bounds, and the names of its rows and columns.
# It is None where only the result is at hand.
Problem = Any

# The most lines in a list; --json has them all.
LIST_LENGTH = 20
LABEL_WIDTH = 12
LINE_WIDTH = 80


class Bound(NamedTuple):
    """One bound of a set that cannot all be met."""

    kind: str  # "row" or "variable"
    position: int
    name: str
    sense: str  # ">=" or "<="
    bound: float
    weight: float


def heading(problem: Problem) -> str:
    if isinstance(problem, Study):
        return f"{printable(problem.name) or problem.KIND}: {problem.describe()}"
    sizes = [count(len(problem.row_lower), "row"), count(len(problem.lower), "column")]
    if hasattr(problem, "A"):
        sizes.append(count(problem.A.nnz, "nonzero"))
    return f"{printable(problem.name) or 'problem'}: {', '.join(sizes)}"


def as_text(problem: Problem, result: Result, *, with_values: bool = True) -> str:
    lines = [_labelled(label, text) for label, text in summary(result) + _statistics(result.statistics)]
    proof = result.certificate
    names = getattr(problem, "column_names", None)
    if isinstance(problem, Study) or (problem is None and result.tables):
        lines += table_lines(result.tables, hint="; --export and --json have them all")
    elif proof is not None and proof.ray is not None:
        lines += ["", "The objective improves without end as these variables move, at these rates:"]
        moving = _by_size(proof.ray)
        rates = proof.ray / np.abs(proof.ray).max()
        rows = [(name_at(names, "x", j), f"{rates[j]:+.6g}") for j in moving[:LIST_LENGTH]]
        lines += _listed(rows, len(moving))
    elif bounds := conflict(problem, result):
        rows = [(f"{b.kind:8} {b.name}", f"{b.sense} {b.bound:.10g}") for b in bounds[:LIST_LENGTH]]
        lines += ["", "These bounds cannot all be met:", *_listed(rows, len(bounds))]
    elif with_values and "cost_from" in result.tables.get("column", {}):
        lines += table_lines({name: result.tables[name] for name in ("column", "row")})
    elif with_values and result.status == Status.OPTIMAL and len(result.x):
        shown = enumerate(result.x[:LIST_LENGTH])
        rows = [(name_at(names, "x", j), f"{value: .8g}") for j, value in shown]
        lines += ["", "Variables:", *_listed(rows, len(result.x))]
    return "\n".join(lines)


def as_json(problem: Problem, result: Result) -> str:
    document = {
        "status": result.status,
        "objective": result.objective,
        "iterations": result.iterations,
        "method": result.method,
        "local": result.local,
        "message": result.message,
        "residuals": asdict(result.residuals),
        "statistics": asdict(result.statistics) | {"fill": result.statistics.fill},
        "conflict": [bound._asdict() for bound in conflict(problem, result)] or None,
        "certificate": result.certificate and vars(result.certificate),
        "x": result.x,
        "y": result.y,
        "z": result.z,
        "column_names": getattr(problem, "column_names", None),
        "row_names": getattr(problem, "row_names", None),
        "tables": result.tables,
    }
    return json.dumps(plain(document), allow_nan=False)


def conflict(problem: Problem, result: Result) -> list[Bound]:
    """The bounds that a proof of infeasibility uses: rows and then variables, the weightiest first."""
    proof = result.certificate
    if problem is None or isinstance(problem, Study) or proof is None or proof.y is None or proof.z is None:
        return []
    bounds = []
    for kind, weights, lower, upper, names, symbol in (
        ("row", proof.y, problem.row_lower, problem.row_upper, problem.row_names, "A"),
        ("variable", proof.z, problem.lower, problem.upper, problem.column_names, "x"),
    ):
        for i in _by_size(weights):
            sense, bound = (">=", lower[i]) if weights[i] > 0 else ("<=", upper[i])
            if math.isfinite(bound):  # a weight on an absent bound is rounding error
                bounds.append(
                    Bound(kind, i, name_at(names, symbol, i), sense, float(bound), float(weights[i]))
                )
    return bounds


def _statistics(s: Statistics) -> list[tuple[str, str]]:
    lines = []
    if s.system:
        how = f"{s.system}, {s.ordering} ordering, {s.kernel} kernel, {count(s.threads, 'thread')}"
        size = f"{s.factor_nonzeros:,} nonzeros from {s.matrix_nonzeros:,} (fill {s.fill:.2f})"
        flops = f", {s.factor_flops:.2g} flops" if s.factor_flops else ""
        lines += [("system", printable(how)), ("factor", size + flops)]
    if "total" in s.seconds:
        lines.append(("time", duration(s.seconds["total"])))
        lines += [
            ("", f"{duration(t):>10}  {printable(name)}") for name, t in s.seconds.items() if name != "total"
        ]
    return lines


def _labelled(label: str, text: str) -> str:
    indent = " " * LABEL_WIDTH
    return textwrap.fill(text, LINE_WIDTH, initial_indent=label.ljust(LABEL_WIDTH), subsequent_indent=indent)


def _by_size(values: Floats) -> list[int]:
    """The positions of the nonzeros, largest first."""
    nonzero = np.flatnonzero(values)
    return [int(i) for i in nonzero[np.argsort(-np.abs(values[nonzero]), kind="stable")]]


def name_at(names: Sequence[str] | None, symbol: str, index: int) -> str:
    return names[index] if names else f"{symbol}[{index}]"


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
