"""`centralpath demo`."""

import argparse
import sys

from centralpath.generators import dispatch
from centralpath_cli.commands.solve import solve_with_display
from centralpath_cli.exit_codes import exit_status
from centralpath_cli.local_server import local_server
from centralpath_cli.output.result import format_result


def run(arguments: argparse.Namespace) -> int:
    problem = dispatch(buses=arguments.buses, periods=arguments.periods, seed=0)
    print(
        f"Least-cost dispatch of a generated power grid: {arguments.buses:,} buses over "
        f"{arguments.periods:,} periods.\nStarting a gRPC server on loopback to solve it.\n",
        file=sys.stderr,
    )
    with local_server(workers=1) as address:
        result = solve_with_display(problem, {}, address, quiet=False)
    print(format_result(problem, result, with_values=False))
    print("\nFor a problem of your own: centralpath solve FILE", file=sys.stderr)
    return exit_status(result.status)
