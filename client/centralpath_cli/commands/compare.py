"""`centralpath compare`."""

import argparse
import json
import math
from typing import Any

import centralpath
from centralpath.driver.registry import scope_of
from centralpath.model.errors import InputError
from centralpath.model.methods import METHODS
from centralpath.model.problem import Problem, heading
from centralpath.model.result import Status
from centralpath.model.study import Study
from centralpath.model.text import format_duration, printable
from centralpath_cli.commands.solve import solve_with_display, solver_options
from centralpath_cli.exit_codes import Exit
from centralpath_cli.output.result import plain

LINE = "{:22}{:20}{:>18}{:>12}{:>11}"


def run(arguments: argparse.Namespace) -> int:
    options = solver_options(arguments)
    problem = centralpath.read(arguments.file, relax_integers=arguments.relax_integers)
    if isinstance(problem, Study):
        raise InputError("compare needs a linear, quadratic or nonlinear program, not a study")
    scope, rows = scope_of(problem), []
    if not arguments.json:
        print(f"{heading(problem)}\n\n{LINE.format('method', 'status', 'objective', 'iterations', 'time')}")
    for method in METHODS.values():
        if method.suits.includes(scope):
            rows.append(_outcome(problem, options | {"method": method.name}, arguments.server))
            if not arguments.json:
                print(_line(rows[-1]), flush=True)
    if arguments.json:
        print(json.dumps([plain(row) for row in rows], allow_nan=False))
    return Exit.SUCCESS if any(row["status"] == Status.OPTIMAL for row in rows) else Exit.NOT_OPTIMAL


def _outcome(problem: Problem, options: dict[str, Any], server: str | None) -> dict[str, Any]:
    row = {"method": options["method"], "status": "refused", "objective": math.nan, "iterations": 0}
    try:
        result = solve_with_display(problem, options, server, quiet=True)
    except InputError as refusal:  # such as a dense method's limit of size
        return row | {"seconds": 0.0, "message": str(refusal)}
    return row | {
        "status": result.status,
        "objective": result.objective,
        "iterations": result.iterations,
        "seconds": result.statistics.seconds.get("total", 0.0),
        "message": result.message,
    }


def _line(row: dict[str, Any]) -> str:
    if row["status"] == "refused":
        return f"{row['method']:22}refused: {printable(row['message'])}"
    objective = f"{row['objective']:.10g}" if math.isfinite(row["objective"]) else "-"
    return LINE.format(
        row["method"], row["status"], objective, row["iterations"], format_duration(row["seconds"])
    )
