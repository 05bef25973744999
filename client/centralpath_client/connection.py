"""Opens a gRPC channel, with TLS, a client certificate and a token if they are configured."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import grpc

from centralpath.model.errors import InputError
from centralpath_proto.environment import switch
from centralpath_proto.security import decode_text, is_loopback, read_certificates, read_key_pair

DEFAULT_ADDRESS = "127.0.0.1:50051"
# Far longer than any token, and within gRPC's limit on a call's headers.
MAX_TOKEN_LENGTH = 4096

Metadata = tuple[tuple[str, str]] | None

_CHANNEL_OPTIONS = (
    # Pings detect a server that disappears during a solve, and stop proxies from closing an idle call.
    ("grpc.keepalive_time_ms", 30_000),
    ("grpc.http2.max_pings_without_data", 0),
    # By default, a failed connection backs off for up to two minutes, for every client in the process.
    ("grpc.initial_reconnect_backoff_ms", 200),
    ("grpc.max_reconnect_backoff_ms", 2_000),
    ("grpc.use_local_subchannel_pool", 1),
)


@dataclass(frozen=True, kw_only=True)
class TLS:
    """TLS settings for a client. The files are in PEM format.

    Attributes:
        ca: The certificate of the authority that signed the server's. Not needed for a public authority.
        cert: A client certificate, for a server that requires one.
        key: The private key of `cert`, without a passphrase.
        server_name: The name in the server's certificate, if it differs from the host in the address.

    Example:
        >>> from centralpath_client import TLS
        >>> tls = TLS(ca="ca.crt", cert="alice.crt", key="alice.key")  # for Client(address, tls=tls)
        >>> tls.ca
        'ca.crt'
    """

    ca: str | os.PathLike[str] | None = None
    cert: str | os.PathLike[str] | None = None
    key: str | os.PathLike[str] | None = None
    server_name: str | None = None


def open_channel(
    library: Any, address: str, token: str | None, tls: TLS | bool | None
) -> tuple[Any, Metadata]:
    """Return a channel, and the metadata that each of its calls must send.

    `library` is `grpc` or `grpc.aio`. If `token` or `tls` is None, it is read from the environment.
    """
    if not isinstance(address, str) or not address or address.startswith(("http://", "https://")):
        raise InputError(f"the server's address must be HOST:PORT, not {address!r}")
    # Otherwise gRPC would send even a loopback call through the proxy that the environment names.
    use_proxy = not address.startswith(("127.", "localhost:", "[::1]:"))
    options: list[tuple[str, int | str]] = [*_CHANNEL_OPTIONS, ("grpc.enable_http_proxy", int(use_proxy))]
    token = _token_from_environment() if token is None else _checked_token(token, "token")
    if tls is None:
        tls = _tls_from_environment()
    if tls is None:
        tls = bool(token) and not is_loopback(address)  # by default, never send a token unencrypted
    if not isinstance(tls, TLS | bool):
        raise InputError(f"tls must be True, False or a centralpath_client.TLS, not {type(tls).__name__}")
    if tls is False:
        channel = library.insecure_channel(address, options)
    else:
        tls = TLS() if tls is True else tls
        if tls.server_name:
            options.append(("grpc.ssl_target_name_override", tls.server_name))
        channel = library.secure_channel(address, _credentials(tls), options)
    # The token is plain metadata, because gRPC's call credentials would start a thread for each call.
    return channel, (("authorization", f"Bearer {token}"),) if token else None


def _credentials(tls: TLS) -> grpc.ChannelCredentials:
    if bool(tls.cert) != bool(tls.key):
        raise InputError("a client certificate and its key must be given together")
    identity = read_key_pair(tls.cert, tls.key) if tls.cert and tls.key else (None, None)
    return grpc.ssl_channel_credentials(read_certificates(tls.ca) if tls.ca else None, *identity)


def _tls_from_environment() -> TLS | bool | None:
    variables = {"ca": "CA", "cert": "CLIENT_CERT", "key": "CLIENT_KEY", "server_name": "SERVER_NAME"}
    tls = TLS(**{field: os.environ.get(f"CENTRALPATH_{name}") or None for field, name in variables.items()})
    wanted = switch("CENTRALPATH_TLS")
    return wanted if wanted is False or tls == TLS() else tls


def _token_from_environment() -> str:
    if not (path := os.environ.get("CENTRALPATH_TOKEN_FILE")):
        return _checked_token(os.environ.get("CENTRALPATH_TOKEN", ""), "CENTRALPATH_TOKEN")
    try:
        with Path(path).open("rb") as file:
            content = file.read(4 * MAX_TOKEN_LENGTH)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if not (token := _checked_token(decode_text(content), f"the token in {path}")):
        raise InputError(f"{path} holds no token")
    return token


def _checked_token(token: object, what: str) -> str:
    if not (isinstance(token, str) and re.fullmatch(f"[!-~]{{0,{MAX_TOKEN_LENGTH}}}", token.strip())):
        raise InputError(f"{what} must be one word of at most {MAX_TOKEN_LENGTH:,} ASCII characters")
    return token.strip()
