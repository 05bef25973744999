"""`centralpath production`."""

import argparse

SUMMARY = "allocate a demand to machines at minimum cost"
FILE_HELP = "CSV with the columns machine, minimum, capacity, fixed_cost, linear_cost, quadratic_cost"


def add_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", metavar="FILE", help=FILE_HELP)
    command.add_argument("--demand", type=float, required=True, help="the total output required")
    command.add_argument(
        "--outage", action="append", default=[], metavar="MACHINE", help="remove a machine; may be repeated"
    )


def load(arguments: argparse.Namespace) -> object:
    from centralpath.studies.production.files import read_production

    return read_production(arguments.file, demand=arguments.demand).without(*arguments.outage)
