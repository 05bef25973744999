"""`centralpath jobs`."""

from centralpath_cli.commands.jobs.command import run

__all__ = ["run"]
