"""The interceptor that every call passes through, for authentication, stream limits, errors and metrics."""

import contextlib
import functools
import logging
import math
import time
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Any, NoReturn

import grpc
from google.protobuf.message import DecodeError

from centralpath_server.api.drain_upload import DRAIN_SECONDS, drain_upload
from centralpath_server.errors import ApiError, Code
from centralpath_server.limits import Limits
from centralpath_server.security.callers import ANONYMOUS, CURRENT_CALLER
from centralpath_server.security.tokens import TokenFile
from centralpath_server.telemetry.metrics import Metrics

# Probes and load balancers have no token. This service tells them only whether the server is up.
HEALTH_SERVICE_PREFIX = "/grpc.health.v1.Health/"
# Log at most one failed authentication in this interval, so that a flood cannot fill the disk.
AUTH_LOG_SECONDS = 1.0
# Only this many refused uploads are drained at a time, since each may hold one message in memory.
MAX_DRAINING_UPLOADS = 8
NO_TOKEN = "this server needs a token: send the header 'authorization: Bearer TOKEN'"
WRONG_TOKEN = "the token is not one that this server accepts"

Context = grpc.aio.ServicerContext[Any, Any]

log = logging.getLogger(__name__)


class CallInterceptor(grpc.aio.ServerInterceptor):
    """Wraps every handler. A token identifies the caller or, without tokens, a client certificate does."""

    def __init__(self, tokens: TokenFile | None, mutual_tls: bool, limits: Limits, metrics: Metrics) -> None:
        self._tokens = tokens
        self._mutual_tls = mutual_tls
        self._limits = limits
        self._metrics = metrics
        self._streams: Counter[str | None] = Counter()
        self._total_streams = 0
        self._draining = 0
        self._last_logged = -math.inf

    async def intercept_service(
        self, continuation: Callable[[Any], Awaitable[Any]], handler_call_details: Any
    ) -> Any:
        if (handler := await continuation(handler_call_details)) is None:
            return None
        method: str = handler_call_details.method
        caller: str | None = ANONYMOUS
        if method.startswith(HEALTH_SERVICE_PREFIX):
            caller = None  # health checks share one caller's stream limit, and do not count towards the total
        elif self._tokens is not None:
            token = _bearer_token(handler_call_details.invocation_metadata)
            if token is None or (caller := self._tokens.caller(token)) is None:
                reason = NO_TOKEN if token is None else WRONG_TOKEN
                # Use a streaming handler, so that gRPC does not read and parse the request first.
                return grpc.stream_stream_rpc_method_handler(functools.partial(self._deny, method, reason))
        return self._wrap(handler, method, caller)

    def _wrap(self, handler: Any, method: str, caller: str | None) -> Any:
        streams = handler.request_streaming, handler.response_streaming
        shape = "_".join("stream" if is_stream else "unary" for is_stream in streams)
        behavior = getattr(handler, shape)

        async def begin(request: Any, context: Context) -> Any:
            self._record_metrics(method, context)
            name = await self._identify(method, caller, context)
            if shape != "unary_unary" and (excess := self._acquire_stream(name, context)):
                if handler.request_streaming:
                    await self._drain(request)
                await context.abort(grpc.StatusCode.RESOURCE_EXHAUSTED, excess)
            if not handler.request_streaming:
                request = handler.request_deserializer(request)
            return behavior(request, context)

        async def reply(request: Any, context: Context) -> Any:
            async with _errors_as_status(method, context):
                return await (await begin(request, context))

        async def replies(request: Any, context: Context) -> AsyncIterator[Any]:
            async with _errors_as_status(method, context):
                work = await begin(request, context)
                if isinstance(work, Awaitable):  # the handler writes to the context instead of yielding
                    await work
                else:
                    async for response in work:
                        yield response

        return getattr(grpc, f"{shape}_rpc_method_handler")(
            replies if handler.response_streaming else reply,
            handler.request_deserializer if handler.request_streaming else None,
            handler.response_serializer,
        )

    async def _identify(self, method: str, caller: str | None, context: Context) -> str | None:
        if caller == ANONYMOUS and self._mutual_tls:
            caller = _certificate_name(context)
            if not caller:
                await self._abort_unauthenticated(method, "the client's certificate has no name", context)
        if caller is not None:
            CURRENT_CALLER.set(caller)
        return caller

    def _acquire_stream(self, caller: str | None, context: Context) -> str | None:
        """Count a stream, or return why it is refused. Unary calls, such as a cancel, are not limited."""
        known = caller is not None
        for held, limit, who in (
            (self._streams[caller], self._limits.caller_streams, "one caller"),
            (self._total_streams * known, self._limits.streams, "the server"),
        ):
            if held >= limit:
                return f"{who} may have {limit:,} streaming calls open; try again when one has ended"

        def adjust(change: int) -> None:
            self._streams[caller] += change
            self._total_streams += change * known
            self._metrics.streams.inc(change)
            if not self._streams[caller]:
                del self._streams[caller]

        adjust(1)
        context.add_done_callback(lambda _: adjust(-1))  # type: ignore[arg-type]
        return None

    async def _drain(self, messages: AsyncIterator[object]) -> None:
        self._draining += 1
        try:
            await drain_upload(messages, DRAIN_SECONDS if self._draining <= MAX_DRAINING_UPLOADS else 0)
        finally:
            self._draining -= 1

    def _record_metrics(self, method: str, context: Context) -> None:
        began = time.perf_counter()

        def ended(call: Any) -> None:
            code = call.code() or grpc.StatusCode.CANCELLED  # a call that completed always has a code
            self._metrics.call_ended(method, code.name, time.perf_counter() - began)

        context.add_done_callback(ended)  # type: ignore[arg-type]

    async def _deny(self, method: str, reason: str, messages: AsyncIterator[bytes], context: Context) -> Any:
        self._record_metrics(method, context)
        await self._drain(messages)
        await self._abort_unauthenticated(method, reason, context)

    async def _abort_unauthenticated(self, method: str, reason: str, context: Context) -> NoReturn:
        if time.monotonic() - self._last_logged >= AUTH_LOG_SECONDS:
            self._last_logged = time.monotonic()
            fields = {"event": "call_refused", "method": method, "peer": context.peer(), "reason": reason}
            log.warning("refused a call", extra={"fields": fields})
        await context.abort(grpc.StatusCode.UNAUTHENTICATED, reason)


@contextlib.asynccontextmanager
async def _errors_as_status(method: str, context: Context) -> AsyncIterator[None]:
    """Turn an exception from a handler into the call's status."""
    try:
        yield
    except ApiError as error:
        await context.abort(grpc.StatusCode[Code(error.failure.code).name], error.failure.message)
    except DecodeError as error:
        await context.abort(grpc.StatusCode.INVALID_ARGUMENT, str(error))
    except grpc.aio.BaseError:  # the call was aborted, or the caller disconnected
        raise
    except Exception:
        log.exception("a call failed", extra={"fields": {"event": "call_failed", "method": method}})
        await context.abort(grpc.StatusCode.INTERNAL, "internal server error; see the server's log")
    if context.code() is None:
        context.set_code(grpc.StatusCode.OK)


def _bearer_token(metadata: Any) -> str | None:
    for key, value in metadata or ():
        if key == "authorization":
            scheme, _, token = str(value).partition(" ")
            return token.strip() if scheme.lower() == "bearer" else None
    return None


def _certificate_name(context: Context) -> str:
    """The certificate's first subject alternative name, or its common name if it has none."""
    return next(iter(context.peer_identities() or ()), b"").decode(errors="backslashreplace")
