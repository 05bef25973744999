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
from centralpath.formats.solution import solution_tables
from centralpath.model.options import Options
from centralpath.model.problem import Problem, heading
from centralpath.model.result import Progress, ProgressCallback, Result, Status
from centralpath.model.study import Study
from centralpath_cli.arguments import OPTION_FLAGS
from centralpath_cli.exit_codes import CommandError, Exit
from centralpath_cli.output.progress import progress_display
from centralpath_cli.output.result import as_json, as_text
from centralpath_cli.start_file import read_earlier


def run(arguments: argparse.Namespace) -> int:
    options = solve_options(arguments)
    problem = centralpath.read(arguments.file, relax_integers=arguments.relax_integers)
    return write_outputs(arguments, problem, *solve_with_history(arguments, problem, options))


def solver_options(arguments: argparse.Namespace) -> dict[str, Any]:
    options = {name: value for name in OPTION_FLAGS if (value := getattr(arguments, name, None)) is not None}
    Options.from_keywords(options)
    return options


def solve_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords of a solve. Faults in the flags are found here, before a long read."""
    options = solver_options(arguments)
    if arguments.export is not None:
        check_export_path(Path(arguments.export))
    if arguments.report is not None:
        from centralpath.report.writing import check_page_path  # it loads parts of the solver

        check_page_path(Path(arguments.report))
    if arguments.start is not None:
        options["start"] = read_earlier(Path(arguments.start))
    return options


def solve_with_history(
    arguments: argparse.Namespace, problem: Problem, options: dict[str, Any]
) -> tuple[Result, list[Progress]]:
    """The result, and its progress if a page is to show it."""
    history: list[Progress] = []
    keep = None if arguments.report is None else history.append
    if keep and not isinstance(problem, Study) and len(problem.lower) == 2:
        options = options | {"record_iterates": True}
    return solve_with_display(problem, options, arguments.server, quiet=arguments.quiet, keep=keep), history


def write_outputs(
    arguments: argparse.Namespace, problem: Problem, result: Result, history: list[Progress]
) -> Exit:
    drawn = result
    if not arguments.record_iterates:  # any were recorded for the page alone
        result = replace(result, tables={k: v for k, v in result.tables.items() if k != "iterates"})
    print(as_json(problem, result) if arguments.json else as_text(problem, result))
    if arguments.export is not None:
        if not isinstance(problem, Study):
            export_tables(replace(result, tables=solution_tables(problem, result)), arguments.export)
        elif result.tables:
            export_tables(result, arguments.export)
        else:
            print("centralpath: nothing was exported, since the result has no tables", file=sys.stderr)
    if arguments.report is not None:
        from centralpath.report.writing import write_page

        tolerance = arguments.tolerance or Options().tolerance
        write_page(Path(arguments.report), problem, drawn, history, tolerance)
    return exit_status(result)


def solve_with_display(
    problem: Problem,
    options: dict[str, Any],
    server: str | None,
    *,
    quiet: bool,
    keep: ProgressCallback | None = None,
) -> Result:
    place = "" if server is None else f", on {server}"
    with progress_display(heading(problem) + place, quiet=quiet) as display:
        show = (lambda progress: (keep(progress), display(progress))) if keep and display else keep or display
        return _here(problem, options, show) if server is None else _there(server, problem, options, show)


def exit_status(result: Result) -> Exit:
    return Exit.SUCCESS if result.status == Status.OPTIMAL else Exit.NOT_OPTIMAL


def _here(problem: Problem, options: dict[str, Any], show: ProgressCallback | None) -> Result:
    """On a thread, since Python hears Ctrl-C only between calls and one factorisation can take minutes."""
    result: Future[Result] = Future()

    def work() -> None:
        try:
            result.set_result(centralpath.solve(problem, on_progress=show, **options))
        except BaseException as error:
            result.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return result.result()


def _there(server: str, problem: Problem, options: dict[str, Any], show: ProgressCallback | None) -> Result:
    from centralpath_client import Client, ServiceError  # a local solve need not load gRPC

    try:
        with Client(server) as client:
            return client.solve(problem, on_progress=show, **options)
    except ServiceError as error:
        raise CommandError(str(error), Exit.SERVER) from None


checked_options = solve_options  # TEMPORARY
solve_as_asked = solve_with_history  # TEMPORARY
conclude = write_outputs  # TEMPORARY
