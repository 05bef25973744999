"""The interceptor that every call passes through, for authentication, limits, errors and metrics."""

import functools
import logging
import math
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Any, NoReturn

import grpc
from google.protobuf.message import DecodeError, Message

from centralpath_proto.reasons import REASON_TRAILER, Reason
from centralpath_proto.unknown_fields import discard_unknown_fields, first_unknown_field
from centralpath_server.api.call_limits import CallLimits
from centralpath_server.api.drain_upload import DRAIN_SECONDS, drain_upload
from centralpath_server.api.server_info import SERVICE
from centralpath_server.errors import CODES, ApiError
from centralpath_server.limits import Limits
from centralpath_server.security.callers import ANONYMOUS, CURRENT_CALLER, Caller
from centralpath_server.security.tokens import TokenFile
from centralpath_server.telemetry.metrics import Metrics

# Probes and load balancers have no token. This service tells them only whether the server is up.
HEALTH_SERVICE_PREFIX = "/grpc.health.v1.Health/"
SOLVER_SERVICE_PREFIX = f"/{SERVICE.full_name}/"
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
        self._tokens, self._mutual_tls, self._metrics = tokens, mutual_tls, metrics
        self._limits = CallLimits(limits, metrics)
        self._draining = 0
        self._last_logged = -math.inf

    async def intercept_service(
        self, continuation: Callable[[Any], Awaitable[Any]], handler_call_details: Any
    ) -> Any:
        if (handler := await continuation(handler_call_details)) is None:
            return None
        method: str = handler_call_details.method
        if method.startswith(HEALTH_SERVICE_PREFIX):
            return self._wrap(handler, method, None)
        try:
            return self._wrap(handler, method, self._authenticate(handler_call_details.invocation_metadata))
        except ApiError as error:
            # Use a streaming handler, so that gRPC does not read and parse the request first.
            return grpc.stream_stream_rpc_method_handler(functools.partial(self._deny, method, error))

    def _authenticate(self, metadata: Any) -> Caller:
        if self._tokens is None:
            return Caller(ANONYMOUS)
        if (token := _bearer_token(metadata)) is None:
            raise ApiError(Reason.TOKEN_MISSING, NO_TOKEN)
        if (grant := self._tokens.grant(token)) is None:
            raise ApiError(Reason.TOKEN_INVALID, WRONG_TOKEN)
        if grant.has_expired:
            raise ApiError(Reason.TOKEN_EXPIRED, f"the token expired at {grant.expires}; ask for a new one")
        return Caller(grant.caller, grant.is_admin)

    def _wrap(self, handler: Any, method: str, caller: Caller | None) -> Any:
        streams = handler.request_streaming, handler.response_streaming
        shape = "_".join("stream" if is_stream else "unary" for is_stream in streams)
        behavior, parse = getattr(handler, shape), handler.request_deserializer
        if method.startswith(SOLVER_SERVICE_PREFIX):
            parse = functools.partial(_parse_strictly, parse)

        async def begin(request: Any, context: Context) -> Any:
            self._record_metrics(method, context)
            try:
                self._admit(method, caller, context, is_stream=any(streams))
            except ApiError:
                if handler.request_streaming:
                    await self._drain(request)
                raise
            return behavior(request if handler.request_streaming else parse(request), context)

        async def reply(request: Any, context: Context) -> Any:
            try:
                response = await (await begin(request, context))
            except Exception as error:
                await _abort(method, error, context)
            _set_ok(context)
            return response

        async def replies(request: Any, context: Context) -> AsyncIterator[Any]:
            try:
                work = await begin(request, context)
                if isinstance(work, Awaitable):  # the handler writes to the context instead of yielding
                    await work
                else:
                    async for response in work:
                        yield response
            except Exception as error:
                await _abort(method, error, context)
            _set_ok(context)

        return getattr(grpc, f"{shape}_rpc_method_handler")(
            replies if handler.response_streaming else reply,
            parse if handler.request_streaming else None,
            handler.response_serializer,
        )

    def _admit(self, method: str, caller: Caller | None, context: Context, *, is_stream: bool) -> None:
        """Identify the caller, and apply the limits. Unary calls, such as a cancel, need no free stream."""
        if caller is not None:
            if caller.name == ANONYMOUS and self._mutual_tls:
                caller = Caller(_certificate_name(context))
                if not caller.name:
                    error = ApiError(Reason.TOKEN_INVALID, "the client's certificate has no name")
                    raise self._logged(method, error, context)
            CURRENT_CALLER.set(caller)
        name = None if caller is None else caller.name
        self._limits.count_call(name)
        if is_stream:
            self._limits.open_stream(name)
            context.add_done_callback(lambda _: self._limits.close_stream(name))  # type: ignore[arg-type]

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

    async def _deny(
        self, method: str, error: ApiError, messages: AsyncIterator[bytes], context: Context
    ) -> Any:
        self._record_metrics(method, context)
        await self._drain(messages)
        await _abort(method, self._logged(method, error, context), context)

    def _logged(self, method: str, error: ApiError, context: Context) -> ApiError:
        if time.monotonic() - self._last_logged >= AUTH_LOG_SECONDS:
            self._last_logged = time.monotonic()
            fields = {"event": "call_refused", "method": method, "peer": context.peer(), "reason": str(error)}
            log.warning("refused a call", extra={"fields": fields})
        return error


def _parse_strictly(parse: Callable[[bytes], Message], serialized: bytes) -> Message:
    if discard_unknown_fields(message := parse(serialized)):
        where, advice = first_unknown_field(parse(serialized)), "upgrade the server, or leave the field unset"
        raise ApiError(Reason.UNKNOWN_FIELD, f"{where}, which this server lacks; {advice}")
    return message


async def _abort(method: str, error: Exception, context: Context) -> NoReturn:
    """Turn an exception from a handler into the call's status."""
    if isinstance(error, grpc.aio.BaseError):  # the call was aborted, or the caller disconnected
        raise error
    if isinstance(error, DecodeError):
        error = ApiError(Reason.INVALID_INPUT, str(error))
    if not isinstance(error, ApiError):
        log.error(
            "a call failed", exc_info=error, extra={"fields": {"event": "call_failed", "method": method}}
        )
        error = ApiError(Reason.INTERNAL, "internal server error; see the server's log")
    code = grpc.StatusCode[CODES[error.reason].name]
    await context.abort(code, error.failure.message, ((REASON_TRAILER, error.reason.value),))


def _set_ok(context: Context) -> None:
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
