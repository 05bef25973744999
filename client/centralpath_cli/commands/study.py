"""Runs the command of a case study. Its flags and input come from the study's own `command` module."""

import argparse

from centralpath.studies.registry import STUDY_COMMANDS
from centralpath_cli.commands.solve import solve_keywords, solve_with_history, write_outputs


def run(arguments: argparse.Namespace) -> int:
    command = STUDY_COMMANDS[arguments.command].load()
    options = solve_keywords(arguments)
    study = command.load(arguments)
    result, history = solve_with_history(arguments, study, options)
    if hasattr(command, "finish"):
        result = command.finish(arguments, study, result)
    return write_outputs(arguments, study, result, history)
