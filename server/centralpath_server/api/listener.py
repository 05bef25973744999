"""Creates the gRPC server and binds its port."""

import grpc

from centralpath.model.errors import InputError
from centralpath_server.api.interceptor import CallInterceptor
from centralpath_server.security.tls import ServerCertificates
from centralpath_server.security.tokens import TokenFile
from centralpath_server.settings import Settings
from centralpath_server.telemetry.metrics import Metrics

# Clients may ping as often as gRPC's own client libraries allow.
MIN_CLIENT_PING_MS = 5_000
# Close connections that have not completed their handshake in this time.
HANDSHAKE_MS = 20_000
# Calls that may wait for the event loop: enough for one call for each item of a large batch.
MAX_PENDING_CALLS = 20_000


def grpc_server(settings: Settings, tokens: TokenFile | None, metrics: Metrics) -> grpc.aio.Server:
    limits = settings.limits
    return grpc.aio.server(
        interceptors=[CallInterceptor(tokens, settings.tls_client_ca is not None, limits, metrics)],
        options=[
            ("grpc.so_reuseport", 0),  # otherwise a second server would silently take half of the calls
            ("grpc.max_receive_message_length", limits.message_bytes),  # also applies while decompressing
            ("grpc.server_handshake_timeout_ms", HANDSHAKE_MS),
            # By default, gRPC cancels part of a burst of over 1,000 calls without giving a reason.
            ("grpc.server.max_pending_requests", MAX_PENDING_CALLS),
            ("grpc.server.max_pending_requests_hard_limit", MAX_PENDING_CALLS),
            ("grpc.keepalive_time_ms", round(1000 * settings.keepalive)),
            ("grpc.keepalive_permit_without_calls", 1),
            ("grpc.http2.min_ping_interval_without_data_ms", MIN_CLIENT_PING_MS),
            ("grpc.http2.max_pings_without_data", 0),
        ],
    )


def bind(server: grpc.aio.Server, settings: Settings, metrics: Metrics) -> str:
    """Bind the server's port, and return the address with the actual port number."""
    address = settings.bind_address
    try:
        if settings.tls_cert and settings.tls_key:
            certificates = ServerCertificates(settings.tls_cert, settings.tls_key, settings.tls_client_ca)
            port = server.add_secure_port(address, certificates.credentials())
            description = "When the server's certificate expires, in seconds since 1970."
            metrics.add_gauge("certificate_expiry_timestamp_seconds", description, certificates.expiry)
        else:
            port = server.add_insecure_port(address)
    except RuntimeError:
        raise InputError(f"cannot listen on {address}: it is in use, or is not a local address") from None
    return f"{address.rpartition(':')[0]}:{port}"
