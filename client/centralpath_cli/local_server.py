"""A server that one command starts for its own use."""

import contextlib
import logging
from collections.abc import Iterator
from pathlib import Path

from centralpath_cli.exit_codes import server_errors
from centralpath_cli.server_flags import clear_connection_variables
from centralpath_server.executors.base import WorkerError
from centralpath_server.server import embedded
from centralpath_server.settings import Settings


@contextlib.contextmanager
def local_server(workers: int, tokens: Path | None = None) -> Iterator[str]:
    """Run a server on a free loopback port, and yield its address."""
    clear_connection_variables()
    logging.getLogger("centralpath_server").setLevel(logging.ERROR)  # the command reports failures itself
    settings = Settings(listen="127.0.0.1:0", workers=workers, spare_workers=0, tokens=tokens)
    with server_errors(WorkerError), embedded(settings) as address:
        yield address
