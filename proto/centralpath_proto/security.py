"""Helpers for securing a connection, shared by the clients and the server.

PEM files are validated here, because gRPC does not report what is wrong with them.
"""

import ipaddress
import ssl
from os import PathLike
from pathlib import Path

from centralpath.model.errors import InputError


def is_loopback(address: str) -> bool:
    """Whether the host in HOST:PORT is a loopback address or `localhost`."""
    host = address.rpartition(":")[0]
    try:
        return ipaddress.ip_address(host.removeprefix("[").removesuffix("]")).is_loopback
    except ValueError:
        return host == "localhost"


def decode_text(content: bytes) -> str:
    """Decode a token file. Windows PowerShell writes redirected output as UTF-16."""
    encoding = "utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    return content.decode(encoding, errors="replace")


def read_certificates(path: str | PathLike[str]) -> bytes:
    """The contents of a PEM file that holds at least one certificate."""
    content = _read(path)
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(path)
    except OSError:
        raise InputError(f"{path} holds no certificate in PEM format") from None
    return content


def read_key_pair(cert: str | PathLike[str], key: str | PathLike[str]) -> tuple[bytes, bytes]:
    """The private key and the certificate chain, in the order that gRPC expects."""
    chain, private_key = read_certificates(cert), _read(key)

    def no_password() -> str:
        raise InputError(f"{key} is encrypted; gRPC needs a key without a passphrase")

    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_cert_chain(cert, key, no_password)
    except OSError:
        raise InputError(f"{key} is not the private key, in PEM format, of the certificate {cert}") from None
    return private_key, chain


def _read(path: str | PathLike[str]) -> bytes:
    if not Path(path).is_file():  # each file is read twice, so it cannot be a pipe
        raise InputError(f"cannot read {path}: there is no such file")
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
