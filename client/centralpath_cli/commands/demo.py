"""`centralpath demo`."""

import argparse
import logging
import sys

from centralpath.generators import dispatch
from centralpath_cli.commands.solve import exit_status, solve_with_display
from centralpath_cli.exit_codes import CommandError, Exit
from centralpath_cli.output.result import as_text
from centralpath_cli.server_flags import ignore_connection
from centralpath_server.executors.processes import WorkerError
from centralpath_server.server import embedded
from centralpath_server.settings import Settings


def run(arguments: argparse.Namespace) -> int:
    problem = dispatch(buses=arguments.buses, periods=arguments.periods, seed=0)
    print(
        f"Least-cost dispatch of a generated power grid: {arguments.buses:,} buses over "
        f"{arguments.periods:,} periods.\nStarting a gRPC server on loopback to solve it.\n",
        file=sys.stderr,
    )
    ignore_connection()
    logging.getLogger("centralpath_server").setLevel(logging.ERROR)  # the client reports what it needs to
    try:
        with embedded(Settings(listen="127.0.0.1:0", workers=1, spare_workers=0)) as address:
            result = solve_with_display(problem, {}, address, quiet=False)
    except WorkerError as error:
        raise CommandError(str(error), Exit.SERVER) from None
    print(as_text(problem, result, with_values=False))
    print("\nFor a problem of your own: centralpath solve FILE", file=sys.stderr)
    return exit_status(result)
