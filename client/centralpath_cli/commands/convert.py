"""`centralpath convert`."""

import argparse

import centralpath
from centralpath_cli.exit_codes import Exit
from centralpath_cli.output.result import Problem


def run(arguments: argparse.Namespace) -> int:
    problem: Problem = centralpath.read(arguments.file, relax_integers=arguments.relax_integers)
    centralpath.write(problem, arguments.output)
    return Exit.SUCCESS
