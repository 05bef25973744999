import argparse
from pathlib import Path

SUMMARY = "project a point onto a simplex"


def add_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", type=Path, metavar="FILE", help="CSV with the column point")
    command.add_argument("--total", type=float, default=1.0, help="the sum of the coordinates")


def load(arguments: argparse.Namespace) -> object:
    from dataclasses import replace

    from centralpath.studies.projection.files import read_point

    from centralpath.formats.source import Source

    return replace(read_point(Source.load(arguments.file)), total=arguments.total)
