"""`centralpath sizing`."""

import argparse

SUMMARY = "choose wire widths that minimise area subject to delay limits"
FILE_HELP = (
    "CSV with the columns segment, parent, length, sheet_resistance, area_capacitance, min_width, max_width, "
    "max_delay, and optionally fringe_capacitance, load_capacitance, driver_resistance, gate_delay"
)
BOTTLENECKS_HELP = "CSV with the columns bottleneck, segments, max_width"


def add_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", metavar="FILE", help=FILE_HELP)
    command.add_argument("--bottlenecks", metavar="FILE", help=BOTTLENECKS_HELP)


def load(arguments: argparse.Namespace) -> object:
    from centralpath.studies.sizing.files import read_sizing

    return read_sizing(arguments.file, bottlenecks=arguments.bottlenecks)
