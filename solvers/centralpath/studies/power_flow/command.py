"""`centralpath power-flow`."""

import argparse
import sys
from collections import defaultdict
from typing import Any

SUMMARY = "find the cheapest dispatch of a power network (optimal power flow)"
OUTAGE_FLAGS = {
    "branches_out": "take these branches out of service",
    "branches_in": "put these branches back in service",
    "generators_out": "take these generators out of service",
    "generators_in": "put these generators back in service",
}


def add_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", metavar="FILE", help="a MATPOWER case")
    command.add_argument("--model", choices=("ac", "dc"), default="ac", help="default: %(default)s")
    command.add_argument("--save", metavar="FILE.m", help="write the solved case, with any changes")
    group = command.add_argument_group("what if", "Branches and generators are numbered by row, from 1.")
    for name, meaning in OUTAGE_FLAGS.items():
        flag = f"--{name.replace('_', '-')}"
        group.add_argument(
            flag, type=_parse_rows, action="extend", default=[], metavar="ROW,...", help=meaning
        )
    group.add_argument("--load-scale", type=float, default=1.0, metavar="FACTOR", help="multiply every load")
    meaning = "add to the load at a bus, after scaling; may be repeated"
    group.add_argument(
        "--add-load", type=_parse_load, action="append", default=[], metavar="BUS=MW[,MVAR]", help=meaning
    )


def load(arguments: argparse.Namespace) -> object:
    from centralpath.studies.power_flow.files import read_power_flow

    added: dict[int, complex] = defaultdict(complex)
    for bus, power in arguments.add_load:
        added[bus] += power
    outages = {name: getattr(arguments, name) for name in OUTAGE_FLAGS}
    case = read_power_flow(arguments.file, model=arguments.model)
    return case.changed(load_scale=arguments.load_scale, added_load=added, **outages)


def finish(arguments: argparse.Namespace, study: Any, result: Any) -> object:
    from centralpath.studies.power_flow.matpower.writer import write_power_flow

    if arguments.save is not None and result.status == "optimal":
        write_power_flow(study, arguments.save, result)
    elif arguments.save is not None:
        print("centralpath: the case was not saved, since it was not solved", file=sys.stderr)
    return result


def _parse_rows(text: str) -> list[int]:
    try:
        return [int(word) for word in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of rows such as 3,12") from None


def _parse_load(text: str) -> tuple[int, complex]:
    bus, _, power = text.partition("=")
    try:
        return int(bus), complex(*map(float, power.split(",")))
    except (ValueError, TypeError):
        raise argparse.ArgumentTypeError(f"{text!r} is not a load such as 14=20 or 14=20,5") from None
