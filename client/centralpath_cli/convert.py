"""`centralpath convert`."""

import argparse

import centralpath
from centralpath_cli.exits import Exit
from centralpath_cli.report import Problem


def run(arguments: argparse.Namespace) -> int:
    problem: Problem = centralpath.read(arguments.file, relax_integers=arguments.relax_integers)
    centralpath.write(problem, arguments.output)
    return Exit.SUCCESS
