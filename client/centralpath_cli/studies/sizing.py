"""`centralpath sizing`."""

import argparse

from centralpath import studies

SUMMARY = "choose the wire widths of least area that meet limits on delay"


def add_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "file",
        metavar="FILE",
        help="CSV with the columns segment, parent, length, sheet_resistance, area_capacitance, min_width, "
        "max_width, max_delay, and perhaps fringe_capacitance, load_capacitance, driver_resistance, "
        "gate_delay",
    )
    command.add_argument(
        "--bottlenecks", metavar="FILE", help="CSV with the columns bottleneck, segments, max_width"
    )


def load(arguments: argparse.Namespace) -> "studies.Sizing":
    return studies.read_sizing(arguments.file, bottlenecks=arguments.bottlenecks)
