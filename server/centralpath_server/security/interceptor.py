"""Every call passes here, whatever its service: it is authenticated, held to the limits, and counted."""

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

from centralpath_server.api.drain_upload import DISCARD_SECONDS, discard
from centralpath_server.limits import Limits
from centralpath_server.security.callers import ADMITTED, ANONYMOUS
from centralpath_server.security.tokens import Tokens
from centralpath_server.telemetry.metrics import Metrics

# Probes and load balancers carry no token, and learn only whether the server is up.
OPEN_SERVICE = "/grpc.health.v1.Health/"
# So that a flood of refused calls cannot fill the disk. The metrics count them all.
REFUSAL_LOG_SECONDS = 1.0
# Only a few refused uploads are heard out at a time, since each may hold one message in memory.
MAX_DISCARDING = 8
NO_TOKEN = "this server needs a token: send the header 'authorization: Bearer TOKEN'"
WRONG_TOKEN = "the token is not one that this server accepts"

Context = grpc.aio.ServicerContext[Any, Any]

log = logging.getLogger(__name__)


class Gate(grpc.aio.ServerInterceptor):
    """A token names the caller. Without tokens, the client's certificate does, if one is needed."""

    def __init__(self, tokens: Tokens | None, certified: bool, limits: Limits, metrics: Metrics) -> None:
        self._tokens = tokens
        self._certified = certified
        self._limits = limits
        self._metrics = metrics
        self._streams: Counter[str | None] = Counter()
        self._known_streams = 0
        self._discarding = 0
        self._last_logged = -math.inf

    async def intercept_service(
        self, continuation: Callable[[Any], Awaitable[Any]], handler_call_details: Any
    ) -> Any:
        if (handler := await continuation(handler_call_details)) is None:
            return None
        method: str = handler_call_details.method
        caller: str | None = ANONYMOUS
        if method.startswith(OPEN_SERVICE):
            caller = None  # all such calls share one caller's limit, and take nothing from the others'
        elif self._tokens is not None:
            token = _bearer(handler_call_details.invocation_metadata)
            if token is None or (caller := self._tokens.caller(token)) is None:
                reason = NO_TOKEN if token is None else WRONG_TOKEN
                # As a stream, so that gRPC does not first read and parse a request.
                return grpc.stream_stream_rpc_method_handler(functools.partial(self._deny, method, reason))
        return self._guarded(handler, method, caller)

    def _guarded(self, handler: Any, method: str, caller: str | None) -> Any:
        shape = "_".join(
            "stream" if side else "unary" for side in (handler.request_streaming, handler.response_streaming)
        )
        behaviour = getattr(handler, shape)

        async def begin(request: Any, context: Context) -> Any:
            self._count(method, context)
            name = await self._identify(method, caller, context)
            if shape != "unary_unary" and (excess := self._hold_stream(name, context)):
                if handler.request_streaming:
                    await self._discard(request)
                await context.abort(grpc.StatusCode.RESOURCE_EXHAUSTED, excess)
            if not handler.request_streaming:
                request = handler.request_deserializer(request)
            return behaviour(request, context)

        async def reply(request: Any, context: Context) -> Any:
            async with _concluding(method, context):
                return await (await begin(request, context))

        async def replies(request: Any, context: Context) -> AsyncIterator[Any]:
            async with _concluding(method, context):
                work = await begin(request, context)
                if isinstance(work, Awaitable):  # it writes to the context instead of yielding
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
        if caller == ANONYMOUS and self._certified:
            caller = _certified_name(context)
            if not caller:
                await self._refuse(method, "the client's certificate names nobody", context)
        if caller is not None:
            ADMITTED.set(caller)
        return caller

    def _hold_stream(self, caller: str | None, context: Context) -> str | None:
        """Or say why not. Only streams are limited, so a caller at the limit can still cancel jobs."""
        known = caller is not None
        for held, limit, who in (
            (self._streams[caller], self._limits.caller_streams, "one caller"),
            (self._known_streams * known, self._limits.streams, "the server"),
        ):
            if held >= limit:
                return f"{who} may have {limit:,} streaming calls open; try when one has ended"

        def hold(change: int) -> None:
            self._streams[caller] += change
            self._known_streams += change * known
            self._metrics.streams.inc(change)
            if not self._streams[caller]:
                del self._streams[caller]

        hold(1)
        context.add_done_callback(lambda _: hold(-1))  # type: ignore[arg-type]
        return None

    async def _discard(self, messages: AsyncIterator[object]) -> None:
        self._discarding += 1
        try:
            await discard(messages, DISCARD_SECONDS if self._discarding <= MAX_DISCARDING else 0)
        finally:
            self._discarding -= 1

    def _count(self, method: str, context: Context) -> None:
        began = time.perf_counter()

        def ended(call: Any) -> None:
            code = call.code() or grpc.StatusCode.CANCELLED  # a call that ran to its end has a code
            self._metrics.call_ended(method, code.name, time.perf_counter() - began)

        context.add_done_callback(ended)  # type: ignore[arg-type]

    async def _deny(self, method: str, reason: str, messages: AsyncIterator[bytes], context: Context) -> Any:
        self._count(method, context)
        await self._discard(messages)
        await self._refuse(method, reason, context)

    async def _refuse(self, method: str, reason: str, context: Context) -> NoReturn:
        if time.monotonic() - self._last_logged >= REFUSAL_LOG_SECONDS:
            self._last_logged = time.monotonic()
            fields = {"event": "call_refused", "method": method, "peer": context.peer(), "reason": reason}
            log.warning("refused a call", extra={"fields": fields})
        await context.abort(grpc.StatusCode.UNAUTHENTICATED, reason)


@contextlib.asynccontextmanager
async def _concluding(method: str, context: Context) -> AsyncIterator[None]:
    try:
        yield
    except DecodeError as error:
        await context.abort(grpc.StatusCode.INVALID_ARGUMENT, str(error))
    except grpc.aio.BaseError:  # the call was aborted, or its caller left
        raise
    except Exception:
        log.exception("a call failed", extra={"fields": {"event": "call_failed", "method": method}})
        await context.abort(grpc.StatusCode.INTERNAL, "the server failed; its log says why")
    if context.code() is None:
        context.set_code(grpc.StatusCode.OK)


def _bearer(metadata: Any) -> str | None:
    for key, value in metadata or ():
        if key == "authorization":
            scheme, _, token = str(value).partition(" ")
            return token.strip() if scheme.lower() == "bearer" else None
    return None


def _certified_name(context: Context) -> str:
    """The certificate's first alternative name, or its common name if it has none."""
    return next(iter(context.peer_identities() or ()), b"").decode(errors="backslashreplace")
