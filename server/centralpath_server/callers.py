"""Who is calling."""

from typing import Any

import grpc

# The one caller of a server that has no authentication.
ANONYMOUS = ""


def caller_of(context: grpc.aio.ServicerContext[Any, Any]) -> str:
    """The identity that owns the call's jobs. It is stored with them, so it must survive a restart."""
    return ANONYMOUS
