"""`centralpath data`."""

import argparse
import json
import logging

from centralpath.model.text import format_count, printable
from centralpath_cli.exit_codes import Exit
from centralpath_server.store import maintenance
from centralpath_server.store.format import FORMAT
from centralpath_server.store.recovery import DAMAGED


def run(arguments: argparse.Namespace) -> int:
    folder, repairs = arguments.data_dir, getattr(arguments, "repair", False)
    logging.getLogger("centralpath_server").setLevel(logging.CRITICAL)  # the report says the same
    if arguments.action == "backup":
        report = maintenance.backup(folder, arguments.destination)
    else:
        report = (maintenance.repair if repairs else maintenance.check)(folder)
    if arguments.json:
        print(json.dumps(report._asdict() | {"findings": [each._asdict() for each in report.findings]}))
    else:
        lines = [f"{each.kind} {each.id}: {each.problem}" for each in report.findings]
        print("\n".join(map(printable, [*lines, _summary(arguments, report, repairs)])))
    return Exit.DAMAGED if report.findings and not repairs else Exit.SUCCESS


def _summary(arguments: argparse.Namespace, report: maintenance.Report, repairs: bool) -> str:
    jobs = format_count(report.jobs, "job")
    done = f"Copied {jobs} to {arguments.destination}. " if arguments.action == "backup" else ""
    if report.findings and repairs:
        kept = f"Damaged files were moved to {arguments.data_dir / DAMAGED}"
        return f"The folder is repaired, and the jobs that lost their answer have failed. {kept}."
    if report.findings:
        return f"{done}The folder is damaged. Restore a backup, or run `centralpath data check --repair`."
    if 0 < report.format < FORMAT:
        return f"{done}The database is intact. Its jobs get checksums when a server next opens it."
    return f"{done}No damage was found in {jobs}."
