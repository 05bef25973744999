"""Hears out a refused upload: some gRPC libraries lose the reason for a refusal that comes as they write."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable

from google.protobuf.message import DecodeError

# Enough to hear out all but the largest refused uploads.
DISCARD_SECONDS = 1.0


async def discard(
    messages: AsyncIterator[object],
    seconds: float = DISCARD_SECONDS,
    extension: Callable[[], float] = lambda: 0.0,
) -> None:
    """Read on for `seconds`, and beyond them while each message comes within `extension()` of the last."""
    now = asyncio.get_running_loop().time
    end = now() + seconds
    with contextlib.suppress(TimeoutError, DecodeError):
        async with asyncio.timeout_at(max(end, now() + extension())) as limit:
            async for _ in messages:
                if limit.expired() or (until := max(end, now() + extension())) <= now():
                    return
                limit.reschedule(until)
