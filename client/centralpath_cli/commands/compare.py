"""`centralpath compare`."""

import argparse
import json
import math
from typing import Any

import centralpath
from centralpath.driver.classification import classify
from centralpath.formats.result_json import json_compatible
from centralpath.model.errors import InputError
from centralpath.model.methods import METHODS
from centralpath.model.problem import Problem, heading
from centralpath.model.result import Status
from centralpath.model.study import Study
from centralpath.model.text import format_duration, printable
from centralpath_cli.commands.solve import solve_with_display, solver_options
from centralpath_cli.exit_codes import Exit
from centralpath_cli.output.warning_filter import filtered_warnings

ROW_FORMAT = "{:22}{:20}{:>18}{:>12}{:>11}"


def run(arguments: argparse.Namespace) -> int:
    options = solver_options(arguments)
    problem = centralpath.read(arguments.file, relax_integers=arguments.relax_integers)
    if isinstance(problem, Study):
        raise InputError("compare needs a linear, quadratic or nonlinear program, not a study")
    problem_class, rows = classify(problem).problem_class, []
    if not arguments.json:
        print(f"{heading(problem)}\n")
        print(ROW_FORMAT.format("method", "status", "objective", "iterations", "time"))
    # Every method gets the same options, so it is no surprise that a method ignores some.
    with filtered_warnings("option "):
        for method in METHODS.values():
            if method.suits.includes(problem_class):
                rows.append(_solve_row(problem, options | {"method": method.name}, arguments.server))
                if not arguments.json:
                    print(_format_row(rows[-1]), flush=True)
    if arguments.json:
        print(json.dumps(json_compatible(rows), allow_nan=False))
    return Exit.SUCCESS if any(row["status"] == Status.OPTIMAL for row in rows) else Exit.NOT_OPTIMAL


def _solve_row(problem: Problem, options: dict[str, Any], server: str | None) -> dict[str, Any]:
    row = {"method": options["method"], "status": "refused", "objective": math.nan, "iterations": 0}
    try:
        result = solve_with_display(problem, options, server, quiet=True)
    except InputError as error:  # for example, the problem is too large for a dense method
        return row | {"seconds": 0.0, "message": str(error)}
    return row | {
        "status": result.status,
        "objective": result.objective,
        "iterations": result.iterations,
        "seconds": result.statistics.seconds.get("total", 0.0),
        "message": result.message,
    }


def _format_row(row: dict[str, Any]) -> str:
    if row["status"] == "refused":
        return f"{row['method']:22}refused: {printable(row['message'])}"
    objective = f"{row['objective']:.10g}" if math.isfinite(row["objective"]) else "-"
    seconds = format_duration(row["seconds"])
    return ROW_FORMAT.format(row["method"], row["status"], objective, row["iterations"], seconds)
