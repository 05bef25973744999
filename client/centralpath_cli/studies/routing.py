"""`centralpath routing`."""

import argparse
from dataclasses import replace

import centralpath
from centralpath import studies

SUMMARY = "route traffic through a road network or a data network"
ROAD_FLAGS = ("trips", "toll_weight", "length_weight", "system_optimum")


def add_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "file",
        metavar="FILE",
        help="roads as X_net.tntp, or CSV with the columns tail, head, capacity, delay",
    )
    command.add_argument("--scale", type=float, default=1.0, help="multiply every demand by this")
    roads = command.add_argument_group("road networks")
    roads.add_argument("--trips", metavar="FILE", help="the trips (default: X_trips.tntp beside the network)")
    roads.add_argument("--toll-weight", type=float, default=0.0, help="the cost of a unit of toll")
    roads.add_argument("--length-weight", type=float, default=0.0, help="the cost of a unit of length")
    roads.add_argument(
        "--system-optimum", action="store_true", help="find the least total cost, not the user equilibrium"
    )
    data = command.add_argument_group("data networks")
    data.add_argument("--demands", metavar="FILE", help="CSV with the columns origin, destination, demand")
    data.add_argument("--paths", metavar="FILE", help="CSV of the only paths allowed: nodes, as A > B > C")


def load(arguments: argparse.Namespace) -> "studies.RoadNetwork | studies.DataNetwork":
    if not 0 <= arguments.scale < float("inf"):
        raise centralpath.InputError(f"--scale must be zero or more, not {arguments.scale}")
    study = _roads(arguments) if arguments.demands is None else _data(arguments)
    return study if arguments.scale == 1 else replace(study, demand=arguments.scale * study.demand)


def _roads(arguments: argparse.Namespace) -> "studies.RoadNetwork":
    if arguments.paths is not None or ".tntp" not in arguments.file.lower():
        raise centralpath.InputError("a data network needs --demands, and a road network a .tntp file")
    weights = {"toll_weight": arguments.toll_weight, "length_weight": arguments.length_weight}
    study = centralpath.read(arguments.file, trips=arguments.trips, **weights)
    if not isinstance(study, studies.RoadNetwork):
        raise centralpath.InputError("the file is not a road network")
    return replace(study, system_optimum=True) if arguments.system_optimum else study


def _data(arguments: argparse.Namespace) -> "studies.DataNetwork":
    if flag := next((name for name in ROAD_FLAGS if getattr(arguments, name)), None):
        raise centralpath.InputError(
            f"--{flag.replace('_', '-')} is for roads, and --demands for data networks"
        )
    return studies.read_data_network(arguments.file, demands=arguments.demands, paths=arguments.paths)
