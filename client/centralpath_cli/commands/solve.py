"""`centralpath solve`."""

import argparse
import sys
import threading
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path
from typing import Any

import centralpath
from centralpath.formats.export import check_export_path, export_tables
from centralpath.formats.result_json import read_start, result_json
from centralpath.formats.solution import solution_tables
from centralpath.model.options import Options
from centralpath.model.problem import Problem, heading
from centralpath.model.result import Progress, ProgressCallback, Result
from centralpath.model.study import Study
from centralpath_cli.arguments import OPTION_FLAGS
from centralpath_cli.exit_codes import Exit, exit_status, server_errors
from centralpath_cli.output.progress import progress_display
from centralpath_cli.output.result import format_result
from centralpath_cli.output.warning_filter import filtered_warnings

# The command line turns minimal_conflict on by default, so this warning is shown only if the flag was given.
UNUSED_CONFLICT_WARNING = "option minimal_conflict"


def run(arguments: argparse.Namespace) -> int:
    options = solve_keywords(arguments)
    problem = centralpath.read(arguments.file, relax_integers=arguments.relax_integers)
    return write_outputs(arguments, problem, *solve_with_history(arguments, problem, options))


def solver_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the solver options that the flags set, after validating them."""
    options = {name: value for name in OPTION_FLAGS if (value := getattr(arguments, name, None)) is not None}
    Options.from_keywords(options)
    return options


def solve_keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return all keyword arguments of a solve. This checks the flags before a large file is read."""
    options = solver_options(arguments)
    check_output_paths(arguments)
    if arguments.start is not None:
        options["start"] = read_start(Path(arguments.start))
    return options


def check_output_paths(arguments: argparse.Namespace) -> None:
    if arguments.export is not None:
        check_export_path(Path(arguments.export))
    if arguments.report is not None:
        from centralpath.api.report import check_page_path  # imported late, since it loads the solver

        check_page_path(Path(arguments.report))


def solve_with_history(
    arguments: argparse.Namespace, problem: Problem, options: dict[str, Any]
) -> tuple[Result, list[Progress]]:
    """Return the result, and the progress of each iteration if `--report` needs it."""
    history: list[Progress] = []
    record = None if arguments.report is None else history.append
    if record and not isinstance(problem, Study) and len(problem.lower) == 2:
        options = options | {"record_iterates": True}
    hidden = () if hasattr(arguments, "minimal_conflict_given") else (UNUSED_CONFLICT_WARNING,)
    with filtered_warnings(*hidden):
        result = solve_with_display(problem, options, arguments.server, quiet=arguments.quiet, record=record)
    shown = tuple(text for text in result.warnings if not text.startswith(hidden))
    return replace(result, warnings=shown), history


def write_outputs(
    arguments: argparse.Namespace, problem: Problem, result: Result, history: list[Progress]
) -> Exit:
    """Print the result, and write the files that `--export` and `--report` ask for."""
    reported = result
    if not arguments.record_iterates:  # iterates may have been recorded for the report only
        result = replace(result, tables={k: v for k, v in result.tables.items() if k != "iterates"})
    print(result_json(problem, result) if arguments.json else format_result(problem, result))
    if arguments.export is not None:
        if not isinstance(problem, Study):
            export_tables(replace(result, tables=solution_tables(problem, result)), arguments.export)
        elif result.tables:
            export_tables(result, arguments.export)
        else:
            print("centralpath: nothing was exported, since the result has no tables", file=sys.stderr)
    if arguments.report is not None:
        from centralpath.api.report import write_page

        options = Options.from_keywords(solver_options(arguments))
        tolerances = options.tolerance, options.feasibility_tolerance
        write_page(Path(arguments.report), problem, reported, history, *tolerances)
    return exit_status(result.status)


def solve_with_display(
    problem: Problem,
    options: dict[str, Any],
    server: str | None,
    *,
    quiet: bool,
    record: ProgressCallback | None = None,
) -> Result:
    place = "" if server is None else f", on {server}"
    with progress_display(heading(problem) + place, quiet=quiet) as display:
        show = (lambda p: (record(p), display(p))) if record and display else record or display
        if server is None:
            return _solve_locally(problem, options, show)
        from centralpath_client import Client, ServiceError  # a local solve need not load gRPC

        with server_errors(ServiceError), Client(server) as client:
            return client.solve(problem, on_progress=show, **options)


def _solve_locally(problem: Problem, options: dict[str, Any], show: ProgressCallback | None) -> Result:
    """Solve on a thread. Python handles Ctrl-C only between calls, and a factorisation can take minutes."""
    result: Future[Result] = Future()

    def work() -> None:
        try:
            result.set_result(centralpath.solve(problem, on_progress=show, **options))
        except BaseException as error:
            result.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return result.result()
