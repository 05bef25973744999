"""Reads the rest of a refused upload. Some gRPC clients lose an error that arrives while they are writing."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable

from google.protobuf.message import DecodeError

from centralpath_server.errors import ApiError

# Long enough to read all but the largest uploads.
DRAIN_SECONDS = 1.0


async def drain_upload(
    messages: AsyncIterator[object],
    seconds: float = DRAIN_SECONDS,
    extension: Callable[[], float] = lambda: 0.0,
) -> None:
    """Discard messages for `seconds`, and after that while each arrives within `extension()` seconds."""
    now = asyncio.get_running_loop().time
    end = now() + seconds
    with contextlib.suppress(TimeoutError, DecodeError, ApiError):
        async with asyncio.timeout_at(max(end, now() + extension())) as limit:
            async for _ in messages:
                if limit.expired() or (until := max(end, now() + extension())) <= now():
                    return
                limit.reschedule(until)
