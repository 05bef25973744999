"""The server's certificate, and the authority that signs its clients'."""

import logging
from pathlib import Path

import grpc

from centralpath.model.errors import InputError
from centralpath_proto.certificates import read_authority, read_identity
from centralpath_server.security.watched import Watch

log = logging.getLogger(__name__)


def server_credentials(cert: Path, key: Path, client_ca: Path | None) -> grpc.ServerCredentials:
    """Renewed files apply to new connections, with no restart."""
    watch = Watch(*filter(None, (cert, key, client_ca)))

    def read() -> grpc.ServerCertificateConfiguration:
        authority = read_authority(client_ca) if client_ca else None
        return grpc.ssl_server_certificate_configuration([read_identity(cert, key)], authority)

    def renewed() -> grpc.ServerCertificateConfiguration | None:
        if not watch.changed():
            return None
        try:
            configuration = read()
        except InputError as error:
            log.error("keeping the certificates that were read before: %s", error)
            return None
        log.info("read %s again", cert)
        return configuration

    return grpc.dynamic_ssl_server_credentials(read(), renewed, client_ca is not None)  # type: ignore[arg-type]
