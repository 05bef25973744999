"""`centralpath convert`."""

import argparse
from typing import Any

import centralpath
from centralpath_cli.exit_codes import Exit


def run(arguments: argparse.Namespace) -> int:
    problem: Any = centralpath.read(arguments.file, relax_integers=arguments.relax_integers)
    centralpath.write(problem, arguments.output)
    return Exit.SUCCESS
