"""`centralpath production`."""

import argparse

from centralpath import studies

SUMMARY = "share a demand among machines at the least cost"


def add_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "file",
        metavar="FILE",
        help="CSV with the columns machine, minimum, capacity, fixed_cost, linear_cost, quadratic_cost",
    )
    command.add_argument("--demand", type=float, required=True, help="what the machines must make in all")
    command.add_argument(
        "--outage", action="append", default=[], metavar="MACHINE", help="take a machine out; may be repeated"
    )


def load(arguments: argparse.Namespace) -> "studies.Production":
    return studies.read_production(arguments.file, demand=arguments.demand).without(*arguments.outage)
