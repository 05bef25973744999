"""The flags of `centralpath jobs` and `centralpath batch`. This module does not import numpy."""

import argparse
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
}
BATCH_EPILOG = (
    "After an interruption, run the same command to resume. Exit status: 0 every item optimal, 1 any other "
    "outcome, 2 bad input or usage, 3 server unreachable or refusing, 130 interrupted."
)


def jobs_flags(command: argparse.ArgumentParser) -> argparse.ArgumentParser:
    """Add the flags, and return the parser of `submit` so that the caller can add the solver options."""
    command.add_argument("--server", metavar="ADDRESS", default=DEFAULT_ADDRESS, help="default: %(default)s")
    command.add_argument("--json", action="store_true", help="print JSON")
    command.set_defaults(action="list", state=None, batches=False)
    actions = command.add_subparsers(dest="action", metavar="ACTION")
    for name, summary in ACTIONS.items():
        # Defaults are suppressed, because they would override the same flags given before the action.
        action = actions.add_parser(
            name, help=summary, description=summary, allow_abbrev=False, argument_default=argparse.SUPPRESS
        )
        action.add_argument("--server", metavar="ADDRESS", help=f"default: {DEFAULT_ADDRESS}")
        action.add_argument("--json", action="store_true", help="print JSON")
        if name not in ("list", "submit"):
            action.add_argument("id", metavar="ID", help="the id of a job or a batch")
    add = actions.choices["list"].add_mutually_exclusive_group().add_argument
    add("--state", choices=("queued", "running", "finished", "failed"), help="list only jobs in this state")
    add("--batches", action="store_true", help="list batches instead")
    submit = actions.choices["submit"]
    submit.add_argument("file", metavar="FILE", help="the problem; its extension gives the format")
    key_help = "submitting again with the same key returns the same job instead of a new one"
    submit.add_argument("--idempotency-key", metavar="KEY", default=None, help=key_help)
    _queueing_flags(submit)
    return submit


def batch_flags(command: argparse.ArgumentParser) -> None:
    command.epilog = BATCH_EPILOG
    add = command.add_argument
    add("paths", type=Path, nargs="+", metavar="PATH", help="problem files and folders, or one base problem")
    add("--output", "-o", type=Path, metavar="FILE", default=Path("results.csv"), help="default: %(default)s")
    add("--solutions", type=Path, metavar="DIR", help="also write each full result there, as JSON")
    add("--overwrite", action="store_true", help="replace the output of another batch")
    add("--model", choices=("ac", "dc"), help="the model of a power network (default: ac)")
    add("--quiet", "-q", action="store_true", help="show no progress")
    _queueing_flags(command)
    add = command.add_mutually_exclusive_group().add_argument
    add("--scenarios", type=Path, metavar="TABLE", help="a CSV file of changes to the base problem")
    add("--outages", action="store_true", help="take each branch of a power network out of service in turn")
    add = command.add_mutually_exclusive_group().add_argument
    add("--server", metavar="ADDRESS", help="solve at HOST:PORT instead of on this machine")
    add("--workers", type=int, metavar="N", help="concurrent solves on this machine (default: one per core)")


def _queueing_flags(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--priority", type=int, metavar="N", default=0, help="-100 to 100; among your jobs, highest first")
    add("--relax-integers", action="store_true", default=False, help="treat integer variables as continuous")
