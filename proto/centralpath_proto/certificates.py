"""PEM files for either end of a connection. They are checked here, since gRPC does not say what is wrong."""

import ssl
from os import PathLike
from pathlib import Path

from centralpath.model.errors import InputError


def read_authority(path: str | PathLike[str]) -> bytes:
    content = _read(path)
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(path)
    except OSError:
        raise InputError(f"{path} holds no certificate in PEM format") from None
    return content


def read_identity(cert: str | PathLike[str], key: str | PathLike[str]) -> tuple[bytes, bytes]:
    """The private key and the certificate chain, in gRPC's order."""
    chain, secret = read_authority(cert), _read(key)

    def no_password() -> str:
        raise InputError(f"{key} is encrypted; gRPC needs a key without a passphrase")

    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_cert_chain(cert, key, no_password)
    except OSError:
        raise InputError(f"{key} is not the private key, in PEM format, of the certificate {cert}") from None
    return secret, chain


def _read(path: str | PathLike[str]) -> bytes:
    if not Path(path).is_file():  # each is read twice, which a pipe would not bear
        raise InputError(f"cannot read {path}: there is no such file")
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
