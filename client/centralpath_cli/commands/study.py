"""What the commands of all studies do."""

import argparse

from centralpath_cli.commands.solve import checked_options, conclude, solve_as_asked
from centralpath_cli.studies import module_of


def run(arguments: argparse.Namespace) -> int:
    command = module_of(arguments.command)
    options = checked_options(arguments)
    study = command.load(arguments)
    result, history = solve_as_asked(arguments, study, options)
    if hasattr(command, "finish"):
        result = command.finish(arguments, study, result)
    return conclude(arguments, study, result, history)
