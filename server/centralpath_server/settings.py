"""How a server is set up."""

import ipaddress
from dataclasses import dataclass, field

from centralpath.model.errors import InputError
from centralpath_server.limits import Limits

MAX_PORT = 65535
# Each worker holds its own Python and solver, so a slip of the finger must not start thousands.
MAX_WORKERS = 1024


@dataclass(frozen=True, kw_only=True)
class Settings:
    listen: str  # HOST:PORT; port 0 takes any free one
    workers: int | None = None  # None: one for each core
    spare_workers: int = 1
    allow_unauthenticated: bool = False
    limits: Limits = field(default_factory=Limits)

    def __post_init__(self) -> None:
        host, _, port = self.listen.rpartition(":")
        if not (host and port.isascii() and port.isdigit() and len(port) <= 5 and int(port) <= MAX_PORT):
            raise InputError(f"the address to listen on must be HOST:PORT, not {self.listen!r}")
        if not (self.allow_unauthenticated or _is_loopback(host)):
            raise InputError(
                f"{self.listen} is not a loopback address, and the server has no authentication: anyone who "
                "reaches it could run, read and delete jobs. Pass --allow-unauthenticated to accept that"
            )
        if self.workers is not None and not 1 <= self.workers <= MAX_WORKERS:
            raise InputError(f"workers must be from 1 to {MAX_WORKERS}, not {self.workers}")

    @property
    def bind_address(self) -> str:
        """gRPC is content with either of localhost's two addresses, so two servers could share its port."""
        host, _, port = self.listen.rpartition(":")
        return f"127.0.0.1:{port}" if host == "localhost" else self.listen


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.removeprefix("[").removesuffix("]")).is_loopback
    except ValueError:
        return host == "localhost"
