"""`centralpath serve`."""

import argparse
import asyncio
import gc
import signal

from centralpath_cli.exit_codes import CommandError, Exit
from centralpath_server.executors.processes import WorkerError
from centralpath_server.limits import Limits, changed
from centralpath_server.server import running
from centralpath_server.settings import Settings
from centralpath_server.telemetry import logs


def settings_from_arguments(arguments: argparse.Namespace) -> Settings:
    return Settings(
        listen=arguments.listen,
        workers=arguments.workers,
        data_dir=arguments.data_dir,
        drain=arguments.drain,
        allow_unauthenticated=arguments.allow_unauthenticated,
        allow_plaintext=arguments.allow_plaintext,
        tokens=arguments.tokens,
        tls_cert=arguments.tls_cert,
        tls_key=arguments.tls_key,
        tls_client_ca=arguments.tls_client_ca,
        dask_scheduler=arguments.dask_scheduler,
        metrics_listen=arguments.metrics_listen,
        keepalive=arguments.keepalive,
        limits=changed(Limits(), arguments.limit or ()),
    )


def run(arguments: argparse.Namespace) -> int:
    settings = settings_from_arguments(arguments)
    logs.configure(arguments.log_format, arguments.log_level)
    gc.freeze()  # or each full collection stalls every call while it walks the imported modules
    try:
        asyncio.run(_serve(settings))
    except WorkerError as error:
        raise CommandError(str(error), Exit.SERVER) from None
    return Exit.SUCCESS


async def _serve(settings: Settings) -> None:
    stop, hurry = asyncio.Event(), asyncio.Event()

    def interrupt() -> None:
        stop.set()
        hurry.set()

    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stop.set)
    asyncio.get_running_loop().add_signal_handler(signal.SIGINT, interrupt)
    async with running(settings, hurry) as address:
        print(f"centralpath is listening on {address}", flush=True)
        await stop.wait()


settings_of = settings_from_arguments  # TEMPORARY
