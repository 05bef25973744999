"""`centralpath batch`."""

from centralpath_cli.commands.batch.command import run

__all__ = ["run"]
