"""The gRPC server's transport: its port, keepalive and gate."""

import grpc

from centralpath.model.errors import InputError
from centralpath_server.security.interceptor import Gate
from centralpath_server.security.tls import server_credentials
from centralpath_server.security.tokens import Tokens
from centralpath_server.settings import Settings
from centralpath_server.telemetry.metrics import Metrics

# Clients may ping as often as gRPC's own libraries let them.
SHORTEST_CLIENT_PING_MS = 5_000
# A peer that has not finished its handshake by then only holds a socket.
HANDSHAKE_MS = 20_000
# Calls that have arrived but that the event loop has not yet seen: a large batch, all asked for at once.
BURST_CALLS = 20_000


def grpc_server(settings: Settings, metrics: Metrics) -> grpc.aio.Server:
    limits = settings.limits
    tokens = Tokens(settings.tokens) if settings.tokens else None
    return grpc.aio.server(
        interceptors=[Gate(tokens, settings.tls_client_ca is not None, limits, metrics)],
        options=[
            ("grpc.so_reuseport", 0),  # or a second server would silently take half of the calls
            ("grpc.max_receive_message_length", limits.message_bytes),  # also ends a decompression early
            ("grpc.server_handshake_timeout_ms", HANDSHAKE_MS),
            # By default a burst of over a thousand calls is cancelled in part, with no reason given.
            ("grpc.server.max_pending_requests", BURST_CALLS),
            ("grpc.server.max_pending_requests_hard_limit", BURST_CALLS),
            ("grpc.keepalive_time_ms", round(1000 * settings.keepalive)),
            ("grpc.keepalive_permit_without_calls", 1),
            ("grpc.http2.min_ping_interval_without_data_ms", SHORTEST_CLIENT_PING_MS),
            ("grpc.http2.max_pings_without_data", 0),
        ],
    )


def bind(server: grpc.aio.Server, settings: Settings) -> str:
    """Returns the address, with the port that was taken."""
    address = settings.bind_address
    try:
        if settings.tls_cert and settings.tls_key:
            credentials = server_credentials(settings.tls_cert, settings.tls_key, settings.tls_client_ca)
            port = server.add_secure_port(address, credentials)
        else:
            port = server.add_insecure_port(address)
    except RuntimeError:
        raise InputError(f"cannot listen on {address}: it is in use, or not this machine's") from None
    return f"{address.rpartition(':')[0]}:{port}"
