"""`centralpath batch`."""

import argparse


def run(arguments: argparse.Namespace) -> int:
    from centralpath_cli.commands.batch import (
        command,  # `centralpath jobs` uses this package too, and needs no reader
    )

    return command.run(arguments)
