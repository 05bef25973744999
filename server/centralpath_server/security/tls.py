"""The server's TLS credentials."""

import logging
from pathlib import Path

import grpc

from centralpath.model.errors import InputError
from centralpath_proto.security import read_certificates, read_key_pair
from centralpath_server.security.file_watcher import FileWatcher

log = logging.getLogger(__name__)


def server_credentials(cert: Path, key: Path, client_ca: Path | None) -> grpc.ServerCredentials:
    """Credentials that reload when their files change, so that a renewal needs no restart."""
    watcher = FileWatcher(*filter(None, (cert, key, client_ca)))

    def read() -> grpc.ServerCertificateConfiguration:
        authority = read_certificates(client_ca) if client_ca else None
        return grpc.ssl_server_certificate_configuration([read_key_pair(cert, key)], authority)

    def renewed() -> grpc.ServerCertificateConfiguration | None:
        if not watcher.changed():
            return None
        try:
            configuration = read()
        except InputError as error:
            log.error("cannot reload the certificates, so the previous ones stay in use: %s", error)
            return None
        log.info("reloaded %s", cert)
        return configuration

    return grpc.dynamic_ssl_server_credentials(read(), renewed, client_ca is not None)  # type: ignore[arg-type]
