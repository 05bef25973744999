"""The HTTP port for Prometheus and health probes. Kubernetes' own gRPC probe does not support TLS."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable
from http import HTTPStatus

from prometheus_client import CollectorRegistry, generate_latest

from centralpath.model.errors import InputError

# A request is one short line and a few headers, which arrive together.
MAX_HTTP_REQUEST_BYTES = 16 << 10
REQUEST_SECONDS = 5.0
# The port has no authentication, so it must not be able to use up the server's file descriptors.
MAX_CONNECTIONS = 64
CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"


class _MonitoringPages:
    """Runs on the same event loop as the RPCs, so any response shows that the loop is alive."""

    def __init__(self, registry: CollectorRegistry, why_not_ready: Callable[[], str | None]) -> None:
        self._registry = registry
        self._why_not_ready = why_not_ready
        self._connections = 0

    async def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._connections += 1
        try:
            if self._connections <= MAX_CONNECTIONS:
                async with asyncio.timeout(REQUEST_SECONDS):
                    writer.write(self._response(await reader.readuntil(b"\r\n\r\n")))
                    await writer.drain()
        except (OSError, asyncio.IncompleteReadError, asyncio.LimitOverrunError, asyncio.CancelledError):
            pass  # a slow or malformed request just has its connection closed
        finally:
            self._connections -= 1
            writer.close()

    def _response(self, request: bytes) -> bytes:
        verb, _, rest = request.partition(b" ")
        path = rest.partition(b" ")[0].partition(b"?")[0]
        status, body = HTTPStatus.OK, b""
        if verb not in (b"GET", b"HEAD"):
            status = HTTPStatus.NOT_IMPLEMENTED
        elif path == b"/metrics":
            body = generate_latest(self._registry)
        elif path not in (b"/healthz", b"/readyz"):
            status = HTTPStatus.NOT_FOUND
        elif path == b"/readyz" and (reason := self._why_not_ready()):
            status, body = HTTPStatus.SERVICE_UNAVAILABLE, f"{reason}\n".encode()
        body = body or f"{status.phrase}\n".encode()
        head = (
            f"HTTP/1.1 {status.value} {status.phrase}\r\nContent-Type: {CONTENT_TYPE}\r\n"
            f"Content-Length: {len(body)}\r\nConnection: close\r\n\r\n"
        )
        return head.encode() + (b"" if verb == b"HEAD" else body)


@contextlib.asynccontextmanager
async def monitoring(
    address: str, registry: CollectorRegistry, why_not_ready: Callable[[], str | None]
) -> AsyncIterator[str]:
    """Serve the monitoring pages, and yield the address that they are served on."""
    host, _, port = address.rpartition(":")
    serve = _MonitoringPages(registry, why_not_ready).serve
    try:
        server = await asyncio.start_server(serve, host.strip("[]"), int(port), limit=MAX_HTTP_REQUEST_BYTES)
    except OSError:
        message = f"cannot serve metrics on {address}: it is in use, or is not a local address"
        raise InputError(message) from None
    try:
        yield f"{host}:{server.sockets[0].getsockname()[1]}"
    finally:
        server.close()
