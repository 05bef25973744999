"""How either client reaches a server: TLS, a client certificate and a token."""

import functools
import ipaddress
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import grpc

from centralpath.model.errors import InputError
from centralpath_client.calls import channel_options
from centralpath_proto.certificates import read_authority, read_identity
from centralpath_proto.environment import switch

# Far above any token, and under gRPC's limit on a call's headers.
MAX_TOKEN_LENGTH = 4096


@dataclass(frozen=True, kw_only=True)
class TLS:
    """Paths of PEM files. Without `ca`, the server's certificate must come from a public authority."""

    ca: str | os.PathLike[str] | None = None
    cert: str | os.PathLike[str] | None = None  # with `key`, for a server that asks for a client certificate
    key: str | os.PathLike[str] | None = None
    server_name: str | None = None  # the name in the server's certificate, if not that in its address


class _Method:
    """One RPC of a channel, whose calls carry headers."""

    def __init__(self, method: Any, metadata: object) -> None:
        self._method = method
        self._metadata = metadata

    def __call__(self, *given: Any, **named: Any) -> Any:
        return self._method(*given, metadata=self._metadata, **named)

    def __getattr__(self, name: str) -> Any:  # `future` and `with_call`
        return functools.partial(getattr(self._method, name), metadata=self._metadata)


class _WithToken:
    """A channel whose calls carry a token. gRPC's own call credentials start a thread for each call."""

    def __init__(self, channel: Any, token: str) -> None:
        self._channel = channel
        self._metadata = (("authorization", f"Bearer {token}"),)

    def __getattr__(self, name: str) -> Any:
        member = getattr(self._channel, name)
        if not name.startswith(("unary_", "stream_")):
            return member
        return lambda *given, **named: _Method(member(*given, **named), self._metadata)


def open_channel(library: Any, address: str, token: str | None, tls: TLS | bool | None) -> Any:
    """`library` is `grpc` or `grpc.aio`. What is None comes from the environment."""
    options: list[tuple[str, int | str]] = [*channel_options(address)]
    token = _token_from_environment() if token is None else _checked_token(token, "token")
    if tls is None:
        tls = _tls_from_environment()
    if tls is None:
        tls = bool(token) and not _is_local(address)  # a token crosses a network in the clear only on request
    if not isinstance(tls, TLS | bool):
        raise InputError(f"tls must be True, False or a centralpath_client.TLS, not {type(tls).__name__}")
    if tls is False:
        channel = library.insecure_channel(address, options)
    else:
        tls = TLS() if tls is True else tls
        if tls.server_name:
            options.append(("grpc.ssl_target_name_override", tls.server_name))
        channel = library.secure_channel(address, _credentials(tls), options)
    return _WithToken(channel, token) if token else channel


def _credentials(tls: TLS) -> grpc.ChannelCredentials:
    if bool(tls.cert) != bool(tls.key):
        raise InputError("a client certificate and its key must be given together")
    identity = read_identity(tls.cert, tls.key) if tls.cert and tls.key else (None, None)
    return grpc.ssl_channel_credentials(read_authority(tls.ca) if tls.ca else None, *identity)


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
    # Windows PowerShell redirects into UTF-16.
    encoding = "utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    if not (token := _checked_token(content.decode(encoding, errors="replace"), f"the token in {path}")):
        raise InputError(f"{path} holds no token")
    return token


def _checked_token(token: object, what: str) -> str:
    if not (isinstance(token, str) and re.fullmatch(f"[!-~]{{0,{MAX_TOKEN_LENGTH}}}", token.strip())):
        raise InputError(f"{what} must be one word of at most {MAX_TOKEN_LENGTH:,} ASCII characters")
    return token.strip()


def _is_local(address: str) -> bool:
    host = address.rpartition(":")[0]
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host == "localhost"
