"""`centralpath routing`."""

import argparse
from pathlib import Path
from typing import Any

from centralpath.model.errors import InputError

SUMMARY = "route traffic through a road network or a data network"
FILE_HELP = "X_net.tntp, or CSV with the columns tail, head, capacity, delay"
ROAD_FLAGS = ("trips", "toll_weight", "length_weight", "system_optimum")


def add_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", metavar="FILE", help=FILE_HELP)
    command.add_argument("--scale", type=float, default=1.0, help="multiply every demand by this")
    roads = command.add_argument_group("road networks")
    roads.add_argument("--trips", metavar="FILE", help="the trips (default: X_trips.tntp beside the network)")
    roads.add_argument("--toll-weight", type=float, default=0.0, help="the cost of a unit of toll")
    roads.add_argument("--length-weight", type=float, default=0.0, help="the cost of a unit of length")
    roads.add_argument(
        "--system-optimum", action="store_true", help="minimise total cost (default: user equilibrium)"
    )
    data = command.add_argument_group("data networks")
    data.add_argument("--demands", metavar="FILE", help="CSV with the columns origin, destination, demand")
    data.add_argument("--paths", metavar="FILE", help="CSV of the allowed paths, each as A > B > C")


def load(arguments: argparse.Namespace) -> object:
    from dataclasses import replace

    from centralpath.formats.source import Source, format_suffix
    from centralpath.studies.routing.files import read_data_network
    from centralpath.studies.routing.tntp import read_tntp

    if not 0 <= arguments.scale < float("inf"):
        raise InputError(f"--scale must be zero or more, not {arguments.scale}")
    path = Path(arguments.file)
    if arguments.demands is not None:
        if flag := next((name for name in ROAD_FLAGS if getattr(arguments, name)), None):
            raise InputError(f"--{flag.replace('_', '-')} is for roads, and --demands for data networks")
        study: Any = read_data_network(path, demands=arguments.demands, paths=arguments.paths)
    elif arguments.paths is not None or format_suffix(path) != ".tntp":
        raise InputError("a data network needs --demands, and a road network a .tntp file")
    else:
        weights = arguments.toll_weight, arguments.length_weight
        study = read_tntp(Source.load(path), path, arguments.trips, *weights)
        study = replace(study, system_optimum=True) if arguments.system_optimum else study
    return study if arguments.scale == 1 else replace(study, demand=arguments.scale * study.demand)
