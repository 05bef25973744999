"""`centralpath serve`."""

import argparse
import asyncio
import signal

from centralpath_cli.exit_codes import Exit, server_errors
from centralpath_server.executors.base import WorkerError
from centralpath_server.limits import Limits, apply_overrides
from centralpath_server.server import running
from centralpath_server.settings import Settings
from centralpath_server.telemetry import logs


def settings_from_arguments(arguments: argparse.Namespace) -> Settings:
    """Each flag sets the field of `Settings` that has its name, except for those of logging and limits."""
    others = ("command", "version", "limit", "log_format", "log_level")
    fields = {name: value for name, value in vars(arguments).items() if name not in others}
    return Settings(**fields, limits=apply_overrides(Limits(), arguments.limit or ()))


def run(arguments: argparse.Namespace) -> int:
    settings = settings_from_arguments(arguments)
    logs.configure(arguments.log_format, arguments.log_level)
    with server_errors(WorkerError):
        asyncio.run(_serve(settings))
    return Exit.SUCCESS


async def _serve(settings: Settings) -> None:
    stop, skip_drain = asyncio.Event(), asyncio.Event()

    def interrupt() -> None:
        stop.set()
        skip_drain.set()

    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stop.set)
    asyncio.get_running_loop().add_signal_handler(signal.SIGINT, interrupt)
    async with running(settings, skip_drain, owns_process=True) as address:
        print(f"centralpath is listening on {address}", flush=True)
        await stop.wait()
