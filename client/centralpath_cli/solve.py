"""`centralpath solve`."""

import argparse
import threading
from concurrent.futures import Future
from typing import Any

import centralpath
from centralpath.model.options import Options
from centralpath.model.result import ProgressCallback, Result, Status
from centralpath_cli.arguments import OPTION_FLAGS
from centralpath_cli.display import progress_display
from centralpath_cli.exits import CommandError, Exit
from centralpath_cli.report import Problem, as_json, as_text, heading


def run(arguments: argparse.Namespace) -> int:
    options = {name: value for name in OPTION_FLAGS if (value := getattr(arguments, name)) is not None}
    Options.from_keywords(options)  # before a long read
    problem = centralpath.read(arguments.file, relax_integers=arguments.relax_integers)
    result = solve_with_display(problem, options, arguments.server, quiet=arguments.quiet)
    print(as_json(problem, result) if arguments.json else as_text(problem, result))
    return exit_status(result)


def solve_with_display(
    problem: Problem, options: dict[str, Any], server: str | None, *, quiet: bool
) -> Result:
    place = "" if server is None else f", on {server}"
    with progress_display(heading(problem) + place, quiet=quiet) as show:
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
