"""The flags of `centralpath jobs` and `centralpath batch`. This module does not import numpy."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

from centralpath_cli.server_flags import DEFAULT_ADDRESS

ACTIONS = {
    "list": "list your jobs, newest first (the default)",
    "submit": "queue the problem in a file, and print the job's id",
    "show": "show the state of a job or a batch",
    "watch": "follow a job or a batch until it ends",
    "fetch": "wait for the results of a job or a batch, and print them",
    "cancel": "stop a job or a batch",
    "delete": "delete a job or a batch, cancelling it first if it is unfinished",
    "server": "show the server's version and limits, and who it takes you to be",
}
START_HELP = "warm start from the --json output of a solve"
SUBMIT_EPILOG = (
    "For a study, put its command first, as in: centralpath jobs submit power-flow case.m --load-scale 1.1"
)
# The flags of studies that act on a result, so that for a job they belong to `fetch`.
STUDY_RESULT_FLAGS = {
    "predict": "for regression and classification: CSV of new samples; adds the table 'prediction'",
    "save": "for a power network: write the solved case",
}
BATCH_EPILOG = (
    "After an interruption, run the same command to resume. Exit status: 0 every item optimal, 1 any other "
    "outcome, 2 bad input or usage, 3 server unreachable or refusing, 130 interrupted."
)


def jobs_flags(
    command: argparse.ArgumentParser, input_flags: Callable[[argparse.ArgumentParser], None]
) -> argparse.ArgumentParser:
    """Add the flags, and return the parser of `submit` so that the caller can add the solver options."""
    command.add_argument("--server", metavar="ADDRESS", default=DEFAULT_ADDRESS, help="default: %(default)s")
    command.add_argument("--json", action="store_true", help="print JSON")
    command.set_defaults(action="list", state=None, batches=False, all=False)
    actions = command.add_subparsers(dest="action", metavar="ACTION")
    for name, summary in ACTIONS.items():
        action = actions.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        # Defaults are suppressed, because they would override the same flags given before the action.
        add = partial(action.add_argument, default=argparse.SUPPRESS)
        add("--server", metavar="ADDRESS", help=f"default: CENTRALPATH_SERVER, or else {DEFAULT_ADDRESS}")
        add("--json", action="store_true", help="print JSON")
        if name not in ("list", "submit", "server"):
            add("id", metavar="ID", help="the id of a job or a batch")
    actions.choices["list"].argument_default = argparse.SUPPRESS
    actions.choices["list"].add_argument(
        "--all", action="store_true", help="list every caller's, as an admin"
    )
    output_flags(fetch := actions.choices["fetch"])
    for name, meaning in STUDY_RESULT_FLAGS.items():
        fetch.add_argument(f"--{name}", metavar="FILE", help=meaning)
    choose = actions.choices["list"].add_mutually_exclusive_group().add_argument
    choose(
        "--state", choices=("queued", "running", "finished", "failed"), help="list only jobs in this state"
    )
    choose("--batches", action="store_true", help="list batches instead")
    submit = actions.choices["submit"]
    input_flags(submit)
    submit.epilog = SUBMIT_EPILOG
    submit.add_argument("--start", metavar="FILE", help=START_HELP)
    keep_help = "keep the problem on the server, so that fetch can give names and a report (default: yes)"
    submit.add_argument("--keep-problem", action=argparse.BooleanOptionalAction, default=True, help=keep_help)
    key_help = "submitting again with the same key returns the same job instead of a new one"
    submit.add_argument("--idempotency-key", metavar="KEY", default=None, help=key_help)
    _priority_flag(submit)
    submit.argument_default = argparse.SUPPRESS
    return submit


def output_flags(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--report", metavar="FILE.html", help="also write an HTML report with charts")
    add("--export", metavar="PATH", help="write the result's tables to a .json file, or as CSV into a folder")


def batch_flags(command: argparse.ArgumentParser) -> None:
    command.epilog = BATCH_EPILOG
    add = command.add_argument
    add("paths", type=Path, nargs="+", metavar="PATH", help="problem files and folders, or one base problem")
    add("--output", "-o", type=Path, metavar="FILE", default=Path("results.csv"), help="default: %(default)s")
    add("--solutions", type=Path, metavar="DIR", help="also write each full result there, as JSON")
    add("--overwrite", action="store_true", help="replace the output of another batch")
    add("--model", choices=("ac", "dc"), help="the model of a power network (default: ac)")
    add("--quiet", "-q", action="store_true", help="show no progress")
    _priority_flag(command)
    add("--relax-integers", action="store_true", default=False, help="treat integer variables as continuous")
    add = command.add_mutually_exclusive_group().add_argument
    add("--scenarios", type=Path, metavar="TABLE", help="a CSV file of changes to the base problem")
    add("--outages", action="store_true", help="take each branch of a power network out of service in turn")
    add = command.add_mutually_exclusive_group().add_argument
    add("--server", metavar="ADDRESS", help="solve at HOST:PORT instead of on this machine")
    add("--workers", type=int, metavar="N", help="concurrent solves on this machine (default: one per core)")


def _priority_flag(command: argparse.ArgumentParser) -> None:
    meaning = "-100 to 100; among your jobs, highest first"
    command.add_argument("--priority", type=int, metavar="N", default=0, help=meaning)
