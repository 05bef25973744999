"""The server's configuration, and the checks that refuse an insecure one."""

from dataclasses import dataclass, field
from pathlib import Path

from centralpath.model.errors import InputError
from centralpath_proto.security import is_loopback
from centralpath_server.limits import Limits

MAX_PORT = 65535
# Each worker is a Python process with the solver loaded, so a typing error must not start thousands.
MAX_WORKERS = 1024
# gRPC rounds a shorter interval up, and a longer one would not keep any proxy's connection open.
KEEPALIVE_RANGE = (1, 7200)


@dataclass(frozen=True, kw_only=True)
class Settings:
    listen: str  # HOST:PORT; port 0 takes any free one
    workers: int | None = None  # None: one for each core
    spare_workers: int = 1
    data_dir: Path | None = None  # None: a temporary folder
    drain: float = 20.0  # seconds; Kubernetes kills a pod after 30 by default
    allow_unauthenticated: bool = False
    allow_plaintext: bool = False
    tokens: Path | None = None
    tls_cert: Path | None = None
    tls_key: Path | None = None
    tls_client_ca: Path | None = None
    dask_scheduler: str | None = None
    metrics_listen: str | None = None
    # Seconds between pings, which detect dead peers and stop proxies from closing idle connections.
    keepalive: float = 30.0
    limits: Limits = field(default_factory=Limits)

    def __post_init__(self) -> None:
        _check_address(self.listen, "the address to listen on")
        self._check_security()
        if self.metrics_listen is not None:
            _check_address(self.metrics_listen, "the address for metrics")
        if not KEEPALIVE_RANGE[0] <= self.keepalive <= KEEPALIVE_RANGE[1]:
            raise InputError("keepalive must be from {} to {} seconds".format(*KEEPALIVE_RANGE))
        if not self.drain >= 0:
            raise InputError(f"drain must be zero or more seconds, not {self.drain}")
        if self.workers is not None and not 1 <= self.workers <= MAX_WORKERS:
            raise InputError(f"workers must be from 1 to {MAX_WORKERS}, not {self.workers}")

    def _check_security(self) -> None:
        if bool(self.tls_cert) != bool(self.tls_key):
            raise InputError("--tls-cert and --tls-key must be given together")
        if self.tls_client_ca and not self.tls_cert:
            raise InputError("--tls-client-ca needs TLS: give --tls-cert and --tls-key too")
        if is_loopback(self.listen):
            return
        if not (self.tokens or self.tls_client_ca or self.allow_unauthenticated):
            raise InputError(
                f"{self.listen} is not a loopback address, and the server has no authentication: anyone who "
                "reaches it could run, read and delete jobs. Give --tokens or --tls-client-ca, or pass "
                "--allow-unauthenticated to accept that"
            )
        if self.tokens and not (self.tls_cert or self.allow_plaintext):
            raise InputError(
                f"{self.listen} is not a loopback address, and without TLS the tokens could be read in "
                "transit. Give --tls-cert and --tls-key, or pass --allow-plaintext if a proxy provides TLS"
            )

    @property
    def bind_address(self) -> str:
        """Pin localhost to IPv4. gRPC binds whichever address is free, so two servers could share a port."""
        host, _, port = self.listen.rpartition(":")
        return f"127.0.0.1:{port}" if host == "localhost" else self.listen


def _check_address(address: str, what: str) -> None:
    host, _, port = address.rpartition(":")
    digits = port.isascii() and port.isdigit() and len(port) <= len(str(MAX_PORT))
    if not (host.strip("[]") and digits and int(port) <= MAX_PORT):
        raise InputError(f"{what} must be HOST:PORT, not {address!r}")
