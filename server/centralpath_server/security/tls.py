"""The server's TLS credentials."""

import logging
import math
import threading
from pathlib import Path

import grpc

from centralpath.model.errors import InputError
from centralpath_proto.security import read_certificates, read_key_pair
from centralpath_server.security.file_watcher import FileWatcher

log = logging.getLogger(__name__)


class ServerCertificates:
    """They are reloaded when their files change, so that a renewal needs no restart."""

    def __init__(self, cert: Path, key: Path, client_ca: Path | None) -> None:
        self._cert, self._key, self._client_ca = cert, key, client_ca
        self._watcher = FileWatcher(*filter(None, (cert, key, client_ca)))
        self._lock = threading.Lock()  # gRPC asks on its own threads
        self._read()

    def credentials(self) -> grpc.ServerCredentials:
        sent = self._configuration

        def renewed() -> grpc.ServerCertificateConfiguration | None:
            nonlocal sent
            self._reload_if_changed()
            previous, sent = sent, self._configuration
            return None if sent is previous else sent

        return grpc.dynamic_ssl_server_credentials(sent, renewed, self._client_ca is not None)  # type: ignore[arg-type]

    def expiry(self) -> float:
        """When the chain in use stops being valid, in seconds since 1970."""
        self._reload_if_changed()
        return self._expiry

    def _read(self) -> None:
        authority = read_certificates(self._client_ca) if self._client_ca else None
        key, chain = read_key_pair(self._cert, self._key)
        self._configuration = grpc.ssl_server_certificate_configuration([(key, chain)], authority)
        self._expiry = _expiry_of(chain)

    def _reload_if_changed(self) -> None:
        with self._lock:
            if self._watcher.changed():
                try:
                    self._read()
                except InputError as error:
                    log.error("cannot reload the certificates, so the previous ones stay in use: %s", error)
                else:
                    log.info("reloaded %s", self._cert)


def _expiry_of(chain: bytes) -> float:
    from cryptography import x509  # slow to load, and only a server with TLS needs it

    try:
        return min(each.not_valid_after_utc.timestamp() for each in x509.load_pem_x509_certificates(chain))
    except ValueError:  # it is stricter than OpenSSL, which has accepted the chain
        return math.nan
